// The plot of one scenario's front.

function drawFront(box) {
  const { scenario, x, y, colour } = state;
  const [front, recommended] = [scenario.front, scenario.pick("recommended")];
  const limits = limitsOn(scenario);
  const scales = { x: frontScale(x, limits), y: frontScale(y, limits) };
  const [within, beyond] = [front.filter(passes), front.filter((design) => !passes(design))];
  const size = front.length > 300 ? 5 : front.length > 60 ? 7 : 9;
  const bound = x === "cost" && y === "unreliability" && !scenario.optimal && costBoundTrace(scenario, scales);
  const star = { symbol: "star-open", size: 22, color: COLOURS.red, line: { width: 1.8 } };
  const traces = [
    bound,
    { ...designPoints(staircase(front, x, y), scales), mode: "lines", line: { shape: "hv", color: COLOURS.faint, width: 1.5 }, showlegend: false, hoverinfo: "skip" },
    beyond.length && { ...designMarkers(beyond, scales), name: "Outside your limits", marker: { size: size - 1, color: COLOURS.faint, symbol: "circle-open" } },
    { ...designMarkers(within, scales), name: "Design", marker: { size, ...colouring(colour, within, front) } },
    { ...designPoints([recommended], scales), name: `Recommended: ${recommended.id}`, mode: "markers", marker: star, hoverinfo: "skip", cliponaxis: false },
  ];
  const lines = Object.keys(scales).flatMap((side) =>
    limits.filter(({ metric }) => metric === state[side]).map((limit) => limitLine(side, scales[side], limit)),
  );
  const layout = { xaxis: scales.x.axis, yaxis: scales.y.axis, ...limitLayout(lines), uirevision: `${scenarios.indexOf(scenario)} ${x} ${y}` };
  const onPoint = (id) => choose(state.scenario.front.find((design) => design.id === id));
  box.scales = scales;
  chart(box, traces.filter(Boolean), layout, { onPoint, onDrawn: () => markChoice(box) });
}

/** The problem's constraints and the reader's filters. */
function limitsOn(scenario) {
  const limits = scenario.targets.map(({ metric, limit }) => ({ metric, value: limit, label: "Target" }));
  for (const { metric, min, max } of scenario.constraints) {
    const isTarget = (value) => limits.some((limit) => limit.metric === metric && limit.value === value);
    if (max !== null && !isTarget(max)) limits.push({ metric, value: max, label: "At most" });
    if (min !== null && !isTarget(min)) limits.push({ metric, value: min, label: "At least" });
  }
  if (state.budget !== null) limits.push({ metric: "cost", value: state.budget, label: "Your budget", own: true });
  if (state.target) limits.push({ metric: state.target.metric, value: state.target.limit, label: "Your target", own: true });
  return limits;
}

/** Covers the front, and those constraints that are near enough not to squeeze it. */
function frontScale(metric, limits) {
  const values = state.scenario.front.flatMap((design) => design.interval(metric));
  const tight = Scale.of(metric, values);
  const [low, high] = tight.range;
  const near = (value) => Math.abs(tight.level(tight.place(value)) - (low + high) / 2) < 1.5 * (high - low);
  const shown = limits.filter((limit) => limit.metric === metric && !limit.own && near(limit.value));
  return Scale.of(metric, [...values, ...shown.map(({ value }) => value)]);
}

/** The designs that no other beats in these two metrics, from left to right. */
function staircase(designs, x, y) {
  const loss = (design, name) => (isFalling(name) ? 1 : -1) * design.value(name);
  const steps = [];
  for (const design of [...designs].sort((a, b) => loss(a, x) - loss(b, x) || loss(a, y) - loss(b, y))) {
    if (!steps.length || loss(design, y) < loss(steps.at(-1), y)) steps.push(design);
  }
  return steps;
}

function designPoints(designs, scales, metrics = state) {
  const places = (side) => designs.map((design) => scales[side].place(design.value(metrics[side])));
  return { x: places("x"), y: places("y") };
}

function designMarkers(designs, scales, metrics = state) {
  const errors = (side) =>
    scales[side].errors(designs.map((design) => design.value(metrics[side])), designs.map((design) => design.interval(metrics[side])));
  const names = [...new Set(["cost", "unreliability", metrics.x, metrics.y, metrics.colour].filter(Boolean))];
  const text = designs.map((design) => {
    const heading = searched.length > 1 ? `${design.id} (${design.scenario.name})` : design.id;
    return `<b>${literal(heading)}</b><br>${hover(...names.map((name) => `${metricInfo(name).label}: ${reading(design, name)}`), `${nines(design.high)} nines, ${design.method}`)}`;
  });
  const customdata = designs.map((design) => design.id);
  return { ...designPoints(designs, scales, metrics), mode: "markers", error_x: errors("x"), error_y: errors("y"), text, hoverinfo: "text", customdata };
}

