/* Which part of a picture is in view. Panels that share one zoom and pan together. */
/** @import { Box, Point } from "./types.js" */
import { clamp } from "./format.js";

const MOST_ZOOM = 256;

export class Viewport {
  /** @type {Box} */ bounds = { left: 0, top: 0, width: 1, height: 1 };
  /** @type {Point} */ centre = { x: 0.5, y: 0.5 };
  zoom = 1;

  /** Starts afresh if they differ from the present ones. @param {Box} bounds */
  setBounds({ left, top, width, height }) {
    const bounds = { left, top, width, height };
    if (JSON.stringify(bounds) === JSON.stringify(this.bounds)) return false;
    this.bounds = bounds;
    this.fit();
    return true;
  }

  fit() {
    const { left, top, width, height } = this.bounds;
    this.zoom = 1;
    this.centre = { x: left + width / 2, y: top + height / 2 };
  }

  /** @param {number} factor @param {Point} fixed the point that stays where it is */
  zoomBy(factor, fixed = this.centre) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    const shrink = this.zoom / zoom;
    this.zoom = zoom;
    this.centre = {
      x: fixed.x + (this.centre.x - fixed.x) * shrink,
      y: fixed.y + (this.centre.y - fixed.y) * shrink,
    };
  }

  /** @param {number} x @param {number} y */
  panBy(x, y) {
    this.centre = { x: this.centre.x + x, y: this.centre.y + y };
  }

  /** The nearest point that is at least so far inside. @param {Point} point @returns {Point} */
  within({ x, y }, marginX = 0, marginY = marginX) {
    const { left, top, width, height } = this.bounds;
    return {
      x: clamp(x, left + marginX, left + width - marginX),
      y: clamp(y, top + marginY, top + height - marginY),
    };
  }
}
