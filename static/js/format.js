// Numbers and places as people read them.

export const known = (value) => value != null && !Number.isNaN(value);

export function fixed(value, digits = 1) {
  if (!known(value)) return "–";
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) ? `−${text}` : text;
}

export const short = (value) => String(Number(value.toPrecision(10))).replace("-", "−");

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** The same meridian, within 180° of `near`. */
export const wrapLongitude = (longitude, near = 0) => longitude - 360 * Math.round((longitude - near) / 360);

export function place(latitude, longitude, digits = 2) {
  const east = wrapLongitude(longitude);
  const part = (value, signs) => `${Math.abs(value).toFixed(digits)}°${signs[value < 0 ? 1 : 0]}`;
  return `${part(latitude, "NS")}, ${part(east, "EW")}`;
}
