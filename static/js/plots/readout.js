// The values under the pointer, a finger or the arrow keys.

import { html, svg } from "../dom.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_STEPS = 50;

/** `read(x, y)` gives `{text, x?, y?}` or nothing; cross hairs go through whichever coordinates it returns. */
export function addReadout(host, picture, { left, right, top, bottom }, x, y, { read, leave }) {
  const cursor = picture.appendChild(svg("path", { class: "cursor" }));
  const note = host.appendChild(html("div", { class: "readout", role: "status" }));
  let at = [(left + right) / 2, (top + bottom) / 2];

  function hide() {
    note.textContent = "";
    cursor.removeAttribute("d");
    leave?.();
  }

  function show(px, py) {
    at = [Math.min(Math.max(px, left), right), Math.min(Math.max(py, top), bottom)];
    const found = read(x.invert(at[0]), y.invert(at[1]));
    if (!found) return hide();
    const upright = found.x == null ? "" : `M${x(found.x)},${top}V${bottom}`;
    cursor.setAttribute("d", upright + (found.y == null ? "" : `M${left},${y(found.y)}H${right}`));
    note.textContent = found.text;
    const beside = at[0] + 14 + note.offsetWidth > host.clientWidth ? at[0] - 14 - note.offsetWidth : at[0] + 14;
    const above = at[1] - 12 - note.offsetHeight;
    Object.assign(note.style, { left: `${Math.max(beside, 0)}px`, top: `${above < 0 ? at[1] + 16 : above}px` });
  }

  function follow(event) {
    const corner = picture.getBoundingClientRect();
    show(event.clientX - corner.left, event.clientY - corner.top);
  }

  picture.setAttribute("tabindex", 0);
  picture.addEventListener("pointermove", follow);
  picture.addEventListener("pointerdown", follow);
  picture.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hide());
  picture.addEventListener("blur", hide);
  picture.addEventListener("keydown", (event) => {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    show(at[0] + (arrow[0] * (right - left)) / KEY_STEPS, at[1] + (arrow[1] * (bottom - top)) / KEY_STEPS);
  });
}
