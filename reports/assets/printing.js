// Readies the page for paper, and restores it afterwards.

const PRINTED_WIDTH = 820; // a wider plot would shrink until its labels cannot be read
const printing = { unfolded: [], narrowed: [] };

addEventListener("beforeprint", () => {
  for (const element of [...overdue.keys()]) catchUp(element);
  printing.unfolded = [...document.querySelectorAll("#details details:not([open], #roles)")];
  for (const list of printing.unfolded) {
    list.open = true;
    list.dispatchEvent(new Event("toggle")); // the browser's own would come too late
  }
  const plots = [...document.querySelectorAll(".js-plotly-plot")];
  printing.narrowed = plots.filter((box) => box.querySelector(".main-svg").getAttribute("width") > PRINTED_WIDTH);
  for (const box of printing.narrowed) Plotly.relayout(box, { width: PRINTED_WIDTH });
  // The paper's width is not known here, so print.css scales each plot by its view box.
  for (const layer of document.querySelectorAll(".chart .main-svg")) {
    const [width, height] = ["width", "height"].map((side) => layer.getAttribute(side));
    layer.setAttribute("viewBox", `0 0 ${width} ${height}`);
    layer.closest(".chart").style.setProperty("--aspect", `${width} / ${height}`);
  }
});

addEventListener("afterprint", () => {
  for (const layer of document.querySelectorAll(".chart .main-svg")) layer.removeAttribute("viewBox");
  for (const list of printing.unfolded) list.open = false;
  for (const box of printing.narrowed) Plotly.relayout(box, { width: null, autosize: true });
});
