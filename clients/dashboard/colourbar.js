/* A panel's colour bar. */
/** @import { Box } from "./types.js" */
/** @import { Painting } from "./colours.js" */
import { css, rasterise } from "./colours.js";
import { rem, THEME } from "./dom.js";
import { clamp, number, roundStep } from "./format.js";

/** Each is a share of the bar's length, and a label. @param {Painting} painting @param {number} most @returns {[number, string][]} */
function findTicks({ range: { low, high }, names, cyclic }, most) {
  if (names) return names.map((name, i) => [(i + 0.5) / names.length, name]);
  const step = cyclic ? 45 : roundStep((2.2 * (high - low)) / most);
  const first = Math.ceil(low / step);
  const count = Math.min(Math.floor(high / step) - first + 1, 20);
  const values = Array.from({ length: count }, (_, i) => (first + i) * step);
  return values.map((value) => [(value - low) / (high - low), number(value, 8)]);
}

/** @param {CanvasRenderingContext2D} pen @param {number} base @param {number} tip @param {number} thickness @param {number} colour */
function drawArrowhead(pen, base, tip, thickness, colour) {
  pen.fillStyle = css(colour);
  const head = new Path2D(`M${base} 0L${tip} ${thickness / 2}L${base} ${thickness}`);
  pen.stroke(head);
  pen.fill(head);
}

/**
 * Draws it along a picture's right side if `upright`, and else under it.
 * @param {CanvasRenderingContext2D} pen @param {Painting} painting @param {Box} picture @param {boolean} upright
 */
export function drawColourBar(pen, painting, picture, upright) {
  const { colours } = painting;
  const thickness = 0.75 * rem();
  const gap = 0.45 * rem();
  const length = (upright ? picture.height : picture.width) - 2 * thickness;
  const x = picture.left + (upright ? picture.width + gap : thickness);
  const y = picture.top + picture.height + (upright ? -thickness : gap);

  pen.save();
  pen.translate(x, y);
  if (upright) pen.rotate(-Math.PI / 2);
  Object.assign(pen, { imageSmoothingEnabled: false, strokeStyle: THEME.rule, lineWidth: 2 });
  pen.strokeRect(0, 0, length, thickness);
  const strip = rasterise(colours.length, 1, (i) => colours[i]);
  pen.drawImage(strip, 0, 0, length, thickness);
  if (painting.below) drawArrowhead(pen, 0, -thickness, thickness, colours[0]);
  if (painting.above) drawArrowhead(pen, length, length + thickness, thickness, colours[colours.length - 1]);
  pen.restore();

  pen.font = `${0.9 * rem()}px ${THEME.font}`;
  pen.fillStyle = THEME.note;
  pen.textAlign = upright ? "left" : "center";
  pen.textBaseline = upright ? "middle" : "top";
  const ticks = findTicks(painting, clamp(length / ((upright ? 3 : 4.5) * rem()), 3, 7));
  const tick = 0.25 * rem();
  for (const [share, label] of ticks) {
    if (upright) {
      pen.fillRect(x + thickness, y - share * length - 0.5, tick, 1);
      pen.fillText(label, x + thickness + 2 * tick, y - share * length);
    } else {
      pen.fillRect(x + share * length - 0.5, y + thickness, 1, tick);
      pen.fillText(label, x + share * length, y + thickness + 1.6 * tick, length / ticks.length);
    }
  }
}
