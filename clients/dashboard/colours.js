/* From values to colours. The scales are the daemon's, so they match its previews. */
/** @import { Range, Scales } from "./types.js" */
/** @import { Classes } from "./quantities.js" */
import { makeCanvas, penOf } from "./dom.js";
import { clamp } from "./format.js";

const MISSING = 0x808080;
const SAMPLE_SIZE = 8192;

/** @type {Scales} */
export const scales = {};

/**
 * A picture with its colour bar. `below` and `above` say that values lie beyond the bar's ends.
 * @typedef {object} Painting
 * @property {HTMLCanvasElement} image
 * @property {number[]} colours
 * @property {Range} range
 * @property {boolean} below
 * @property {boolean} above
 * @property {boolean} [missing]
 * @property {boolean} [cyclic]
 * @property {string[]} [names] of classes, which take the range's place
 */

/** @param {number} colour */
export const css = (colour) => `#${colour.toString(16).padStart(6, "0")}`;

/**
 * The range that leaves out a share of the finite values at each end.
 * @param {Float32Array[]} planes @returns {Range}
 */
export function findRange(planes, lowShare = 0.01, highShare = lowShare) {
  const picked = [];
  for (const values of planes) {
    const stride = Math.ceil(values.length / SAMPLE_SIZE);
    /* The place in each stretch wanders, lest it follow a column. */
    for (let i = 0; i < values.length; i += stride) picked.push(values[i + (((i * 0.618034) % stride) | 0)]);
  }
  const sorted = Float32Array.from(picked.filter(Number.isFinite)).sort();
  const last = sorted.length - 1;
  const low = sorted[Math.floor(lowShare * last)] ?? 0;
  const high = sorted[Math.ceil((1 - highShare) * last)] ?? 1;
  const margin = low < high ? 0 : 0.1 * Math.abs(low) || 1;
  return { low: low - margin, high: high + margin };
}

/** Keeps the former range while it is near enough, so that colours do not flicker. @param {Range} range @param {Range} [former] */
export function steady(range, former) {
  const slack = 0.08 * (range.high - range.low);
  const near =
    former && Math.abs(former.low - range.low) < slack && Math.abs(former.high - range.high) < slack;
  return near ? former : range;
}

/**
 * An image of a pixel for each cell.
 * @param {number} columns @param {number} rows @param {(cell: number) => number} colourOf below 0 for none
 */
export function rasterise(columns, rows, colourOf) {
  const image = makeCanvas(columns, rows);
  const pixels = new ImageData(columns, rows);
  const words = new DataView(pixels.data.buffer);
  for (let cell = 0; cell < columns * rows; cell++) {
    const colour = colourOf(cell);
    if (colour >= 0) words.setUint32(4 * cell, (colour << 8) | 255);
  }
  penOf(image).putImageData(pixels, 0, 0);
  return image;
}

/** @param {Float32Array} values @param {number} columns @param {string} scale @param {Range} range @returns {Painting} */
export function paint(values, columns, scale, range) {
  const colours = scales[scale];
  const perUnit = colours.length / (range.high - range.low);
  const seen = { below: false, above: false, missing: false };
  const image = rasterise(columns, values.length / columns, (cell) => {
    const value = values[cell];
    if (value < range.low) seen.below = true;
    else if (value > range.high) seen.above = true;
    else if (Number.isNaN(value)) seen.missing = true;
    const step = clamp(Math.floor((value - range.low) * perUnit), 0, colours.length - 1);
    return Number.isNaN(value) ? MISSING : colours[step];
  });
  return { image, colours, range, cyclic: scale === "cyclic", ...seen };
}

/** @param {Float32Array} values @param {number} columns @param {Classes} classes @returns {Painting} */
export function paintClasses(values, columns, { names, colours, of }) {
  const image = rasterise(columns, values.length / columns, (cell) => colours[of(values[cell])] ?? MISSING);
  return { image, colours, names, range: { low: 0, high: names.length }, below: false, above: false };
}
