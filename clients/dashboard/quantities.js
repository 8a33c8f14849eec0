/* What the maps and their flags mean, and how each is coloured. docs/results.md is the source. */

export const FLAGS = { noValue: 127, doubtful: 384, invalid: 511, caveat: 1536, isotropic: 2048 };

const FLAG_WORDS = [
  "dark",
  "no fringe",
  "no fringe in the reference",
  "saturated or unusable pixels",
  "window too small",
  "outside the tracer's curve",
  "masked",
  "a few saturated pixels",
  "harmonics may outweigh the error",
  "weak fringe",
  "negative",
  "isotropic",
];

/** @param {number} flags */
export const flagWords = (flags) => FLAG_WORDS.filter((_, bit) => flags & (1 << bit));

/**
 * @typedef {object} Classes
 * @property {string[]} names
 * @property {number[]} colours
 * @property {(value: number) => number} of
 */

/** @type {Classes} */
const FLAG_CLASSES = {
  names: ["sound", "weak or < 0", "doubtful", "no value"],
  colours: [0x2b6f77, 0xe9dc8a, 0xe8743b, 0x808080],
  of: (flags) => (flags & FLAGS.noValue ? 3 : flags & FLAGS.doubtful ? 2 : flags & FLAGS.caveat ? 1 : 0),
};

/** @type {Classes} */
const VERDICT_CLASSES = {
  names: ["Brownian", "immobile", "anomalous", "confined", "undecided", "none"],
  colours: [0x2b6f77, 0xe8743b, 0xe9dc8a, 0xa77be0, 0x9fc9ee, 0x6b2d3a],
  of: (verdict) => verdict,
};

/** @typedef {{title: string, symbol: string, scale: string, classes?: Classes}} Quantity */

/** @type {Record<string, Partial<Quantity>>} */
const KNOWN = {
  D: { title: "Diffusivity D" },
  D_major: { title: "D along the fast axis" },
  D_minor: { title: "D along the slow axis" },
  Dxy: { scale: "diverging" },
  A: { title: "Anisotropy A", scale: "ember" },
  theta: { title: "Fast axis θ", symbol: "θ", scale: "cyclic" },
  vx: { title: "Flow vx, to the right", scale: "diverging" },
  vy: { title: "Flow vy, downwards", scale: "diverging" },
  intensity: { title: "Intensity", scale: "ice" },
  chi2: { title: "Misfit χ²", symbol: "χ²", scale: "ember" },
  flags: { title: "Flags", classes: FLAG_CLASSES },
  verdict: { title: "Transport verdict", classes: VERDICT_CLASSES },
};

/** @param {string} name @returns {Quantity} */
export const quantity = (name) => ({
  title: name.startsWith("R_") ? `Response ${name}` : name,
  symbol: name,
  scale: "ocean",
  ...KNOWN[name],
});

/** @param {string} unit */
export const unitText = (unit) => unit.replace("um", "µm").replace("^2", "²").replace("deg", "°");

/** @param {string} text @param {string} unit */
export const withUnit = (text, unit) => (unit ? `${text}${unit === "°" ? "" : " "}${unit}` : text);

/** @param {string} symbol @param {string} unit */
export const axisTitle = (symbol, unit) => (unit ? `${symbol} (${unit})` : symbol);
