/* Numbers as people read them. */

export const NOTHING = "–";

/** @param {number | null | undefined} value @returns {value is number} */
export const isKnown = (value) => Number.isFinite(value);

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {number | null | undefined} value */
export function number(value, digits = 3) {
  if (!isKnown(value)) return NOTHING;
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e7);
  return plain ? String(rounded) : rounded.toExponential();
}

/**
 * The error to two digits, and the value to the same place.
 * @param {number | null | undefined} value @param {number | null | undefined} sigma
 */
export function estimate(value, sigma) {
  if (!isKnown(value) || !isKnown(sigma) || sigma <= 0) return number(value, 4);
  const place = Math.floor(Math.log10(Number(sigma.toPrecision(2)))) - 1;
  const lead = Math.floor(Math.log10(Math.max(Math.abs(value), sigma)));
  const power = lead < -4 || lead > 6 ? lead : 0;
  const decimals = clamp(power - place, 0, 12);
  const pair = [value, sigma].map((x) => (x / 10 ** power).toFixed(decimals)).join(" ± ");
  return power ? `(${pair})e${power}` : pair;
}

/** Only all of it is 100%. @param {number} share */
export const percent = (share) => `${share < 1 ? Math.min(Number((100 * share).toFixed(1)), 99.9) : 100}%`;

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 100) return `${Math.max(Math.round(seconds), 0)} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/** The largest of 1, 2, 5, 10 and so on that is not above the limit. @param {number} limit */
export function roundStep(limit) {
  const decade = 10 ** Math.floor(Math.log10(limit));
  return decade * ([5, 2].find((factor) => factor * decade <= limit) ?? 1);
}

/** The daemon's messages start in lower case. @param {string} text */
export const sentence = (text) =>
  text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
