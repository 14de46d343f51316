// What if? The scenarios side by side.

const COST_AND_RISK = { x: "cost", y: "unreliability" };

function whatIfPart() {
  if (scenarios.length === 1) {
    const example = "scenarios:\n  storm:\n    hot_spots:\n      - {nodes: [NAME], p: 0.7}";
    return card("", el("p", {}, "This problem has no other scenario. Add hot spots, changed figures or a sweep to the problem file, and this part shows how each design holds up, and what it costs to win the target back."), el("pre", {}, example));
  }
  const fronts = chartBox("scenario-plot", "The fronts of all scenarios");
  const outlook = el("div", { class: "card", id: "outlook" });
  const curves = study.sweep && [chartBox("sweep-risk", "Unreliability over the sweep"), chartBox("sweep-cost", "Cost over the sweep")];
  watch(["design", "target"], () => {
    drawScenarioFronts(fronts);
    fill(outlook, state.design ? outlookTable(state.design) : note("Choose a scenario that has a front, to follow a design through the others."), causes());
    if (curves) drawSweep(...curves);
  });
  return [
    card("The front in each scenario", fronts),
    outlook,
    curves && el("div", { class: "pair" }, card("The chosen design along the sweep", curves[0]), card("The cost of the target along the sweep", curves[1])),
  ];
}

/** The unreliability to be met in a scenario: the reader's, else the problem's, else what the chosen design has at home. */
const targetIn = (scenario) => state.target ?? scenario.target ?? state.scenario.target ?? state.design?.high ?? null;

function drawScenarioFronts(box) {
  const { design } = state;
  const places = scenarios.map((scenario) => design?.under(scenario));
  const designs = searched.flatMap(({ front }) => front);
  const target = state.target ?? state.scenario.target;
  const scales = {
    x: Scale.of("cost", [...designs, ...places.filter(Boolean)].map(({ cost }) => cost)),
    y: Scale.of("unreliability", [...[...designs, ...places.filter(Boolean)].flatMap(({ low, high }) => [low, high]), target]),
  };
  const traces = scenarios.flatMap((scenario, index) => {
    const [color, place] = [seriesColour(index, scenarios.length), places[index]];
    const steps = staircase(scenario.front, "cost", "unreliability");
    const front = steps.length && {
      ...designMarkers(steps, scales, COST_AND_RISK),
      name: literal(scenario.name),
      mode: "lines+markers",
      line: { shape: "hv", color, width: 1.5, dash: DASHES[index % DASHES.length] },
      marker: { color, size: steps.length > 80 ? 4 : 7, symbol: SYMBOLS[index % SYMBOLS.length] },
    };
    const chosen = place && {
      x: [Number.isNaN(place.cost) ? design.cost : place.cost],
      y: [scales.y.place(place.q)],
      error_y: scales.y.errors([place.q], [[place.low, place.high]]),
      name: literal(`${design.id} in ${steps.length ? "each scenario" : scenario.name}`),
      showlegend: scenario === design.scenario || !steps.length,
      legendrank: 2000,
      mode: "markers",
      marker: { color, size: 13, symbol: "diamond", line: { color: COLOURS.ink, width: 1.5 } },
      text: [hover(`${design.id} in ${scenario.name}`, `Unreliability: ${span([place.low, place.high])}`)],
      hoverinfo: "text",
      zorder: 1,
    };
    return [front, chosen].filter(Boolean);
  });
  const line = target !== null && limitLine("y", scales.y, { metric: "unreliability", value: target, label: "Target" });
  const layout = { xaxis: scales.x.axis, yaxis: scales.y.axis, ...limitLayout([line]), showlegend: true };
  chart(box, traces, layout, (id) => choose(designs.find((each) => each.id === id)));
}

function outlookTable(design) {
  const rows = scenarios.map((scenario) => {
    const place = design.under(scenario);
    const holds = place && place.high <= targetIn(scenario) * ROUNDING;
    const figures = place ? [span([place.low, place.high]), nines(place.high), place.low < 1 ? downtime(place.high) : "cut off"] : ["not scored", "-", "-"];
    const outcome = holds ? badge("✓ Holds", "good") : place && badge(place.low <= targetIn(scenario) ? "? Uncertain" : "✕ Misses", "caution");
    return [scenario.name, ...figures, outcome, ...(holds ? ["", ""] : remedy(design, scenario))];
  });
  const targets = [...new Set(scenarios.map(targetIn))];
  const origin = state.target !== null ? "yours, from above" : state.scenario.target !== null ? "the problem's" : `what ${design.id} has in ${design.scenario.name}; type another above`;
  const columns = ["Scenario", "Unreliability", "Nines", "Down a year", "Target", "Extra cost", "To win the target back"];
  return [
    el("h3", {}, `Design ${design.id} in each scenario`),
    note(targets.length > 1 ? "Each scenario has a target of its own." : `The target is ${uptime(targets[0])} reliability (${origin}).`, " The extra cost is that of the cheapest design found that meets it there, beyond this one's."),
    table(columns, rows, (column) => [1, 2, 3, 5].includes(column)),
  ];
}

