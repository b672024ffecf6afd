// The verdict, and the list of loops.
import { deviceProblems } from "./devices.js";
import { byId, html, show } from "./dom.js";
import { age, clock, count, duration, sentence } from "./format.js";

const MOST_CAUSES = 4;

function banner(level, headline, details) {
  byId("verdict").className = level;
  show("verdict",
    html("span", { class: "sign", "aria-hidden": true }, { good: "✓", bad: "✕" }[level] ?? "!"),
    html("div", {}, html("h1", {}, headline), details.map((line) => html("p", {}, line))));
}

// One line for each cause, since one fault can take many loops with it.
function causes(failing) {
  const names = new Map();
  for (const { name, blame } of failing) names.set(blame.cause, [...(names.get(blame.cause) ?? []), name]);
  const lines = [...names].slice(0, MOST_CAUSES).map(([cause, [first, ...rest]]) => [
    failing.length > 1 && html("b", {}, rest.length ? `${first} and ${rest.length} more: ` : `${first}: `),
    failing.length > 1 ? cause : sentence(cause),
  ]);
  return names.size > MOST_CAUSES ? [...lines, `and ${count(names.size - MOST_CAUSES, "other cause")}`] : lines;
}

export function showVerdict({ verdicts, nodes, devices }) {
  const loops = verdicts.filter((verdict) => verdict.is_loop);
  const failing = verdicts.filter((verdict) => verdict.blame);
  if (failing.length === 1) return banner("bad", `${failing[0].name} is not meeting its deadline`, causes(failing));
  if (failing.length > 1) {
    const missing = failing.filter((verdict) => verdict.is_loop).length;
    const parts = [missing > 0 && `${missing} of ${count(loops.length, "loop")}`,
      failing.length > missing && count(failing.length - missing, "actor")];
    return banner("bad", `${parts.filter(Boolean).join(" and ")} are not meeting their deadlines`, causes(failing));
  }
  let headline = loops.length ? `All ${loops.length} loops are meeting their deadlines` : "All actors are meeting their deadlines";
  if (loops.length === 1) headline = `${loops[0].name} is meeting its deadline`;
  const troubles = [...nodes.filter((node) => node.problem).map((node) => `Node ${node.name}: ${node.problem}`),
    ...devices.flatMap(deviceProblems)];
  if (troubles.length) return banner("warn", headline, troubles.slice(0, MOST_CAUSES));
  const injected = nodes.filter((node) => node.injected);
  const injection = injected.length === 1 ? `${injected[0].injected} injected on ${injected[0].name}` : `injection on ${injected.length} nodes`;
  banner("good", headline, [`${nodes.length} of ${count(nodes.length, "node")} up${injected.length ? ` · ${injection}` : ""}`]);
}

export function showSilence(silentFor, state) {
  banner("warn", `No answer from the gateway for ${age(silentFor)}`, [
    `${state ? `What is shown is old: it is from ${clock(state.t)}. ` : ""}Control does not depend on the gateway. This page keeps trying.`,
  ]);
}

function loopButton({ name, blame, deadline, recent }, chosen) {
  const p99 = recent.latency?.p99;
  const used = deadline && p99 ? Math.min(p99 / deadline, 1) : 0;
  const figures = p99 === undefined ? "no results" : `p99 ${duration(p99)}${deadline ? ` of ${duration(deadline)}` : ""}`;
  return html("button",
    { class: `loop ${blame ? "bad" : "good"}`, "data-set": "loop", "data-value": name, "aria-pressed": name === chosen, title: blame?.cause },
    html("span", { class: "name" }, html("i", { class: "dot" }), name),
    html("span", { class: "note" }, blame ? "missing its deadline" : figures),
    html("span", { class: "meter" }, html("i", { style: { width: `${100 * used}%` } })));
}

export function showLoops({ verdicts, loop }) {
  const loops = verdicts.filter((verdict) => verdict.is_loop).sort((a, b) => !!b.blame - !!a.blame);
  byId("loops").hidden = loops.length < 2;
  show("loops", html("div", { class: "scroll" }, loops.map((verdict) => loopButton(verdict, loop.name))));
}
