/* One result, with those of its maps that were asked for.
 * Places are in pixels from the frame's top left corner, so the first pixel's centre is (0.5, 0.5). */
/** @import { Box, Point, ResultParcel } from "./types.js" */
import { clamp } from "./format.js";
import { FLAGS, unitText } from "./quantities.js";

/** The names of a map, its error and its truth. @param {string} name */
export const familyOf = (name) => [name, `${name}_sigma`, `${name}_true`];

export class Result {
  /** @param {ResultParcel} parcel @param {ArrayBuffer[]} parts */
  constructor({ report, names, age_s }, parts) {
    this.report = report;
    this.madeMs = Date.now() - 1000 * age_s;
    this.maps = new Map(names.map((name, i) => [name, new Float32Array(parts[i])]));
    this.rows = report.shape[0];
    this.columns = report.shape[1];
    this.flags = this.maps.get("flags") ?? new Float32Array(this.rows * this.columns);
    const { x0_px, y0_px, step_px } = report.grid;
    this.step = step_px;
    /** The grid, which overhangs the frame equally on both sides. @type {Box} */
    this.extent = {
      left: x0_px + 0.5 - step_px / 2,
      top: y0_px + 0.5 - step_px / 2,
      width: this.columns * step_px,
      height: this.rows * step_px,
    };
    /** @type {Box} */
    this.frame = {
      left: 0,
      top: 0,
      width: this.extent.width + 2 * this.extent.left,
      height: this.extent.height + 2 * this.extent.top,
    };
  }

  /** Whether the daemon has that map. @param {string} name */
  offers(name) {
    return this.report.maps.some((map) => map.name === name);
  }

  /** A map, its error and its truth; each undefined if it did not come. @param {string} name */
  family(name) {
    return familyOf(name).map((member) => this.maps.get(member));
  }

  /** @param {string} name */
  unit(name) {
    return unitText(this.report.maps.find((map) => map.name === name)?.unit ?? "");
  }

  /** The nearest cell. @param {Point} point */
  cellAt({ x, y }) {
    const column = clamp(Math.floor((x - this.extent.left) / this.step), 0, this.columns - 1);
    const row = clamp(Math.floor((y - this.extent.top) / this.step), 0, this.rows - 1);
    return row * this.columns + column;
  }

  /** @param {number} cell @returns {Point} */
  centreOf(cell) {
    return {
      x: this.extent.left + ((cell % this.columns) + 0.5) * this.step,
      y: this.extent.top + (Math.floor(cell / this.columns) + 0.5) * this.step,
    };
  }

  /** A cell's x and y as users are told them: from the first pixel's centre. @param {number} cell */
  placeUm(cell) {
    const { x, y } = this.centreOf(cell);
    return [x, y].map((px) => (px - 0.5) * this.report.pixel_size_um);
  }

  /** Whether a map's value in a cell counts, as in the daemon's summaries. @param {string} name @param {number} cell */
  counts(name, cell) {
    return !(this.flags[cell] & (FLAGS.invalid | (name === "theta" ? FLAGS.isotropic : 0)));
  }
}
