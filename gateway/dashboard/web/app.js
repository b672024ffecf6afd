// Asks the gateway for its state twice a second, and shows it. What the viewer chose is kept in the address.
import { showDevices } from "./devices.js";
import { byId, choice, show } from "./dom.js";
import { age } from "./format.js";
import { showLoop } from "./loop.js";
import { MOST_PLOTS, showPlots } from "./plots.js";
import { showEvents, showTopology } from "./topology.js";
import { showLoops, showSilence, showVerdict } from "./verdict.js";
import { showWaterfall } from "./waterfall.js";

const POLL_MS = 500;
const OLD_AFTER_MS = 3000;
const SPANS = [["15", "15 s"], ["60", "1 min"], ["120", "2 min"]];

let state = null;
let answered = performance.now();
let asked = 0;

const settings = () => new URLSearchParams(location.hash.slice(1));

function change(name, value) {
  const changed = settings();
  changed.set(name, value);
  history.replaceState(null, "", `#${changed}`);
  render();
  ask();
}

function plotNames() {
  const chosen = settings().get("plot")?.split(",").filter(Boolean);
  const suggested = state?.loop?.suggested_plots.length ? state.loop.suggested_plots : state?.plottable ?? [];
  return [...new Set(chosen ?? suggested.slice(0, 4))].slice(0, MOST_PLOTS);
}

// Not the wall clock, which may be set; and not the state's own time, which may be another host's.
function showFreshness() {
  const silentFor = performance.now() - answered;
  const old = silentFor > OLD_AFTER_MS;
  document.body.classList.toggle("old", old);
  show("freshness", old ? `${age(silentFor)} old` : state ? "live" : "connecting");
  if (old) showSilence(silentFor, state);
  else if (state) showVerdict(state);
  document.title = `${{ bad: "✕ ", warn: "! " }[byId("verdict").className] ?? ""}${state ? `${state.system} · ` : ""}Takt`;
}

function render() {
  showFreshness();
  if (!state) return;
  const [span] = SPANS.find(([seconds]) => seconds === settings().get("span")) ?? SPANS[1];
  const frame = { from: state.t - 1000 * span, to: state.t, markers: state.markers };
  byId("main").hidden = false;
  byId("loop").hidden = !state.loop;
  show("system", state.system);
  show("span", choice("span", span, SPANS));
  showLoops(state);
  if (state.loop) {
    const verdict = state.verdicts.find(({ name, is_loop }) => is_loop && name === state.loop.name);
    showLoop(state.loop, verdict, frame);
    showWaterfall(state.loop, verdict, state.t, settings().get("instance"));
  }
  showPlots(state, plotNames(), frame);
  showTopology(state);
  showEvents(state);
  showDevices(state);
}

async function ask() {
  const turn = ++asked;
  const query = new URLSearchParams([["loop", settings().get("loop") ?? ""], ...plotNames().map((name) => ["plot", name])]);
  let answer;
  try {
    const reply = await fetch(`state.json?${query}`, { signal: AbortSignal.timeout(OLD_AFTER_MS) });
    answer = await reply.json();
  } catch {
    return; // showFreshness says so
  }
  if (turn !== asked) return;
  state = answer;
  answered = performance.now();
  render();
}

async function poll() {
  try {
    await ask();
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

document.addEventListener("click", ({ target }) => {
  const { set, value, remove } = target.closest("button")?.dataset ?? {};
  if (set) change(set, value);
  if (remove) change("plot", plotNames().filter((name) => name !== remove).join(","));
});
byId("add-plot").addEventListener("change", ({ target }) => {
  const name = target.value;
  target.value = "";
  change("plot", [...plotNames(), name].join(","));
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render);
addEventListener("resize", render);
setInterval(showFreshness, POLL_MS);
poll();
