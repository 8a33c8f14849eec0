/* The chosen map, beside its error and its truth. */
/** @import { Point, Range } from "./types.js" */
/** @import { Painting } from "./colours.js" */
/** @import { Result } from "./result.js" */
/** @import { Regions } from "./regions.js" */
import { findRange, paint, paintClasses, steady } from "./colours.js";
import { canvas, chosen, element, input, offer, select, write } from "./dom.js";
import { estimate, number } from "./format.js";
import { beforePaint, handle } from "./gestures.js";
import * as overlays from "./overlays.js";
import { Panel } from "./panel.js";
import { axisTitle, flagWords, quantity, withUnit } from "./quantities.js";
import { boxBetween } from "./regions.js";
import { familyOf } from "./result.js";
import { Viewport } from "./viewport.js";

const HALF_TURN = { low: 0, high: 180 };

/** Ends that leave no range are ignored, as they may be half typed. @param {Range} range */
function withTypedEnds(range) {
  const [low, high] = ["low", "high"].map((id) => input(id).valueAsNumber);
  const typed = { low: Number.isNaN(low) ? range.low : low, high: Number.isNaN(high) ? range.high : high };
  return typed.low < typed.high ? typed : range;
}

export class MapView {
  viewport = new Viewport();
  panels = ["value-panel", "sigma-panel", "truth-panel"].map((id) => new Panel(canvas(id), this.viewport));
  /** @type {Result | null} */ result = null;
  /** The map on show, which lags the choice until its values have come. */ name = "D";
  /** The values that the histogram spans. @type {Range} */ span = { low: 0, high: 1 };
  /** The profile's ends, if the user has drawn them. @type {Point[] | null} */ line = null;
  redraw = beforePaint(() => this.draw());

