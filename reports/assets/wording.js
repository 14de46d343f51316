// Figures as people read them, as in wording.py.

function figure(value, digits = 4) {
  if (Number.isNaN(value) || value == null) return "-";
  if (!Number.isFinite(value)) return "infinite";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e12)) {
    const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
    return `${Number(mantissa)}e${Number(exponent)}`;
  }
  const places = Math.max(digits - 1 - Math.floor(Math.log10(size || 1)), 0);
  const [whole, fraction = ""] = value.toFixed(places).split(".");
  return `${whole.replace(/\B(?=(\d{3})+$)/g, ",")}.${fraction}`.replace(/\.?0*$/, "");
}

/** With the digits that it takes to tell it from 1. */
function probability(value) {
  const gap = 1 - value;
  if (!(gap > 0 && gap < 0.1)) return figure(value);
  return gap < 1e-9 ? `1 - ${figure(gap)}` : figure(value, 3 - Math.floor(Math.log10(gap)));
}

/** The reliability that goes with an unreliability. */
function uptime(q) {
  if (q > 0 && q < 1e-9) return `1 - ${figure(q, 3)}`;
  return `${figure(100 * (1 - q), q > 0 ? Math.max(2 - Math.floor(Math.log10(q)), 3) : 3)}%`;
}

/** Rounded down, so as never to promise too much. */
function nines(q) {
  if (Number.isNaN(q)) return "-";
  return q > 0 ? (Math.max(Math.floor(-10 * Math.log10(q) + 1e-9), 0) / 10).toFixed(1) : "∞";
}

function timeUnit(seconds) {
  const units = [[study.year, "years"], [86400, "days"], [3600, "h"], [60, "min"], [1, "s"], [1e-3, "ms"], [1e-6, "µs"], [1e-9, "ns"]];
  return units.find(([size]) => seconds >= size) ?? [1, "s"];
}

function duration(seconds) {
  if (!Number.isFinite(seconds)) return figure(seconds);
  const [size, unit] = timeUnit(seconds);
  const text = figure(seconds / size, 3);
  return `${text} ${text === "1" && size > 3600 ? unit.slice(0, -1) : unit}`;
}

const downtime = (q) => duration(q * study.year);
const money = (value) => figure(value, 6);
const signed = (value) => (Math.abs(value) < 1e-9 ? "0" : `${value > 0 ? "+" : "−"}${money(Math.abs(value))}`);
const share = (fraction) => (fraction < 1e-3 ? "< 0.1%" : `${figure(100 * fraction, 2)}%`);
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const span = (ends, word = figure) => [...new Set(ends.map((end) => word(end)))].join(" to ");
const metricInfo = (name) => study.metrics[name] ?? { name, label: name, unit: "", direction: "min", description: "" };

function amount(name, value) {
  const { unit } = metricInfo(name);
  return ({ seconds: duration, cost: money }[unit] ?? probability)(value);
}

/** A design's metric, as an interval where it is not exact. */
const reading = (design, name) => span(design.interval(name), (end) => amount(name, end));

function certainty(design) {
  return design.method === "sampled" ? `sampled, ${figure(100 * (design.confidence ?? 0.95))}% confidence` : design.method;
}

/** "a, b and c", cut short after `most`. */
function listed(names, most = 6) {
  const shown = names.length > most ? [...names.slice(0, most - 1), `${figure(names.length - most + 1)} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown.join("");
}

/** "3 links and 1 node". */
function tally(network, parts) {
  const links = parts.filter((part) => network.isLink(part)).length;
  const nodes = parts.length - links;
  return listed([links && counted(links, "link"), nodes && counted(nodes, "node")].filter(Boolean)) || "nothing";
}
