// A Chart.js chart over the gateway's time, with the markers and the page's colours.
import { byId } from "./dom.js";
import { clock } from "./format.js";

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// What an operator did. Faults come in crowds, and are named in the list of events.
const LABELLED = ["injection", "parameter", "actor"];

function drawMarkers(chart, { markers, labelled }) {
  const { ctx, chartArea: area, scales } = chart;
  let freeFrom = area.right; // labels are placed from the newest back, where there is room
  ctx.font = `11px ${Chart.defaults.font.family}`;
  for (const marker of [...markers].reverse()) {
    const x = Math.round(scales.x.getPixelForValue(marker.t)) + 0.5;
    if (x < area.left || x > area.right) continue;
    ctx.strokeStyle = ctx.fillStyle = colour(marker.kind);
    ctx.setLineDash([3, 3]);
    ctx.beginPath();
    ctx.moveTo(x, area.top);
    ctx.lineTo(x, area.bottom);
    ctx.stroke();
    ctx.fill(new Path2D(`M${x - 4} ${area.top - 4}h8l-4 6z`));
    const width = ctx.measureText(marker.text).width;
    const left = Math.min(Math.max(x - width / 2, area.left), freeFrom - width);
    if (!labelled || !LABELLED.includes(marker.kind) || left < area.left || left + width < x) continue;
    ctx.fillText(marker.text, left, area.top - 9);
    freeFrom = left - 12;
  }
}

function drawEmpty({ ctx, chartArea: area }, text) {
  ctx.font = `13px ${Chart.defaults.font.family}`;
  ctx.fillStyle = colour("muted");
  ctx.textAlign = "center";
  ctx.fillText(text, (area.left + area.right) / 2, (area.top + area.bottom) / 2 - 6);
}

// Ticks on round seconds, as many as fit.
function roundTicks(axis) {
  const room = Math.max(axis.chart.width / 110, 2);
  const step = [2e3, 5e3, 1e4, 15e3, 3e4].find((step) => (axis.max - axis.min) / step <= room) ?? 6e4;
  axis.ticks = [];
  for (let value = Math.ceil(axis.min / step) * step; value <= axis.max; value += step) axis.ticks.push({ value });
}

export class TimeChart {
  constructor(id, { type = "line", format, labelled = false, legend = true }) {
    this.overlay = { markers: [], labelled, empty: "" };
    this.format = format;
    Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
    const afterDatasetsDraw = (chart) => {
      chart.ctx.save();
      drawMarkers(chart, this.overlay);
      drawEmpty(chart, this.overlay.empty);
      chart.ctx.restore();
    };
    const callbacks = {
      title: ([item]) => clock(item.parsed.x),
      label: (item) => `${item.dataset.label}: ${format(item.parsed.y)}`,
      footer: ([item]) => this.overlay.markers.filter((m) => Math.abs(m.t - item.parsed.x) < 1000).map((m) => m.text),
    };
    this.chart = new Chart(byId(id), {
      type,
      plugins: [{ id: "overlay", afterDatasetsDraw }],
      options: {
        animation: false,
        maintainAspectRatio: false,
        parsing: false,
        layout: { padding: { top: labelled ? 22 : 6 } },
        interaction: { mode: "nearest", axis: "x", intersect: false },
        elements: { point: { radius: 0 }, line: { borderWidth: 1.75, borderJoinStyle: "round" } },
        plugins: {
          legend: { display: legend, position: "bottom", onClick: null, labels: { boxWidth: 14, boxHeight: 2 } },
          tooltip: { callbacks },
        },
      },
    });
  }

  // `frame` is {from, to, markers}; `axes` holds the Chart.js options of each vertical axis.
  draw(frame, datasets, axes, empty = "") {
    Object.assign(this.overlay, { markers: frame.markers, empty });
    const grid = { color: colour("grid"), drawBorder: false, tickLength: 5, offset: false };
    const text = colour("muted");
    const scales = {
      x: {
        type: "linear", min: frame.from, max: frame.to, offset: false, stacked: axes.y.stacked, grid,
        afterBuildTicks: roundTicks,
        // Fixed margins keep the plot from shifting as labels come and go.
        afterFit: (axis) => Object.assign(axis, { paddingLeft: 0, paddingRight: 22 }),
        ticks: { color: text, maxRotation: 0, autoSkip: false, callback: (value) => clock(value) },
      },
    };
    for (const [id, axis] of Object.entries(axes)) {
      scales[id] = {
        type: "linear", ...axis, grid: { ...grid, ...axis.grid },
        afterFit: (axis) => (axis.width = Math.max(axis.width, 54)),
        ticks: { color: text, maxTicksLimit: 6, callback: this.format, ...axis.ticks },
      };
    }
    this.chart.options.scales = scales;
    this.chart.options.plugins.legend.labels.color = text;
    this.chart.data.datasets = datasets.map((set) => ({ borderColor: set.colour, backgroundColor: set.colour, ...set }));
    this.chart.update();
  }
}