  /** @type {(Painting | undefined)[]} */ #paintings = [];
  /** @type {overlays.Mark[]} */ #marks = [];
  /** @type {Map<string, Range>} */ #ranges = new Map();
  #regions;
  #onChange;
  /** @type {import("./gestures.js").Hand} */
  #hand = {
    cursor: null,
    anchor: null,
    step: () => this.result?.step ?? 1,
    draws: () => this.result !== null && chosen("tool") !== "pan",
    drawn: (from, to) => this.#keepDrawing(from, to),
    changed: this.redraw,
  };

  /** @param {Regions} regions @param {() => void} onChange called when the charts would differ */
  constructor(regions, onChange) {
    this.#regions = regions;
    this.#onChange = onChange;
    for (const panel of this.panels) handle(panel, this.#hand);
    for (const id of ["low", "high", "marks"])
      element(id).addEventListener("input", () => this.show(this.result));
  }

  /** The names of the maps that it needs. */
  wanted() {
    const name = select("map").value;
    const overlay = overlays.OVERLAY_MAPS[select("overlay").value];
    return [...new Set([...familyOf(name), "flags", ...overlay])];
  }

  /** @param {Result | null} result */
  show(result) {
    if (result) this.#offerChoices(result);
    const name = select("map").value;
    if (result && !result.maps.has(name)) return;
    if (name !== this.name) {
      input("low").value = input("high").value = "";
      this.name = name;
    }
    this.result = result;
    if (result && this.viewport.setBounds(result.frame)) this.line = null;
    this.#paintings = result ? this.#paint(result) : [];
    this.#marks =
      result && input("marks").checked && name !== "flags" ? overlays.findMarks(result, name) : [];
    for (const [i, panel] of this.panels.entries()) panel.canvas.hidden = i > 0 && !this.#paintings[i];
    this.redraw();
    this.#onChange();
  }

  draw() {
    const { result } = this;
    write("readout", result && this.#hand.cursor ? this.#describe(result, this.#hand.cursor) : "");
    if (!result) write("key", "");
    const { title, symbol } = quantity(this.name);
    const titles = [title, `Standard error of ${symbol}`, `True ${symbol}`];
    for (const [i, panel] of this.panels.entries()) {
      const painting = this.#paintings[i];
      if (!result || !painting) panel.draw(null);
      else
        panel.draw({
          title: axisTitle(titles[i], result.unit(this.name)),
          painting,
          extent: result.extent,
          ruler: [result.report.pixel_size_um, "µm"],
          decorate: () => this.#decorate(panel, result, i),
        });
    }
  }

  /** @param {Result} result */
  #offerChoices(result) {
    const names = result.report.maps.map((map) => map.name).filter((name) => !/_(sigma|true)$/.test(name));
    const ordered = ["D", ...names.filter((name) => name !== "D")];
    const options = ordered.map((name) => [name, quantity(name).title]);
    offer(select("map"), options);
    for (const option of select("overlay").options) {
      option.disabled = !overlays.OVERLAY_MAPS[option.value].every((name) => result.offers(name));
      if (option.disabled && option.selected) select("overlay").value = "none";
    }
  }

  /** @param {string} name @param {Range} found */
  #steady(name, found) {
    const range = steady(found, this.#ranges.get(name));
    this.#ranges.set(name, range);
    return range;
  }

  /** The colour bar's range, and the histogram's. @param {string} scale @param {Float32Array[]} planes */
  #chooseRanges(scale, planes) {
    if (scale === "cyclic") return [HALF_TURN, HALF_TURN];
    const { low, high } = this.#steady(this.name, findRange(planes));
    const [reach, tail] = [Math.max(-low, high), 0.15 * (high - low)];
    const bar = scale === "diverging" ? { low: -reach, high: reach } : { low, high };
    return [bar, { low: low - tail, high: high + tail }].map(withTypedEnds);
  }

  /** The truth has the estimate's colours. @param {Result} result */
  #paint(result) {
    const [values, sigma, truth] = result.family(this.name);
    const { scale, classes } = quantity(this.name);
    input("low").disabled = input("high").disabled = Boolean(classes) || scale === "cyclic";
    if (!values) return [];
    if (classes) return [paintClasses(values, result.columns, classes)];
    const [range, span] = this.#chooseRanges(scale, truth ? [values, truth] : [values]);
    this.span = span;
    /* A few faint cells can have errors far above the rest. */
    const errors = sigma && this.#steady(`${this.name}_sigma`, findRange([sigma], 0.01, 0.05));
    return [
      paint(values, result.columns, scale, range),
      errors && paint(sigma, result.columns, "ember", errors),
      truth && paint(truth, result.columns, scale, range),
    ];
  }

  /** @param {Panel} panel @param {Result} result @param {number} index */
  #decorate(panel, result, index) {
    const { anchor, cursor } = this.#hand;
    const marks = index < 2 ? this.#marks : [];
    for (const mark of marks) overlays.drawMark(panel, result, mark);
    const key = index ? [] : overlays.drawOverlay(panel, result, select("overlay").value);
    for (const region of this.#regions.list) overlays.drawRegion(panel, region);
    if (this.line) overlays.drawLine(panel, this.line);
    if (anchor && cursor && chosen("tool") === "line") overlays.drawLine(panel, [anchor, cursor]);
    else if (anchor && cursor)
      overlays.drawRegion(panel, { name: "", box: boxBetween(anchor, cursor), colour: "#fff" });
    if (cursor) overlays.drawCursor(panel, result.centreOf(result.cellAt(cursor)));
    if (this.#paintings[0]?.missing) key.push("grey: no value");
    if (!index) write("key", [...marks.map((mark) => mark.name), ...key].join(" · "));
  }

  /** A click with the line tool removes the line. @param {Point} from @param {Point} to */
  #keepDrawing(from, to) {
    const step = this.result?.step ?? 1;
    const box = boxBetween(from, to);
    if (chosen("tool") === "line") this.line = Math.hypot(box.width, box.height) < step ? null : [from, to];
    else if (box.width && box.height) this.#regions.add(box);
    this.#onChange();
  }

  /** @param {Result} result @param {Point} point */
  #describe(result, point) {
    const cell = result.cellAt(point);
    const [value, sigma, truth] = result.family(this.name).map((plane) => plane?.[cell]);
    const { symbol, classes } = quantity(this.name);
    const shown =
      classes?.names[classes.of(value ?? Number.NaN)] ??
      withUnit(estimate(value, sigma), result.unit(this.name));
    const [x_um, y_um] = result.placeUm(cell).map((um) => number(um, 4));
    return [
      Number.isNaN(value) ? `${symbol} has no value` : `${symbol} = ${shown}`,
      ...(truth === undefined ? [] : [`true ${number(truth, 5)}`]),
      `x ${x_um}, y ${y_um} µm`,
      ...flagWords(result.flags[cell]),
    ].join(" · ");
  }
}
