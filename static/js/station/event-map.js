// The earthquakes around the station, in the projection that keeps distance and direction from it true.

import { loadBasemap } from "../basemap.js";
import { html } from "../dom.js";
import { fixed } from "../format.js";
import { plot } from "../plots/plot.js";
import { colourScale, nearest } from "../plots/scales.js";
import { course, travel } from "../sphere.js";
import { eventName } from "./events.js";

const SIDE_PX = 520;
const MASK_PX_PER_DEG = 3;
const ground = colourScale({ colours: ["#e6eef2", "#cfcabb"], low: 0, high: 255 });
const polar = (distanceDeg, azimuthDeg) => [Math.sin, Math.cos].map((part) => distanceDeg * part((azimuthDeg * Math.PI) / 180));

/** A function from a place to how much land is there, 0 to 255. Sampling it avoids cutting coasts at the antipode. */
function landMask(land) {
  const [width, height] = [360 * MASK_PX_PER_DEG, 180 * MASK_PX_PER_DEG];
  const context = html("canvas", { width, height }).getContext("2d");
  context.setTransform(MASK_PX_PER_DEG, 0, 0, -MASK_PX_PER_DEG, width / 2, height / 2);
  for (const turn of [-360, 0, 360]) {
    for (const ring of land) ring.forEach(([x, y], i) => (i ? context.lineTo(x + turn, y) : context.moveTo(x + turn, y)));
  }
  context.fill();
  const { data } = context.getImageData(0, 0, width, height);
  return ([latitude, longitude]) => {
    const row = Math.min(Math.floor((90 - latitude) * MASK_PX_PER_DEG), height - 1);
    return data[4 * (row * width + (Math.floor((longitude + 540) * MASK_PX_PER_DEG) % width)) + 3];
  };
}

function globe(station, reachDeg, land) {
  const landAt = landMask(land);
  const steps = Array.from({ length: SIDE_PX }, (_, i) => reachDeg * ((2 * i + 1) / SIDE_PX - 1));
  const at = (east, north) => {
    const distanceDeg = Math.hypot(east, north);
    return distanceDeg > reachDeg ? null : landAt(travel(station, (Math.atan2(east, north) * 180) / Math.PI, distanceDeg));
  };
  return steps.map((south) => steps.map((east) => at(east, -south)));
}

export async function showEventMap(host, { station, arrivals, rejections }) {
  const quakes = [...rejections.filter(({ event }) => event), ...arrivals].map(({ event, reason }) => {
    const { distanceDeg, azimuthDeg } = course(station, [event.latitude_deg, event.longitude_deg]);
    return { event, reason, distanceDeg, at: polar(distanceDeg, azimuthDeg) };
  });
  const reachDeg = Math.min(Math.max(95, ...quakes.map(({ distanceDeg }) => distanceDeg)) + 8, 180);
  const picture = globe(station, reachDeg, (await loadBasemap()).land);
  const domain = [-reachDeg, reachDeg];
  plot(host, {
    description: "Map of the earthquakes, centred on the station with north up",
    x: { domain },
    y: { domain },
    draw(marks) {
      marks.image(picture, domain, [reachDeg, -reachDeg], ground);
      for (const distanceDeg of [30, 60, 90]) {
        marks.line(Array.from({ length: 91 }, (_, i) => polar(distanceDeg, 4 * i)), "prior");
        marks.label([0, -distanceDeg], `${distanceDeg}°`, { anchor: "middle", dy: 4 });
      }
      for (const { at, event, reason } of quakes) {
        marks.dot(at, Math.max(2.5, 1.6 * ((event.magnitude ?? 6) - 3.8)), reason ? "rejected" : "");
      }
      marks.dot([0, 0], 4.5, "site");
      marks.label([0, 0], "Station", { dx: 8, dy: 4 });
    },
    read(east, north) {
      const quake = quakes[nearest(quakes.map(({ at }) => Math.hypot(at[0] - east, at[1] - north)), 0)];
      if (!quake) return null;
      const { event, reason, distanceDeg, at } = quake;
      const where = `${fixed(distanceDeg)}° away, ${fixed(event.depth_km, 0)} km deep`;
      return { x: at[0], y: at[1], text: `${eventName(event)}\n${where}\n${reason ? `Left out: ${reason}` : "Used"}` };
    },
  });
}