function colouring(metric, designs, front) {
  if (!metric) return { color: COLOURS.blue };
  const scale = Scale.of(metric, front.map((design) => design.value(metric)));
  const { ticks } = scale;
  const marks = ticks.length ? { tickvals: ticks.map(([tick]) => scale.level(tick)), ticktext: ticks.map(([, text]) => text) } : {};
  return {
    color: designs.map((design) => scale.level(scale.place(design.value(metric)))),
    cmin: scale.range[0],
    cmax: scale.range[1],
    colorscale: VIRIDIS.map((stop, index) => [index / (VIRIDIS.length - 1), stop]),
    colorbar: { title: { text: literal(scale.label), side: "right", font: { color: COLOURS.muted, size: 13 } }, thickness: 10, outlinewidth: 0, ...marks },
  };
}

/** Rings the chosen design and the one compared with. As part of the plot, they would cost a redraw of every point. */
function markChoice(box) {
  const area = box.querySelector(".nsewdrag");
  if (!area || !state.design || overdue.has(box)) return;
  const [left, top, width, height] = ["x", "y", "width", "height"].map((name) => Number(area.getAttribute(name)));
  const mark = (design, tone) => {
    const [across, up] = ["x", "y"].map((side) => {
      const [scale, [low, high]] = [box.scales[side], box.layout[`${side}axis`].range];
      return (scale.level(scale.place(design.value(state[side]))) - low) / (high - low);
    });
    const name = shape("text", { x: across > 0.9 ? -15 : 15, y: tone === "rival" ? 19 : up > 0.85 ? 5 : -10, "text-anchor": across > 0.9 && "end" }, design.id);
    const transform = `translate(${at([left + across * width, top + (1 - up) * height])})`;
    return across >= 0 && across <= 1 && up >= 0 && up <= 1 && shape("g", { class: `choice ${tone}`, transform }, shape("circle", { r: 8 }), name);
  };
  for (const old of box.querySelectorAll(".choice")) old.remove();
  furnish(box.querySelector(".infolayer").ownerSVGElement, {}, [mark(state.design, "chosen"), state.rival?.scenario === state.scenario && mark(state.rival, "rival")]);
}

/** The edge of the region that is proven empty. A bound holds for all that is more reliable, too. */
function costBoundTrace({ costBounds }, scales) {
  if (!costBounds.length) return null;
  let floor = 0;
  const falling = [...costBounds].sort((a, b) => b.unreliability - a.unreliability);
  const steps = falling.map(({ cost, unreliability }) => [(floor = Math.max(floor, cost)), unreliability]);
  steps.push([floor, 0]);
  const bottom = scales.y.unlevel(scales.y.range[0]);
  return {
    x: steps.map(([cost]) => cost),
    y: steps.map(([, q]) => (q ? scales.y.place(q) : bottom)),
    name: "Cost bound: no design lies in the shade",
    mode: "lines",
    line: { shape: "vh", color: "#8793a0", width: 1, dash: "dot" },
    fill: "tozerox",
    fillcolor: "rgba(91, 104, 117, 0.10)",
    text: steps.map(([cost, q]) => `No design with unreliability ${figure(q)} or less costs less than ${money(cost)}`),
    hoverinfo: "text",
  };
}

/** A line across the plot with its label, or nothing if it lies off the axis. */
function limitLine(side, scale, { metric, value, label, own }) {
  const place = scale.place(value);
  const level = scale.level(place);
  if (!(level >= scale.range[0] && level <= scale.range[1])) return null;
  const other = side === "x" ? "y" : "x";
  const color = own ? COLOURS.blue : COLOURS.red;
  const corner = side === "x" ? { y: 1, xanchor: "right", yanchor: "top", textangle: -90 } : { x: 1, xanchor: "right", yanchor: "bottom" };
  return {
    shape: { type: "line", [`${side}0`]: place, [`${side}1`]: place, [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1, line: { color, width: 1.2, dash: "dash" } },
    annotation: { text: metric === "unreliability" && value >= 1e-9 ? `${label} ${amount(metric, value)} (${uptime(value)})` : `${label} ${amount(metric, value)}`, [side]: level, [`${other}ref`]: "paper", ...corner, showarrow: false, font: { color } },
  };
}

function limitLayout(lines) {
  const drawn = lines.filter(Boolean);
  return { shapes: drawn.map((line) => line.shape), annotations: drawn.map((line) => line.annotation) };
}
