/* What is drawn on top of a map. */
/** @import { Point } from "./types.js" */
/** @import { Panel } from "./panel.js" */
/** @import { Result } from "./result.js" */
/** @import { Region } from "./regions.js" */
import { findRange, rasterise } from "./colours.js";
import { makeCanvas, penOf, rem } from "./dom.js";
import { number } from "./format.js";
import { FLAGS } from "./quantities.js";

/** The maps that each overlay needs. @type {Record<string, string[]>} */
export const OVERLAY_MAPS = { none: [], ellipses: ["D_major", "D_minor", "theta"], arrows: ["vx", "vy"] };

/** @typedef {{mask: HTMLCanvasElement, name: string, texture: string}} Mark */

const TEXTURES = { hatched: "M-1 9L9-1M-1 1L1-1M7 9L9 7", dotted: "M3.2 4h1.6", solid: "" };

/** The kinds of doubt that a result has, each with its cells. @param {Result} result @param {string} map @returns {Mark[]} */
export function findMarks({ flags, columns, rows }, map) {
  const kinds = [
    { bits: map === "theta" ? FLAGS.isotropic : 0, name: "pale: isotropic", texture: TEXTURES.solid },
    { bits: FLAGS.caveat, name: "dotted: weak or negative", texture: TEXTURES.dotted },
    { bits: FLAGS.doubtful, name: "hatched: doubtful", texture: TEXTURES.hatched },
  ];
  return kinds.flatMap(({ bits, name, texture }) => {
    const applies = (/** @type {number} */ value) => value & bits && !(value & FLAGS.noValue);
    if (!bits || !flags.some(applies)) return [];
    return {
      mask: rasterise(columns, rows, (cell) => (applies(flags[cell]) ? 0xdadada : -1)),
      name,
      texture,
    };
  });
}

/** @param {string} texture */
function makeTile(texture) {
  const side = Math.round(0.55 * rem() * devicePixelRatio);
  const tile = makeCanvas(side, side);
  const pen = penOf(tile);
  pen.scale(side / 8, side / 8);
  pen.lineCap = "round";
  for (const [colour, width] of /** @type {const} */ ([
    ["#000", 3],
    ["#fff", 1.3],
  ])) {
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.stroke(new Path2D(texture));
  }
  return tile;
}

/** @param {Panel} panel @param {Result} result @param {Mark} mark */
export function drawMark(panel, result, { mask, texture }) {
  const { width, height } = panel.canvas;
  const layer = makeCanvas(width, height);
  const pen = penOf(layer);
  pen.imageSmoothingEnabled = result.step * panel.scale * devicePixelRatio < 1;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.drawImage(mask, ...panel.place(result.extent));
  if (texture) {
    pen.resetTransform();
    pen.globalCompositeOperation = "source-in";
    pen.fillStyle = pen.createPattern(makeTile(texture), "repeat") ?? "#fff";
    pen.fillRect(0, 0, width, height);
  }
  panel.pen.drawImage(layer, 0, 0, width / devicePixelRatio, height / devicePixelRatio);
}

/**
 * Evenly spread valid cells that are in view, and their distance on the canvas.
 * @param {Panel} panel @param {Result} result @param {number} least_rem
 */
function spreadCells(panel, result, least_rem) {
  const stride = Math.ceil((least_rem * rem()) / (result.step * panel.scale));
  const cells = [];
  for (let row = stride >> 1; row < result.rows; row += stride)
    for (let column = stride >> 1; column < result.columns; column += stride) {
      const cell = row * result.columns + column;
      if (result.counts("D", cell) && panel.shows(result.centreOf(cell))) cells.push(cell);
    }
  return { cells, spacing: stride * result.step * panel.scale };
}

/**
 * The axes are as D_major to D_minor. Ellipses grow with the anisotropy, so that they hide little where they
 * say little, and a cell that is isotropic within its error gets a dot.
 * @param {Panel} panel @param {Result} result @param {Float32Array[]} maps
 */
function drawEllipses(panel, result, [major, minor, theta]) {
  const { cells, spacing } = spreadCells(panel, result, 1.1);
  const path = new Path2D();
  for (const cell of cells.filter((cell) => major[cell] > 0)) {
    const { x, y } = panel.toCanvas(result.centreOf(cell));
    const ratio = result.flags[cell] & FLAGS.isotropic ? 1 : Math.max(minor[cell] / major[cell], 0);
    const long = spacing * Math.min(0.07 + 0.65 * (1 - ratio), 0.48);
    const angle = (theta[cell] * Math.PI) / 180 || 0;
    path.moveTo(x + long * Math.cos(angle), y + long * Math.sin(angle));
    path.ellipse(x, y, long, long * ratio, angle, 0, 2 * Math.PI);
  }
  Object.assign(panel.pen, { fillStyle: "#fffd", strokeStyle: "#0009", lineWidth: 0.1 * rem() });
  panel.pen.stroke(path);
  panel.pen.fill(path);
  return "ellipses: axes as fast to slow D";
}

/** @param {Panel} panel @param {Result} result @param {Float32Array[]} maps */
function drawArrows(panel, result, [vx, vy]) {
  const { cells, spacing } = spreadCells(panel, result, 1.6);
  const fast = findRange([vx.map((x, cell) => Math.hypot(x, vy[cell]))], 0.05).high;
  const path = new Path2D();
  for (const cell of cells) {
    const { x, y } = panel.toCanvas(result.centreOf(cell));
    const length = 0.8 * spacing * Math.min(Math.hypot(vx[cell], vy[cell]) / fast, 1);
    const turn = new DOMMatrix().translate(x, y).rotateFromVector(vx[cell], vy[cell]).scale(length);
    if (length > 0) path.addPath(new Path2D("M-.5 0H.5M.2-.2L.5 0L.2.2"), turn);
  }
  panel.trace(path, "#fff", 0.09 * rem());
  return `a full arrow: ≥ ${number(fast, 2)} µm/s`;
}

/** Gives the words that explain it, if it could be drawn. @param {Panel} panel @param {Result} result @param {string} overlay */
export function drawOverlay(panel, result, overlay) {
  const maps = OVERLAY_MAPS[overlay].flatMap((name) => result.maps.get(name) ?? []);
  if (!maps.length || maps.length < OVERLAY_MAPS[overlay].length) return [];
  return [(overlay === "arrows" ? drawArrows : drawEllipses)(panel, result, maps)];
}

/** @param {Panel} panel @param {Region} region */
export function drawRegion(panel, region) {
  const place = panel.place(region.box);
  const path = new Path2D();
  path.rect(...place);
  panel.trace(path, region.colour);
  if (region.name)
    panel.label(region.name, place[0], Math.max(place[1], panel.box.top + 1.3 * rem()), region.colour);
}

/** A ring marks its start. @param {Panel} panel @param {Point[]} ends */
export function drawLine(panel, ends) {
  const [from, to] = ends.map((end) => panel.toCanvas(end));
  const path = new Path2D(`M${to.x} ${to.y}L${from.x} ${from.y}`);
  path.moveTo(from.x + 0.25 * rem(), from.y);
  path.arc(from.x, from.y, 0.25 * rem(), 0, 2 * Math.PI);
  panel.trace(path);
}

/** @param {Panel} panel @param {Point} point */
export function drawCursor(panel, point) {
  const { x, y } = panel.toCanvas(point);
  const [gap, arm] = [0.35 * rem(), 0.6 * rem()];
  const arms = [-1, 1].map((s) => `M${x + s * gap} ${y}h${s * arm}M${x} ${y + s * gap}v${s * arm}`);
  panel.trace(new Path2D(arms.join("")));
}
