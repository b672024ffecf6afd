// The devices, those with a failing channel first.
import { byId, html, show } from "./dom.js";
import { count, duration } from "./format.js";

const MOST_PROBLEMS = 4;
const MOST_NAMES = 6;

// One line for each problem, since one fault can take many channels with it.
export function deviceProblems({ name, failing }) {
  const channels = new Map();
  for (const each of failing) channels.set(each.problem, [...(channels.get(each.problem) ?? []), `${name}.${each.name}`]);
  const lines = [...channels].slice(0, MOST_PROBLEMS).map(([problem, names]) =>
    `${names.slice(0, MOST_NAMES).join(", ")}${names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : ""}: ${problem}`);
  return channels.size > MOST_PROBLEMS ? [...lines, `and ${count(channels.size - MOST_PROBLEMS, "other problem")}`] : lines;
}

function deviceCard(device) {
  const { name, node, driver, up, channels, failing, failures, round_trip } = device;
  let level = failing.length ? "warn" : "good";
  if (!up || failing.some(({ output }) => output)) level = "bad";
  const facts = !up ? ["unknown, since its node is down"] : [
    failing.length ? `${failing.length} of ${count(channels, "channel")} failing` : count(channels, "channel"),
    round_trip && `mean round trip ${duration(round_trip)}`,
    failures > 0 && `${count(failures, "failure")} so far`,
  ];
  return html("div", { class: `node ${level}` },
    html("span", { class: "name" }, html("i", { class: "dot" }), name, html("small", {}, ` ${driver} on ${node}`)),
    html("span", { class: "note" }, facts.filter(Boolean).join(" · ")),
    deviceProblems(device).map((line) => html("span", { class: "problem" }, line)));
}

export function showDevices({ devices }) {
  byId("devices-card").hidden = !devices.length;
  const sorted = [...devices].sort((a, b) => !!b.failing.length - !!a.failing.length);
  show("devices", html("div", { class: "nodes scroll" }, sorted.map(deviceCard)));
}
