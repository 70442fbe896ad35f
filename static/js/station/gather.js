// Every earthquake's correlogram, a row each, by distance.

import { byId } from "../dom.js";
import { fixed } from "../format.js";
import { plot } from "../plots/plot.js";
import { colourScale, edges, nearest } from "../plots/scales.js";
import { eventName } from "./events.js";
import { unpack } from "./matrix.js";

const SATURATED_SHARE = 0.02;

function figure({ name, lag_s: lags, gather, arrival_index: indices }, arrivals, colours) {
  const rows = unpack(gather).map((values, i) => ({ values, ...arrivals[indices[i]] }));
  rows.sort((one, other) => one.distance_deg - other.distance_deg);
  const sizes = Float64Array.from(rows.flatMap(({ values }) => values), Math.abs).sort();
  const limit = sizes[Math.floor((1 - SATURATED_SHARE) * sizes.length)] || 1;
  const [near, far] = [rows[0], rows.at(-1)].map((row) => `${fixed(row.distance_deg, 0)}°`);
  return {
    description: `The ${name} correlogram of each earthquake`,
    height: 400,
    x: { label: "Delay (s)", domain: edges(lags) },
    y: { label: `By distance: ${near} at the top, ${far} at the bottom`, unticked: true, domain: [rows.length, 0] },
    draw(marks) {
      const colour = colourScale({ colours, low: -limit, high: limit });
      marks.image(rows.map(({ values }) => values), edges(lags), [0, rows.length], colour, "cells");
    },
    read(lag, position) {
      const [i, index] = [nearest(lags, lag), Math.min(Math.floor(position), rows.length - 1)];
      const { event, values, distance_deg: distance, back_azimuth_deg: direction } = rows[index];
      const where = `${fixed(distance)}° away, back-azimuth ${fixed(direction, 0)}°`;
      return { x: lags[i], y: index + 0.5, text: `${eventName(event)}\n${where}\n${fixed(values[i], 2)} at ${fixed(lags[i])} s` };
    },
  };
}

export function showGather({ correlograms, arrivals, colours }) {
  function draw() {
    const correlogram = correlograms[document.querySelector("[name=gather]:checked").value];
    if (correlogram.arrival_index.length) plot(byId("gather"), figure(correlogram, arrivals, colours));
    else byId("gather").textContent = "This result holds only the stack.";
  }

  byId("events").addEventListener("change", draw);
  draw();
}
