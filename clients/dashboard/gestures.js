/* The pointer and the keyboard on a panel. Whatever one can do, so can the other. */
/** @import { Point } from "./types.js" */
/** @import { Panel } from "./panel.js" */
import { clamp } from "./format.js";

export const ZOOM_STEP = 1.5;

/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * What the panels of one viewport share.
 * @typedef {object} Hand
 * @property {Point | null} cursor
 * @property {Point | null} anchor where a drawing began
 * @property {() => number} step how far an arrow key moves the cursor; 0 if it pans
 * @property {() => boolean} draws whether dragging draws, rather than pans
 * @property {(from: Point, to: Point) => void} drawn
 * @property {() => void} changed
 */

/** @param {Hand} hand */
function finishDrawing(hand) {
  if (hand.anchor && hand.cursor) hand.drawn(hand.anchor, hand.cursor);
  hand.anchor = null;
}

/** @param {Panel} panel @param {Hand} hand */
function followPointer(panel, hand) {
  const { canvas, viewport } = panel;
  /** @type {Point | null} */ let grip = null;
  /** @param {MouseEvent} event */
  const locate = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return panel.fromCanvas({ x: event.clientX - left, y: event.clientY - top });
  };
  canvas.addEventListener("pointerdown", (event) => {
    const point = locate(event);
    if (event.button || !panel.shows(point)) return;
    canvas.setPointerCapture(event.pointerId);
    hand.cursor = point;
    if (hand.draws()) hand.anchor = point;
    else grip = point;
    hand.changed();
  });
  canvas.addEventListener("pointermove", (event) => {
    const point = locate(event);
    if (grip) viewport.panBy(grip.x - point.x, grip.y - point.y);
    else hand.cursor = hand.anchor || panel.shows(point) ? viewport.within(point) : null;
    hand.changed();
  });
  canvas.addEventListener("lostpointercapture", () => {
    grip = null;
    finishDrawing(hand);
    hand.changed();
  });
  canvas.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "mouse") hand.cursor = null;
    hand.changed();
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    viewport.zoomBy(ZOOM_STEP ** clamp(-event.deltaY / 100, -1, 1), locate(event));
    hand.changed();
  });
}

/** @param {Panel} panel @param {Hand} hand @param {number[]} direction @param {number} times */
function move(panel, hand, [right, down], times) {
  const { viewport } = panel;
  const step = hand.step() * times;
  if (!step) {
    const stride = (0.1 * panel.box.width) / panel.scale;
    viewport.panBy(right * stride, down * stride);
    return;
  }
  const from = hand.cursor ?? viewport.centre;
  hand.cursor = viewport.within({ x: from.x + right * step, y: from.y + down * step });
  if (!panel.shows(hand.cursor)) viewport.centre = hand.cursor;
}

/** Says whether the key has a meaning. @param {Panel} panel @param {Hand} hand @param {KeyboardEvent} event */
function press(panel, hand, { key, shiftKey }) {
  const { viewport } = panel;
  if (key in ARROWS) move(panel, hand, ARROWS[key], shiftKey ? 10 : 1);
  else if (key === "+" || key === "=") viewport.zoomBy(ZOOM_STEP, hand.cursor ?? undefined);
  else if (key === "-") viewport.zoomBy(1 / ZOOM_STEP, hand.cursor ?? undefined);
  else if (key === "0") viewport.fit();
  else if (key === "Escape") hand.anchor = hand.cursor = null;
  else if (key === "Enter" && hand.anchor) finishDrawing(hand);
  else if (key === "Enter" && hand.draws()) hand.anchor = hand.cursor ??= viewport.centre;
  else return false;
  return true;
}

/** @param {Panel} panel @param {Hand} hand */
export function handle(panel, hand) {
  followPointer(panel, hand);
  panel.canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !press(panel, hand, event)) return;
    event.preventDefault();
    hand.changed();
  });
  new ResizeObserver(() => hand.changed()).observe(panel.canvas);
}

/** Gives a function that has the action run once before the next paint. @param {() => void} action */
export function beforePaint(action) {
  let due = false;
  return () => {
    if (due) return;
    due = true;
    requestAnimationFrame(() => {
      due = false;
      action();
    });
  };
}
