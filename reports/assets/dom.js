// Building the page. Strings only ever become text nodes and attribute values, so names stay text.

function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

const el = (tag, attributes = {}, ...children) => furnish(document.createElement(tag), attributes, children);

const shape = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, ...children) {
  element.replaceChildren();
  return furnish(element, {}, children);
}

const card = (title, ...children) => el("div", { class: "card" }, title && el("h3", {}, title), children);
const note = (...children) => el("p", { class: "note" }, children);
const notice = (...children) => el("p", { class: "notice" }, children);
const badge = (text, tone = "") => el("span", { class: `badge ${tone}` }, text);
const screenOnly = (...children) => el("span", { class: "screen" }, children);
const bullets = (items) => el("ul", {}, items.map((item) => el("li", {}, item)));
const field = (label, ...controls) => el("label", { class: "field" }, el("span", {}, label), el("span", {}, controls));

const button = (label, onclick, attributes = {}) => el("button", { type: "button", onclick, ...attributes }, label);

/** `entries` are pairs of a value and its label. */
function offer(select, entries, value) {
  fill(select, entries.map(([key, label]) => el("option", { value: key }, label)));
  select.value = value;
  return select;
}

const chooser = (id, choose) => el("select", { id, onchange: (event) => choose(event.target.value) });

/** Pairs of a term and its value. */
const facts = (pairs) =>
  el("dl", { class: "facts" }, pairs.filter(Boolean).map(([term, value]) => [el("dt", {}, term), el("dd", {}, value)]));

/** `numeric` says which columns are aligned to the right. */
function table(columns, rows, numeric) {
  const align = (column) => numeric(column) && "number";
  const head = el("tr", {}, columns.map((name, column) => el("th", { scope: "col", class: align(column) }, name)));
  const body = rows.map((row) => el("tr", {}, row.map((cell, column) => el("td", { class: align(column) }, cell))));
  return el("div", { class: "scroll", tabindex: 0 }, el("table", {}, el("thead", {}, head), el("tbody", {}, body)));
}

/** `content` is called on first unfolding: it may be slow, or hold a plot, which needs its size. */
function fold(attributes, summary, content) {
  const ontoggle = ({ target }) => target.children.length === 1 && furnish(target, {}, [content()]);
  return el("details", { ...attributes, ontoggle }, el("summary", {}, summary), attributes.open && content());
}

const overdue = new Map();
const lookout = new IntersectionObserver((entries) => entries.forEach((entry) => entry.isIntersecting && catchUp(entry.target)), { rootMargin: "100px" });

/** Puts off a redraw until the element is in sight, so that a click costs only what the reader sees. */
function whenSeen(element, draw) {
  overdue.set(element, draw);
  lookout.unobserve(element);
  lookout.observe(element); // which reports at once whether it is in sight
}

function catchUp(element) {
  const draw = overdue.get(element);
  overdue.delete(element);
  lookout.unobserve(element);
  if (element.isConnected) draw?.();
}

function announce(text) {
  document.getElementById("announcer").textContent = text;
}
