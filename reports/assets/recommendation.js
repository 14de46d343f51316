// What should I build? Or, for a single design: how good is it?

function recommendationPart() {
  const body = el("div", { id: "recommendation" });
  watch(["scenario"], () => {
    const design = state.scenario.pick("recommended");
    fill(body, design ? verdict(design) : noDesign(state.scenario), scenarioNotices());
  });
  return body;
}

function verdict(design) {
  const { scenario } = design;
  const isRun = study.kind === "run";
  const look = () => {
    choose(design);
    document.getElementById("network").scrollIntoView();
  };
  return el(
    "div",
    { class: "card verdict" },
    el(
      "div",
      { class: "headline" },
      el("h3", {}, isRun ? `Build design ${design.id}` : `Reliability ${span([design.high, design.low], uptime)}`),
      badge(`${capitalised(design.method)} figures`, design.method === "exact" ? "good" : "caution"),
      isRun && badge(scenario.optimal ? "Proven optimal" : "Best found", scenario.optimal ? "good" : ""),
    ),
    el("p", { class: "lead" }, isRun && `${reason(scenario)} `, contents(design)),
    el("div", { class: "tiles" }, tiles(design)),
    bullets([exposure(design), assurance(design), isRun && proof(design), worstScenario(design)].filter(Boolean)),
    el("div", { class: "actions" }, isRun && button("Show its network", look, { class: "primary" }), downloads("recommended", () => design)),
  );
}

function reason(scenario) {
  if (scenario.picks.onTarget) return `It is the cheapest design ${scenario.optimal ? "" : "found "}that meets the target of ${targetInWords(scenario)}.`;
  if (scenario.front.length === 1) return "It is the only design on the front.";
  const opening = scenario.targets.length ? `No design is certain to meet the target of ${targetInWords(scenario)}` : "The problem sets no reliability target";
  if (scenario.picks.knee === scenario.picks.mostReliable) return `${opening}. Returns do not diminish along this front, so its most reliable design is the best buy.`;
  return `${opening}, so this is the knee of the front: beyond it, more money buys less reliability.`;
}

function targetInWords(scenario) {
  const inWords = ([metric, limit]) =>
    metric === "unreliability" ? `${uptime(Number(limit))} reliability` : `${amount(metric, Number(limit))} (${metricInfo(metric).label})`;
  return listed(scenario.targets.map(inWords));
}

function contents(design) {
  const { network, built } = design;
  const added = built.filter((part) => network.optional[part]);
  const fixedLinks = built.filter((part) => !network.optional[part] && network.isLink(part)).length;
  const names = added.length <= 5 ? ` (${listed(added.map((part) => network.ids[part]))})` : "";
  const counts = new Map();
  for (const option of built.map((part) => design.option(part)).filter(Boolean)) counts.set(option, (counts.get(option) ?? 0) + 1);
  const options = counts.size ? ` Options: ${listed([...counts].map(([option, count]) => `${count} × ${option}`))}.` : "";
  if (study.kind !== "run") return `The design has ${tally(network, built)}.${options}`;
  if (!added.length) return `It builds the ${counted(fixedLinks, "fixed link")} and nothing optional.${options}`;
  if (!fixedLinks) return `It builds ${tally(network, added)}${names}.${options}`;
  return `It adds ${tally(network, added)}${names} to the fixed network.${options}`;
}

