// The nodes, the links between them, and what has happened to them.
import { byId, html, show, svg } from "./dom.js";
import { age, clock, duration, sentence } from "./format.js";

const MOST_DRAWN = 6;
const BOX_HEIGHT = 46;

function level(node, blames) {
  if (!node.up || blames.some((blame) => blame.node === node.name && !blame.to_node)) return "bad";
  return node.problem ? "warn" : "good";
}

function clockText({ up, ptp }) {
  if (!up) return "down";
  if (!ptp) return "clock: no PTP";
  if (!ptp.reachable) return "ptp4l is silent";
  return `clock ${ptp.offset > 0 ? "+" : ""}${duration(ptp.offset)}${ptp.in_sync ? "" : ", not in sync"}`;
}

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

// Where the line from a box's middle towards `aim` leaves it.
function edge(box, aim) {
  const [dx, dy] = [aim.x - box.x, aim.y - box.y];
  const share = Math.min((box.width / 2 + 5) / Math.abs(dx), (BOX_HEIGHT / 2 + 5) / Math.abs(dy));
  return { x: box.x + dx * share, y: box.y + dy * share };
}

function drawLink(link, boxes, links, blames) {
  const [from, to] = [boxes.get(link.from), boxes.get(link.to)];
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const bow = links.some((other) => other.from === link.to && other.to === link.from) ? 48 / length : 0;
  const bend = { x: (from.x + to.x) / 2 + (to.y - from.y) * bow, y: (from.y + to.y) / 2 - (to.x - from.x) * bow };
  const [start, end] = [edge(from, bend), edge(to, bend)];
  const angle = (Math.atan2(end.y - bend.y, end.x - bend.x) * 180) / Math.PI;
  const trouble = [link.late && "late", link.losing && "loss"].filter(Boolean);
  const blamed = blames.some((blame) => blame.node === link.from && blame.to_node === link.to);
  const state = blamed ? "bad" : trouble.length ? "warn" : link.transit === null ? "idle" : "";
  return svg("g", { class: `link ${state}` },
    svg("title", {}, `${link.from} → ${link.to}: ${link.signals.join(", ")}`),
    svg("path", { class: "line", d: `M${start.x} ${start.y}Q${bend.x} ${bend.y} ${end.x} ${end.y}` }),
    svg("path", { class: "head", d: "M2 0l-9 4.5v-9z", transform: `translate(${end.x} ${end.y}) rotate(${angle})` }),
    svg("text", { x: (start.x + 2 * bend.x + end.x) / 4, y: (start.y + 2 * bend.y + end.y) / 4 + 4 },
      [link.transit === null ? "silent" : duration(link.transit), ...trouble].join(", ")));
}

const drawNode = ({ node, x, y, width }, blames) =>
  svg("g", { class: `box ${level(node, blames)}`, transform: `translate(${x} ${y})` },
    svg("title", {}, node.name),
    svg("rect", { x: -width / 2, y: -BOX_HEIGHT / 2, width, height: BOX_HEIGHT, rx: 8 }),
    svg("text", { class: "name", y: -3 }, shortened(node.name, Math.floor(width / 8.5))),
    svg("text", { class: "detail", y: 13 }, shortened(node.up ? node.actors.join(", ") : "down", Math.floor(width / 6.3))));

// All the nodes of a small system. Of a large one, those of the chosen loop and their neighbours.
function drawnNodes({ nodes, links, loop }) {
  if (nodes.length <= MOST_DRAWN) return nodes;
  const own = loop?.nodes ?? [nodes[0].name];
  const near = [...links.filter((link) => own.includes(link.to)), ...links.filter((link) => own.includes(link.from))];
  const names = new Set([...own, ...near.flatMap((link) => [link.from, link.to])]);
  return [...names].slice(0, MOST_DRAWN).map((name) => nodes.find((node) => node.name === name));
}

function showGraph(state, blames) {
  const nodes = drawnNodes(state);
  const width = byId("topology").clientWidth;
  const boxWidth = Math.min(140, width * 0.34);
  const height = nodes.length < 3 ? 120 : nodes.length < 5 ? 210 : 290;
  const angles = nodes.map((_, index) => Math.PI * (nodes.length % 2 ? 0.5 + 1 / nodes.length : 1) + (2 * Math.PI * index) / nodes.length);
  const spread = (values, size, margin) => {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => (most - least < 1e-6 ? size / 2 : margin + ((value - least) / (most - least)) * (size - 2 * margin)));
  };
  const xs = spread(angles.map(Math.cos), width, boxWidth / 2 + 2);
  const ys = spread(angles.map(Math.sin), height, BOX_HEIGHT / 2 + 8);
  const boxes = new Map(nodes.map((node, index) => [node.name, { node, x: xs[index], y: ys[index], width: boxWidth }]));
  const links = state.links.filter((link) => boxes.has(link.from) && boxes.has(link.to));
  const scope = nodes.length < state.nodes.length ? `${nodes.length} of ${state.nodes.length} nodes${state.loop ? `, around ${state.loop.name}` : ""}. ` : "";
  show("topology", html("p", { class: "note" }, `${scope}Links show their one-way delay`),
    svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Nodes and links" },
      links.map((link) => drawLink(link, boxes, links, blames)), [...boxes.values()].map((box) => drawNode(box, blames))));
}

function nodeCard(node, blames, now, compact) {
  const facts = [node.up || !node.heard_t ? clockText(node) : `down, last heard ${age(now - node.heard_t)} ago`];
  if (!compact) facts.push(node.up && !node.real_time && "no real-time priority", node.address);
  return html("div", { class: `node ${level(node, blames)}`, title: [node.name, node.address, node.actors.join(", "), node.problem].filter(Boolean).join("\n") },
    html("span", { class: "name" }, html("i", { class: "dot" }), node.name),
    html("span", { class: "note" }, facts.filter(Boolean).join(" · ")),
    node.problem && html("span", { class: "problem" }, sentence(node.problem)),
    node.injected && html("span", { class: "injected" }, `${node.injected} injected`));
}

export function showTopology(state) {
  const blames = state.verdicts.map((verdict) => verdict.blame).filter(Boolean);
  showGraph(state, blames);
  const compact = state.nodes.length > 12;
  const notable = new Set(state.nodes.filter((node) => node.injected || level(node, blames) !== "good"));
  const groups = compact ? [[...notable], state.nodes.filter((node) => !notable.has(node))] : [state.nodes];
  show("nodes", groups.map((nodes, index) =>
    html("div", { class: index ? "nodes compact" : "nodes" }, nodes.map((node) => nodeCard(node, blames, state.t, index > 0)))));
}

export function showEvents({ markers }) {
  if (!markers.length) return show("events", html("p", { class: "empty" }, "Injections, restarts and parameter changes will show here"));
  show("events", html("ol", { class: "scroll" }, [...markers].reverse().map(({ t, kind, text }) =>
    html("li", { class: kind }, html("time", {}, clock(t)), html("i", { class: "dot" }), html("span", {}, text)))));
}
