// The chosen loop's figures and charts.
import { html, show } from "./dom.js";
import { count, duration } from "./format.js";
import { TimeChart, colour } from "./time_chart.js";

const latencyChart = new TimeChart("latency", { format: duration, labelled: true });
const jitterChart = new TimeChart("jitter", { format: duration });
const missChart = new TimeChart("misses", { type: "bar", format: String });

const tile = (name, value, detail, level = "") =>
  html("div", { class: `card tile ${level}` }, html("span", { class: "note" }, name), html("b", {}, value), html("span", { class: "note" }, detail));

function slackTile(deadline, latency) {
  if (!deadline) return tile("Slack", "–", "outputs are immediate");
  if (!latency) return tile("Slack at p99", "–", `deadline ${duration(deadline)}`);
  const slack = deadline - latency.p99;
  return tile("Slack at p99", duration(slack), `${Math.round((100 * slack) / deadline)} % of the deadline`, slack < 0.2 * deadline ? "warn" : "");
}

function showTiles({ deadline, blame, recent: { latency, output_error: output, instances, misses } }) {
  show("tiles",
    tile("Median latency", duration(latency?.p50), latency ? `p99 ${duration(latency.p99)} · max ${duration(latency.max)}` : "no results"),
    slackTile(deadline, latency),
    tile("Output jitter", duration(output?.jitter), output && latency && deadline ? `${duration(latency.jitter)} if written at once` : output ? "written at once" : "no outputs"),
    tile("Misses", misses.toLocaleString("en"), `of ${count(instances, "instance")}`, misses ? (blame ? "bad" : "warn") : ""));
}

export function showLoop(loop, verdict, frame) {
  const { deadline, period } = verdict;
  show("loop-title", html("h2", {}, loop.name),
    html("span", { class: "note" }, `every ${duration(period)} · ${deadline ? `deadline ${duration(deadline)}` : "no deadline"} · figures of the last ${duration(verdict.recent_span)}`));
  showTiles(verdict);

  const seconds = loop.seconds.filter((second) => second.t > frame.from - 1000);
  const line = (label, name, read, more = {}) => ({
    label, colour: colour(name), spanGaps: Math.max(1500, period / 1e6 + 1500), pointRadius: period > 1e9 ? 2 : 0,
    data: seconds.map((second) => ({ x: second.t, y: read(second) })).filter(({ y }) => y !== undefined), ...more,
  });
  const limit = {
    label: "deadline", colour: colour("bad"), borderDash: [6, 4], borderWidth: 1.25,
    data: [frame.from, frame.to].map((x) => ({ x, y: deadline })),
  };
  const median = line("p50", "series-0", (second) => second.latency?.p50, { borderWidth: 2.25 });
  latencyChart.draw(frame,
    [median, line("p99", "series-1", (second) => second.latency?.p99),
      line("max", "faint", (second) => second.latency?.max, { borderWidth: 1 }), ...(deadline ? [limit] : [])],
    { y: { min: 0, suggestedMax: deadline * 1.1 } }, median.data.length ? "" : "No results");

  // A logarithmic axis has no zero.
  const spread = (figures) => (figures ? Math.max(figures.jitter, 1) : undefined);
  const jitters = [line("as written", "good", (second) => spread(second.output_error), { borderWidth: 2.25 })];
  if (deadline) jitters.push(line("if written at once", "faint", (second) => spread(second.latency)));
  const decades = (axis) => {
    axis.ticks = [];
    for (let value = axis.min; value <= axis.max; value *= 10) axis.ticks.push({ value });
  };
  const values = jitters.flatMap(({ data }) => data.map(({ y }) => Math.log10(y)));
  jitterChart.draw(frame, jitters, {
    y: { type: "logarithmic", min: 10 ** Math.floor(Math.min(2, ...values)), max: 10 ** Math.ceil(Math.max(6, ...values)), afterBuildTicks: decades, ticks: { maxTicksLimit: 11 } },
  }, values.length ? "" : "No outputs");

  const width = Math.max((missChart.chart.width - 80) / ((frame.to - frame.from) / 1000) - 1, 1);
  const bars = loop.miss_causes.map(({ cause, words }, index) => ({
    label: `${cause}: ${words}`, colour: colour(index ? `series-${index % 8}` : "bad"), barThickness: width,
    data: seconds.filter((second) => second.causes[cause]).map((second) => ({ x: second.t, y: second.causes[cause] })),
  })).filter(({ data }) => data.length);
  missChart.draw(frame, bars, { y: { min: 0, suggestedMax: 4, stacked: true, ticks: { precision: 0 } } }, bars.length ? "" : "No misses");
}
