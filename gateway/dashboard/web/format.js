const UNITS = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"], [1, "ns"]];

// Nanoseconds, to three significant digits.
export function duration(nanos) {
  if (nanos === null || nanos === undefined) return "–";
  const rounded = Number(nanos.toPrecision(3));
  if (rounded === 0) return "0";
  const [size, unit] = UNITS.find(([size]) => Math.abs(rounded) >= size) ?? UNITS.at(-1);
  return `${Number((rounded / size).toPrecision(3))}\u00a0${unit}`;
}

const TIME_OF_DAY = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
export const clock = (millis) => TIME_OF_DAY.format(millis);

export function age(millis) {
  const seconds = Math.max(Math.round(millis / 1000), 0);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export const number = (value) => String(Number(value.toPrecision(5)));

export const sentence = (text) => text[0].toUpperCase() + text.slice(1);
