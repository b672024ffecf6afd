// Live plots of the chosen signals and device channels.
import { byId, html, show } from "./dom.js";
import { number } from "./format.js";
import { TimeChart, colour } from "./time_chart.js";

export const MOST_PLOTS = 8;

const chart = new TimeChart("plot", { format: number, legend: false });

// A value holds until the next, so one from before the window still counts.
function visible(points, frame) {
  const first = points.findIndex(([t]) => t >= frame.from);
  return points.slice(first < 0 ? -1 : Math.max(first - 1, 0)).map(([x, y]) => ({ x, y }));
}

const size = (points) => Math.max(0, ...points.map(([, value]) => Math.abs(value)));

export function showPlots({ plots, plottable }, names, frame) {
  const shown = names.filter((name) => plots[name] && plottable.includes(name));
  const largest = Math.max(0, ...shown.map((name) => size(plots[name])));
  const datasets = shown.map((name, index) => {
    const data = visible(plots[name], frame);
    const dense = data.length > (frame.to - frame.from) / 80;
    return {
      label: name, colour: colour(`series-${index}`), data, stepped: dense ? false : "before", pointRadius: data.length < 20 ? 2 : 0,
      yAxisID: size(plots[name]) < largest / 4 ? "right" : "y", // a small signal would lie flat beside a large one
    };
  });
  const right = datasets.some(({ yAxisID }) => yAxisID === "right");
  const axes = { y: { grace: "5%" }, ...(right && { right: { position: "right", grace: "5%", grid: { drawOnChartArea: false } } }) };
  chart.draw(frame, datasets, axes, datasets.length ? "" : "Choose a signal to plot");

  show("chosen", datasets.map(({ label, colour, data, yAxisID }) =>
    html("button", { class: "chip", "data-remove": label, title: `Remove ${label} from the plot` },
      html("i", { class: "swatch", style: { background: colour } }), label,
      html("b", {}, data.length ? number(data.at(-1).y) : "–"), yAxisID === "right" && html("small", {}, "right axis"), html("small", {}, "✕"))));
  byId("add-plot").disabled = shown.length >= MOST_PLOTS;
  show("add-plot", html("option", { value: "" }, "Add a signal…"),
    plottable.filter((name) => !names.includes(name)).map((name) => html("option", { value: name }, name)));
}
