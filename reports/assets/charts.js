// What all plots share. The colours are Okabe and Ito's and viridis, and never stand without a symbol or a label.

const COLOURS = { ink: "#1b2733", muted: "#5b6875", faint: "#c9d0d8", grid: "#e9edf1", blue: "#0072b2", red: "#c24e00" };
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];
const VIRIDIS = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#d8e219"];
const SYMBOLS = ["circle", "square", "triangle-up", "cross", "triangle-down", "x", "pentagon", "hexagram"];
const DASHES = ["solid", "dash", "dot", "dashdot"];

/** Plotly reads its labels as HTML. */
const literal = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const hover = (...lines) => lines.filter(Boolean).map(literal).join("<br>");

/** The colour at `position`, from 0 to 1, along a list of colours. */
function blend(stops, position) {
  const place = Math.min(Math.max(position, 0), 1) * (stops.length - 1);
  const first = Math.min(Math.floor(place), stops.length - 2);
  const channel = (stop, start) => parseInt(stops[stop].slice(start, start + 2), 16);
  const mixed = (start) => channel(first, start) + (place - first) * (channel(first + 1, start) - channel(first, start));
  return `rgb(${[1, 3, 5].map((start) => Math.round(mixed(start)))})`;
}

const seriesColour = (index, count) => (count <= PALETTE.length ? PALETTE[index] : blend(VIRIDIS, (0.9 * index) / (count - 1)));

/** Round values between two powers of ten. */
function logTicks(low, high) {
  const decades = high - low;
  if (decades < 1) {
    const rough = (10 ** high - 10 ** low) / 6;
    const step = [1, 2, 5, 10].map((size) => size * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
    return range(8).map((index) => (Math.ceil(10 ** low / step) + index) * step).filter((tick) => tick <= 10 ** high);
  }
  const stride = Math.ceil(decades / 9);
  const powers = range(Math.ceil(decades) + 2).map((index) => Math.floor(low) + index);
  const ticks = powers.filter((power) => power % stride === 0).flatMap((power) =>
    (decades < 2.8 ? [1, 2, 5] : [1]).map((size) => Number(`${size}e${power}`)),
  );
  return ticks.filter((tick) => tick >= 10 ** low && tick <= 10 ** high);
}

/** An axis that covers `values`. It has no place for infinity, nor a log axis for zero, so those stand at its edges. */
class Scale {
  constructor(label, values, { log = false, seconds = false, whole = false } = {}) {
    const drawable = values.filter((value) => Number.isFinite(value) && (!log || value > 0));
    const [size, unit] = seconds && drawable.length ? timeUnit(median(drawable)) : [1, ""];
    Object.assign(this, { label: unit ? `${label} (${unit})` : label, size, whole, log: log && drawable.length > 0 });
    let [low, high] = drawable.length ? extent(drawable).map((end) => this.level(end / size)) : [0, 0];
    const width = high - low > 1e-9 * Math.abs(high) ? high - low : this.log ? 1 : 0.4 * Math.abs(high) || 1;
    if (this.log && values.includes(0)) this.zero = this.unlevel((low -= 0.15 * width));
    if (values.includes(Infinity)) this.infinity = this.unlevel((high += 0.15 * width));
    const margin = (high - low < width / 2 ? 0.5 : 0.06) * width;
    this.range = [low - margin, high + margin];
  }

  static of(metric, values) {
    const { label, unit } = metricInfo(metric);
    const seconds = unit === "seconds";
    return new Scale(label, values, { log: seconds || /unreliability|sensitivity/.test(metric), seconds, whole: unit === "count" });
  }

  level = (value) => (this.log ? Math.log10(value) : value);
  unlevel = (level) => (this.log ? 10 ** level : level);

  place(value) {
    if (value === Infinity) return this.infinity;
    if (value === 0 && this.log) return this.zero ?? this.unlevel(this.range[0]);
    return Number.isFinite(value) ? value / this.size : null;
  }

  /** Plotly's error bars for values within their intervals. */
  errors(values, intervals) {
    const reach = (end) => values.map((value, index) => Math.abs(this.place(intervals[index][end]) - this.place(value)) || 0);
    // Thousands of bars that hide behind their markers would only slow the plot.
    const slight = values.length > 300 ? 0.01 * (this.range[1] - this.range[0]) : 0;
    const visible = intervals.some(([low, high]) => this.level(this.place(high)) - this.level(this.place(low)) > slight);
    return visible ? { array: reach(1), arrayminus: reach(0), thickness: 1, width: 2, color: "#8793a0" } : { visible };
  }

  /** Pairs of a place and its label; none where Plotly's own will do. */
  get ticks() {
    if (!this.log) return [];
    const clear = (tick) => (edge) => !edge || Math.abs(Math.log10(tick / edge)) > 0.1 * (this.range[1] - this.range[0]);
    const round = logTicks(...this.range).filter((tick) => [this.zero, this.infinity].every(clear(tick)));
    // One notation for the whole axis.
    const isLong = round.some((tick) => tick < 1e-4 || tick > 1e6);
    const word = (tick) => (!isLong ? tick.toLocaleString("en", { maximumSignificantDigits: 8 }) : tick === 1 ? "1" : Number(tick.toPrecision(8)).toExponential().replace("+", ""));
    return [...round.map((tick) => [tick, word(tick)]), [this.zero, "0"], [this.infinity, "∞"]].filter(([tick]) => tick);
  }

  get axis() {
    const { ticks } = this;
    const marks = ticks.length ? { tickvals: ticks.map(([tick]) => tick), ticktext: ticks.map(([, text]) => text) } : {};
    const steps = this.whole && this.range[1] - this.range[0] < 8 ? { dtick: 1 } : {};
    return { ...plainAxis(this.label), type: this.log ? "log" : "linear", range: [...this.range], ...marks, ...steps };
  }
}

function plainAxis(label) {
  const title = { text: literal(label), standoff: 10, font: { size: 13, color: COLOURS.muted } };
  const lines = { gridcolor: COLOURS.grid, showline: true, linecolor: COLOURS.faint, ticks: "outside", tickcolor: COLOURS.faint };
  return { title, ...lines, zeroline: false, automargin: true, exponentformat: "e", minexponent: 6, separatethousands: true };
}

const chartBox = (id, label, attributes = {}) => el("div", { id, class: "chart", role: "group", "aria-label": label, ...attributes });

/** Draws once the box is on the page and has its size. `onPoint` gets the `customdata` of a clicked point. */
function chart(box, traces, layout, { onPoint, onDrawn } = {}) {
  const common = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOURS.ink },
    margin: { l: 56, r: 16, t: 30, b: 44 },
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: COLOURS.faint, font: { color: COLOURS.ink }, align: "left" },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
  };
  const config = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
  whenSeen(box, () => {
    const fresh = !box.on;
    Plotly.react(box, traces, { ...common, ...layout }, config);
    if (fresh && onPoint) box.on("plotly_click", ({ points }) => points[0].customdata !== undefined && onPoint(points[0].customdata));
    if (fresh && onDrawn) box.on("plotly_afterplot", onDrawn); // after a zoom or a change of size
    onDrawn?.();
  });
  if (!box.on) setTimeout(catchUp, 200, box); // a plot is never left blank, as in a picture of the whole page
}

/** Like `fill`, but lets go of the plots that were there. */
function refill(element, ...children) {
  for (const box of element.querySelectorAll(".js-plotly-plot")) Plotly.purge(box);
  return fill(element, children);
}