/** The extra cost of meeting the target in a scenario, and the way to do it. */
function remedy(design, scenario) {
  if (!scenario.searched) return ["-", "This scenario was not searched"];
  if (!scenario.front.length) return ["-", "No design; see below"];
  const rescuer = cheapestMeeting(scenario.front, targetIn(scenario));
  if (!rescuer) {
    const best = least(scenario.front, (each) => each.high);
    return ["-", [`No design found reaches it; the best has ${nines(best.high)} nines `, compareButton(best)]];
  }
  const changes = differences(design, rescuer);
  const steps = [["added", "add"], ["removed", "drop"], ["changed", "regrade"]].map(([kind, verb]) => [verb, ofKind(changes, kind).length]);
  const work = listed(steps.filter(([, count]) => count).map(([verb, count]) => `${verb} ${counted(count, "part")}`));
  return [signed(rescuer.cost - design.cost), [work && `${capitalised(work)} `, compareButton(rescuer)]];
}

const compareButton = (rival) => rival !== state.design && button(`Compare with ${rival.id}`, () => compareWith(rival), { class: "link" });

function causes() {
  const empty = searched.filter(({ front }) => !front.length);
  return empty.map(({ name, cause, stopReason }) => notice(el("b", {}, `${name}: `), cause || `${capitalised(stopReason)}.`));
}

function drawSweep(riskBox, costBox) {
  const { key, values } = study.sweep;
  const numeric = values.every(([, value]) => Number.isFinite(value));
  const stops = values.map(([name, value]) => ({ scenario: scenarios.find((each) => each.name === name), x: numeric ? value : literal(value) }));
  if (numeric) stops.sort((a, b) => a.x - b.x);
  const x = stops.map((stop) => stop.x);
  const xaxis = () => (numeric ? new Scale(key, x, { log: x[0] > 0 && x.at(-1) / x[0] >= 50 }).axis : { ...plainAxis(key), type: "category" });
  const curve = (name, y, text, color) => ({ name: literal(name), x, y, text, hoverinfo: "text", mode: "lines+markers", line: { color }, marker: { size: 7 } });

  const places = stops.map(({ scenario }) => state.design?.under(scenario) ?? { q: NaN, low: NaN, high: NaN });
  const targets = stops.map(({ scenario }) => targetIn(scenario));
  const risk = Scale.of("unreliability", [...places.flatMap(({ low, high }) => [low, high]), ...targets]);
  const readings = places.map(({ low, high }, index) => hover(stops[index].scenario.name, `Unreliability: ${span([low, high])}`));
  const chosen = curve(state.design?.id ?? "", places.map(({ q }) => risk.place(q)), readings, COLOURS.blue);
  chosen.error_y = risk.errors(places.map(({ q }) => q), places.map(({ low, high }) => [low, high]));
  const limit = { name: "Target", x, y: targets.map((target) => risk.place(target)), mode: "lines", line: { color: COLOURS.red, dash: "dash", width: 1.2 }, hoverinfo: "skip" };
  chart(riskBox, [chosen, limit], { xaxis: xaxis(), yaxis: risk.axis });

  const rescuers = stops.map(({ scenario }, index) => targets[index] !== null && cheapestMeeting(scenario.front, targets[index]));
  const costs = rescuers.map((design) => (design ? design.cost : null));
  const names = rescuers.map((design) => (design ? hover(`${design.id} (${design.scenario.name})`, `Cost: ${money(design.cost)}`) : ""));
  const label = `Cheapest design on target${costs.includes(null) ? " (none where the curve is missing)" : ""}`;
  chart(costBox, [curve(label, costs, names, COLOURS.blue)], { xaxis: xaxis(), yaxis: Scale.of("cost", costs).axis, showlegend: true });
}
