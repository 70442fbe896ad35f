// A strip of stacks. Clicking one fills in the form, which can also be filled in by hand.

import { byId, embedded } from "../dom.js";
import { fixed, known } from "../format.js";
import { plot } from "../plots/plot.js";

const STACK_PX = 50;
// Room above and below the envelopes, for their labels.
const LABEL_KM = 4.5;

const { depth_km: depths, vp, nodes } = embedded("stacks");
const [top, bottom] = [depths[0], depths.at(-1)];
const [host, form] = [byId("strip"), byId("pick")];
const chosen = () => nodes.find((node) => node.key === form?.elements.node.value);
let pointed;

function drawStack(marks, node, i) {
  const level = (depth, half) => [[i - half, depth], [i + half, depth]];
  const rule = (depth, half, style) => known(depth) && marks.line(level(depth, half), style);
  const half = Math.min(0.4, 0.1 * nodes.length + 0.05);
  const side = (sign) => depths.map((depth, j) => [i + sign * half * node.envelope[j], depth]);
  if (node === chosen()) marks.band(level(top - LABEL_KM, 0.5), level(bottom + LABEL_KM, 0.5), "chosen");
  marks.band(side(-1), side(1), "envelope");
  marks.label([i, top], node.label, { anchor: "middle", dy: -8 });
  marks.label([i, bottom], `Σ ${fixed(node.weight)}`, { anchor: "middle", dy: 16 });
  rule(node.prior_km, half + 0.06, "prior-moho");
  rule(node.suggested_km, half + 0.06, "suggestion");
  if (node === chosen()) rule(form.elements.moho_km.valueAsNumber, 0.5, "draft");
  for (const pick of node.picks) marks.dot([i, pick.moho_km], pick.quality === "clear" ? 6 : 4, pick.review);
}

function read(x, y) {
  const node = nodes[Math.min(Math.max(Math.round(x), 0), nodes.length - 1)];
  const depth = Math.min(Math.max(y, top), bottom);
  pointed = { node, depth };
  const lines = [
    `${node.label}: ${fixed(depth)} km, ${fixed((2 * depth) / vp, 2)} s`,
    known(node.prior_km) && `Prior ${fixed(node.prior_km)} km`,
    known(node.suggested_km) ? `Automatic suggestion ${fixed(node.suggested_km)} km` : "No automatic suggestion",
  ];
  return { y: depth, text: lines.filter(Boolean).join("\n") };
}

function draw() {
  plot(host, {
    description: "Envelopes of the stacks against depth. Use the arrow keys to move, and Enter to choose a depth.",
    height: 520,
    x: { domain: [-0.5, nodes.length - 0.5] },
    y: { label: `Depth at ${vp} km/s (km)`, domain: [bottom + LABEL_KM, top - LABEL_KM] },
    draw: (marks) => nodes.forEach((node, i) => drawStack(marks, node, i)),
    read,
  });
  if (form) byId("take-suggestion").disabled = !known(chosen().suggested_km);
}

function choose({ node, depth }) {
  form.elements.node.value = node.key;
  form.elements.moho_km.value = depth.toFixed(1);
  draw();
}

host.style.minWidth = `${60 + STACK_PX * nodes.length}px`;
draw();

if (form) {
  form.addEventListener("input", draw);
  host.addEventListener("click", () => pointed && choose(pointed));
  host.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !pointed) return;
    // Or the same key press would go on to the form.
    event.preventDefault();
    choose(pointed);
    form.elements.moho_km.focus();
  });
  // A pick is permanent, so only the button saves it, and only once.
  form.addEventListener("keydown", (event) => event.key === "Enter" && !event.target.matches("button") && event.preventDefault());
  const save = form.querySelector(".primary");
  form.addEventListener("submit", () => (save.disabled = true));
  addEventListener("pageshow", () => (save.disabled = false));
  byId("take-suggestion").addEventListener("click", () => choose({ node: chosen(), depth: chosen().suggested_km }));
}