function tiles(design) {
  const { network, weakest, low, high } = design;
  const tile = (label, value, detail, size = "") =>
    el("div", { class: "tile" }, el("span", {}, label), el("strong", { class: size }, value), el("small", {}, detail));
  const added = design.costOf(design.built.filter((part) => network.optional[part]));
  const allOptional = added * ROUNDING >= design.cost;
  const saving = weakParts(design).find(({ part }) => part === weakest)?.saving;
  const weakDetail = () => {
    const effect = saving ? `saves ${isRough(design) ? "about " : ""}${share(saving)} of ${whoseDowntime(network)}` : "gains most";
    return `perfecting this ${network.kind(weakest)} ${effect}`;
  };
  return [
    tile("Cost", money(design.cost), added && !allOptional ? `of which ${money(added)} for added parts` : `for ${tally(network, design.built)}`),
    tile("Nines", nines(high), `reliability ${span([high, low], uptime)}`),
    tile("Downtime a year", `${low < high ? "≤ " : ""}${downtime(high)}`, `unreliability ${span([low, high])}`),
    weakest == null
      ? tile("Weakest part", high ? "Unknown" : "None", high ? "importances were not computed" : "no failure stops the service", "name")
      : tile("Weakest part", network.ids[weakest], weakDetail(), "name"),
  ];
}

/** The parts whose perfection would lower the unreliability most, and by what share. Buffer losses are not at hand. */
function weakParts(design) {
  const total = design.value("unreliability");
  const known = (design.data.weak ?? []).filter(([part]) => total > 0 && !design.network.buffered.includes(part));
  return known.map(([part, gain]) => ({ part, saving: Math.min(gain / total, 1) }));
}

const isRough = (design) => design.method !== "exact" || design.network.hasEnvironments;
const whoseDowntime = ({ services, aggregate }) => (services.length > 1 && aggregate === "worst" ? "the worst service's downtime" : "the downtime");

function exposure(design) {
  const names = design.singlePoints.map((part) => design.network.title(part));
  if (names.length) return `It has ${counted(names.length, "single point")} of failure: ${listed(names)}.`;
  // A run that had no time for importances had none for these either.
  return design.data.shades !== undefined && design.low < 1 && "No single link or node cuts a service when it fails.";
}

function assurance(design) {
  if (design.method === "exact") return "Its reliability is computed exactly, from the failure figures that the problem gives.";
  const odds = design.method === "sampled" ? `with ${figure(100 * (design.confidence ?? 0.95))}% confidence` : "for certain";
  return `Its unreliability lies between ${figure(design.low)} and ${figure(design.high)} ${odds}. Nines and downtime take the pessimistic end.`;
}

function proof(design) {
  if (design.scenario.optimal) return "The front is proven optimal: no design is better in one objective without being worse in another.";
  const floor = design.scenario.costFloor(design);
  if (floor === null) return "It is the best that the search found, and a better one may exist.";
  if (floor * ROUNDING >= design.cost) return "It is proven that no design this reliable costs less.";
  if (floor > 0.999 * design.cost) return "Its cost is proven to be within 0.1% of the least for a design this reliable.";
  return `No design this reliable costs less than ${money(floor)}, so a longer search can save at most ${share(1 - floor / design.cost)}.`;
}

function worstScenario(design) {
  const worst = least(scenarios.filter((scenario) => design.under(scenario)), (scenario) => -design.under(scenario).high);
  const { high } = design.under(worst);
  return high > design.high * ROUNDING && `It fares worst in scenario ${worst.name}: ${high < 1 ? `${nines(high)} nines, or ${downtime(high)} down a year` : "the service is cut off"}.`;
}

function noDesign(scenario) {
  const headline = el("div", { class: "headline" }, el("h3", {}, "There is no design to recommend"));
  return el("div", { class: "card verdict failed" }, headline, el("p", { class: "lead" }, scenario.cause || `${capitalised(scenario.stopReason)}.`));
}

function scenarioNotices() {
  const { stopped, warnings } = state.scenario;
  const empty = searched.filter((scenario) => scenario !== state.scenario && !scenario.front.length).map(({ name }) => name);
  return [
    stopped === "interrupted" && notice("The search was interrupted, so this is the front so far. Go on with --resume."),
    empty.length && notice(`There is no design for ${listed(empty)}. `, el("a", { href: "#what-if" }, "See why.")),
    warnings.length && notice(`${counted(warnings.length, "warning")} came up. `, el("a", { href: "#trust" }, "Read on.")),
  ];
}
