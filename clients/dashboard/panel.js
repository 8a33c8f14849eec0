/* A canvas that shows one picture, with its title, colour bar and scale bar. */
/** @import { Box, Point } from "./types.js" */
/** @import { Painting } from "./colours.js" */
/** @import { Viewport } from "./viewport.js" */
import { drawColourBar } from "./colourbar.js";
import { penOf, rem, THEME } from "./dom.js";
import { number, roundStep } from "./format.js";

const PLATE = "#000b";

/**
 * @typedef {object} Sheet
 * @property {string} title
 * @property {Painting} painting
 * @property {Box} extent where the painting lies, in the viewport's units
 * @property {[number, string]} ruler one of those units in the scale bar's, and the name of that
 * @property {(panel: Panel) => void} [decorate]
 */

export class Panel {
  /** Where the picture is on the canvas, in CSS pixels. @type {Box} */
  box = { left: 0, top: 0, width: 0, height: 0 };
  /** CSS pixels for each unit of the viewport. */
  scale = 1;

  /** @param {HTMLCanvasElement} canvas @param {Viewport} viewport */
  constructor(canvas, viewport) {
    this.canvas = canvas;
    this.viewport = viewport;
    this.pen = penOf(canvas);
  }

  /** @param {Point} point @returns {Point} */
  toCanvas({ x, y }) {
    const { box, scale, viewport } = this;
    return {
      x: box.left + box.width / 2 + (x - viewport.centre.x) * scale,
      y: box.top + box.height / 2 + (y - viewport.centre.y) * scale,
    };
  }

  /** @param {Point} point @returns {Point} */
  fromCanvas({ x, y }) {
    const origin = this.toCanvas({ x: 0, y: 0 });
    return { x: (x - origin.x) / this.scale, y: (y - origin.y) / this.scale };
  }

  /** The arguments of a rectangle on the canvas. @param {Box} box @returns {[number, number, number, number]} */
  place({ left, top, width, height }) {
    const { x, y } = this.toCanvas({ x: left, y: top });
    return [x, y, width * this.scale, height * this.scale];
  }

  /** Whether it is in view. @param {Point} point */
  shows(point) {
    const { x, y } = this.toCanvas(point);
    const { left, top, width, height } = this.box;
    return x >= left && x <= left + width && y >= top && y <= top + height;
  }

  /** A line that shows on any colour. @param {Path2D} path */
  trace(path, colour = "#fff", width = 0.12 * rem()) {
    for (const [style, extra] of /** @type {const} */ ([
      ["#000a", 0.14 * rem()],
      [colour, 0],
    ])) {
      this.pen.strokeStyle = style;
      this.pen.lineWidth = width + extra;
      this.pen.stroke(path);
    }
  }

  /** The width of a label. @param {string} text */
  measure(text) {
    return this.pen.measureText(text).width + 0.6 * rem();
  }

  /** Text on a dark plate, whose bottom left corner is given. @param {string} text @param {number} x @param {number} y */
  label(text, x, y, colour = "#fff") {
    const { pen } = this;
    pen.fillStyle = PLATE;
    pen.fillRect(x, y - 1.3 * rem(), this.measure(text), 1.3 * rem());
    pen.fillStyle = colour;
    pen.fillText(text, x + 0.3 * rem(), y - 0.62 * rem());
  }

  /** @param {Sheet | null} sheet */
  draw(sheet) {
    const { canvas, pen } = this;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (!sheet || !canvas.width || !canvas.height) return;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const upright = this.#arrange();
    const { box } = this;
    pen.font = `600 ${1.05 * rem()}px ${THEME.font}`;
    pen.fillStyle = THEME.ink;
    pen.fillText(sheet.title, box.left, box.top - 0.45 * rem(), canvas.clientWidth - box.left);
    drawColourBar(pen, sheet.painting, box, upright);

    pen.beginPath();
    pen.rect(box.left, box.top, box.width, box.height);
    pen.clip();
    Object.assign(pen, { font: `${0.9 * rem()}px ${THEME.font}`, textAlign: "left", textBaseline: "middle" });
    const { image } = sheet.painting;
    pen.imageSmoothingEnabled = sheet.extent.width * this.scale * devicePixelRatio < 2 * image.width;
    pen.imageSmoothingQuality = "high";
    pen.drawImage(image, ...this.place(sheet.extent));
    sheet.decorate?.(this);
    this.#drawScaleBar(...sheet.ruler);
  }

  /** Puts the colour bar where it leaves the picture more room, and says whether that is at the side. */
  #arrange() {
    const { viewport } = this;
    const top = 1.7 * rem();
    const rooms = [
      { width: this.canvas.clientWidth - 0.6 * rem(), height: this.canvas.clientHeight - top - 2.8 * rem() },
      { width: this.canvas.clientWidth - 8 * rem(), height: this.canvas.clientHeight - top },
    ];
    const fits = rooms.map((r) =>
      Math.min(r.width / viewport.bounds.width, r.height / viewport.bounds.height),
    );
    const upright = fits[1] > fits[0];
    const room = rooms[Number(upright)];
    this.scale = Math.max(...fits, 1e-6) * viewport.zoom;
    const width = Math.min(room.width, viewport.bounds.width * this.scale);
    const height = Math.min(room.height, viewport.bounds.height * this.scale);
    const left = 0.3 * rem() + (room.width - width) / 2;
    this.box = { left, top: top + (room.height - height) / 2, width, height };
    viewport.centre = viewport.within(viewport.centre, width / 2 / this.scale, height / 2 / this.scale);
    return upright;
  }

  /** @param {number} perUnit @param {string} unit */
  #drawScaleBar(perUnit, unit) {
    const { box, pen } = this;
    const size = roundStep((0.3 * box.width * perUnit) / this.scale);
    const length = (size / perUnit) * this.scale;
    const text = `${number(size)} ${unit}`;
    const bottom = box.top + box.height;
    pen.fillStyle = PLATE;
    pen.fillRect(
      box.left,
      bottom - 2.1 * rem(),
      Math.max(length + rem(), this.measure(text) + 0.4 * rem()),
      2.1 * rem(),
    );
    pen.fillStyle = "#fff";
    pen.fillRect(box.left + 0.5 * rem(), bottom - 0.65 * rem(), length, 0.25 * rem());
    pen.fillText(text, box.left + 0.5 * rem(), bottom - 1.3 * rem());
  }
}
