// One instance of a loop, stage by stage.
import { choice, html, show } from "./dom.js";
import { age, duration } from "./format.js";

// Where the stages are short beside the deadline, the slack is cut short so that they can be seen.
const LEAST_SHARE = 0.3;

function label({ kind, actor, node, signal, sender }) {
  if (kind === "hop") return [`${sender} → ${node}`, signal];
  if (kind === "sample") return ["sample", node];
  return kind === "wait" ? ["wake-up", node] : [actor, node];
}

function row([name, detail], kind, from, to, scale, text) {
  const percent = (nanos) => (100 * Math.min(Math.max(nanos, 0), scale.end)) / scale.end;
  return html("div", { class: `stage ${kind}` },
    html("span", { class: "name", title: `${name} ${detail}` }, name, " ", html("small", {}, detail)),
    html("span", { class: "track" },
      html("i", { class: to > scale.end ? "bar cut" : "bar", style: { left: `${percent(from)}%`, width: `${Math.max(percent(to) - percent(from), 0)}%` } }),
      scale.deadline <= scale.end && html("i", { class: "deadline", style: { left: `${percent(scale.deadline)}%` } })),
    html("span", { class: "time" }, text));
}

function rows({ stages, miss }, deadline) {
  const total = stages.at(-1).to;
  const fitted = deadline && total >= LEAST_SHARE * deadline ? Math.max(total, deadline) : total / (deadline ? 0.7 : 1);
  const scale = { end: Math.max(fitted, 1), deadline: deadline ?? Infinity };
  const shown = stages.map((stage) => {
    const { kind, from, to, unfinished } = stage;
    if (!unfinished) return row(label(stage), kind, from, to, scale, duration(to - from));
    return row(label(stage), `${kind} unfinished`, from, to, scale, kind === "hop" ? "lost" : "no result");
  });
  if (deadline && !miss) shown.push(row(["slack", "until the deadline"], "slack", total, deadline, scale, duration(deadline - total)));
  return shown;
}

export function showWaterfall(loop, verdict, now, wanted) {
  const kinds = ["typical", "slowest", "missed"].filter((kind) => loop.waterfalls[kind]);
  const kind = [wanted, verdict.blame && "missed", ...kinds].find((kind) => kinds.includes(kind));
  show("instance", choice("instance", kind, kinds.map((kind) => [kind, kind === "missed" ? "last miss" : kind])));
  if (!kind) return show("waterfall", html("p", { class: "empty" }, "No instance has ended lately"));
  const waterfall = loop.waterfalls[kind];
  const outcome = waterfall.miss
    ? `, missed ${age(now - loop.last_miss_t)} ago by ${waterfall.miss}`
    : ` took ${duration(waterfall.stages.at(-1).to)}`;
  show("waterfall",
    html("p", { class: "note" }, `Instance ${waterfall.instance}${outcome}`),
    html("div", { class: "stages" }, rows(waterfall, verdict.deadline)));
}
