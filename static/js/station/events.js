// Earthquakes in words, and the table of those left out.

import { fill, html } from "../dom.js";
import { fixed, known } from "../format.js";

export const eventName = ({ time, magnitude }) =>
  `${time.slice(0, 16).replace("T", " ")} UTC${known(magnitude) ? `, M ${fixed(magnitude)}` : ""}`;

const fileName = (path) => path.split(/[/\\]/).at(-1);

/** Built here rather than on the server, since a station can have thousands. */
export function listRejections(host, rejections) {
  const row = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  const rows = rejections.map(({ event, reason, detail, source }) => row("td", [event ? eventName(event) : "–", reason, detail, fileName(source)]));
  fill(host, html("table", {}, html("thead", {}, row("th", ["Earthquake", "Reason", "Detail", "File"])), html("tbody", {}, rows)));
}
