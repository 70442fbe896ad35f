// Reading a place as people type or paste it: "-23.7, 133.9", "23.7S 133.9E", "23°42′S 133°52′E", "E133.9 S23.7".

const NUMBER = String.raw`\d+(?:\.\d+)?`;
const ANGLE = String.raw`([-+]?)(${NUMBER})(?: (${NUMBER}))?(?: (${NUMBER}))?`;
const SPELLINGS = [
  new RegExp(`^${ANGLE} ?(?<first>[NSEW])[ ,]*${ANGLE} ?(?<second>[NSEW])$`),
  new RegExp(`^(?<first>[NSEW]) ?${ANGLE}[ ,]*(?<second>[NSEW]) ?${ANGLE}$`),
];

function degrees(text) {
  const [, sign, whole, minutes = 0, seconds = 0] = text.match(ANGLE);
  if (minutes >= 60 || seconds >= 60) return NaN;
  return (sign === "-" ? -1 : 1) * (Number(whole) + minutes / 60 + seconds / 3600);
}

function tidy(typed) {
  let text = typed.toUpperCase().replace(/[−–]/g, "-").replace(/[°º′’'″”"()]/g, " ");
  const decimalCommas = !text.includes(".") && (text.match(/\d,\d/g)?.length === 2 || /\d,\d.*;|;.*\d,\d/.test(text));
  if (decimalCommas) text = text.replace(/(\d),(\d)/g, "$1.$2");
  return text.replace(/\s*[,;/]\s*/g, ",").replace(/\s+/g, " ").trim();
}

/** Every [latitude, longitude] that the text can mean, latitude-first before longitude-first. */
export function readCoordinates(typed) {
  const text = tidy(typed);
  const angles = (text.match(new RegExp(ANGLE, "g")) ?? []).map(degrees);
  const letters = SPELLINGS.map((spelling) => text.match(spelling)?.groups).find(Boolean);
  let readings = [];
  if (letters) {
    const by = { [letters.first]: Math.abs(angles[0]), [letters.second]: Math.abs(angles[1]) };
    readings = [[by.N ?? -by.S, by.E ?? -by.W]];
  } else if (/^[-+\d., ]+$/.test(text)) {
    const pair = text.includes(",") ? angles : text.split(" ").map(Number);
    if (pair.length === 2) readings = pair[0] === pair[1] ? [pair] : [pair, [pair[1], pair[0]]];
  }
  return readings.filter(([latitude, longitude]) => Math.abs(latitude) <= 90 && longitude >= -180 && longitude <= 360);
}
