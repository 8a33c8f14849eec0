/* The raw frame and its spectrum, for aligning the instrument. */
/** @import { FrameParcel, Pattern, Range } from "./types.js" */
/** @import { Painting } from "./colours.js" */
import { findRange, paint, steady } from "./colours.js";
import { canvas, element, input, rem, THEME, write } from "./dom.js";
import { duration, number } from "./format.js";
import { beforePaint, handle } from "./gestures.js";
import { Panel } from "./panel.js";
import { Viewport } from "./viewport.js";

const OLD_S = 5;

/** Both peaks of each pattern. @param {Panel} panel @param {Pattern[]} patterns @param {(x: number, y: number) => string} shape */
function outlinePeaks(panel, patterns, shape) {
  const shapes = patterns.flatMap(({ period_px, angle_deg }) =>
    [1, -1].map((sign) => {
      const [q, angle] = [(sign * 2 * Math.PI) / period_px, (angle_deg * Math.PI) / 180];
      const { x, y } = panel.toCanvas({ x: q * Math.cos(angle), y: q * Math.sin(angle) });
      return shape(x, y);
    }),
  );
  return new Path2D(shapes.join(""));
}

/** @param {FrameParcel} frame */
function describe({ peak, most_adu, saturated_pixels }) {
  const light = `brightest pixel ${number(most_adu, 6)} · ${saturated_pixels} saturated`;
  if (!peak) return `No stripes found · ${light}`;
  const period = `${peak.period_um ? `${number(peak.period_um, 4)} µm, ` : ""}${number(peak.period_px, 4)} px`;
  return `Stripes: period ${period} · angle ${Math.round(10 * peak.angle_deg) / 10}° · contrast ${number(peak.contrast, 2)} · ${light}`;
}

export class CameraView {
  panels = ["frame-panel", "spectrum-panel"].map((id) => new Panel(canvas(id), new Viewport()));
  /** Those of the last result. @type {Pattern[]} */ patterns = [];
  redraw = beforePaint(() => this.draw());

  /** @type {{frame: FrameParcel, planes: Float32Array[], cameMs: number} | null} */ #latest = null;
  /** @type {Painting[]} */ #paintings = [];
  /** @type {Range[]} */ #ranges = [];

  constructor() {
    const hand = { cursor: null, anchor: null, step: () => 0, draws: () => false, drawn() {} };
    for (const panel of this.panels) handle(panel, { ...hand, changed: this.redraw });
    element("middle").addEventListener("input", () => this.#paint());
  }

  /** @param {FrameParcel} frame @param {ArrayBuffer[]} parts */
  show(frame, parts) {
    this.#latest = { frame, planes: parts.map((part) => new Float32Array(part)), cameMs: Date.now() };
    this.#paint();
    this.sayAge();
  }

  sayAge() {
    if (!this.#latest) return;
    const age_s = (Date.now() - this.#latest.cameMs) / 1000;
    const words = describe(this.#latest.frame);
    write("alignment", age_s > OLD_S ? `This frame is ${duration(age_s)} old. ${words}` : words);
    this.panels[0].canvas.parentElement?.classList.toggle("old", age_s > OLD_S);
  }

  draw() {
    if (!this.#latest) return;
    const { frame } = this.#latest;
    const middle = input("middle").checked;
    const pixel_um = frame.pixel_size_um;
    const [rows, columns] = frame.shape;
    const [raw, spectrum] = this.panels;
    const binning = frame.bin === 1 ? "" : middle ? ", the middle" : `, binned by ${frame.bin}`;
    raw.viewport.setBounds(middle ? frame.middle : { left: 0, top: 0, width: columns, height: rows });
    raw.draw({
      title: `Raw ${frame.role}, ${columns} × ${rows}${binning} (counts)`,
      painting: this.#paintings[0],
      extent: middle ? frame.middle : frame.whole,
      ruler: pixel_um ? [pixel_um, "µm"] : [1, "px"],
    });
    spectrum.viewport.setBounds({ left: -Math.PI, top: -Math.PI, width: 2 * Math.PI, height: 2 * Math.PI });
    spectrum.draw({
      title: "Spectrum (log₁₀ power)",
      painting: this.#paintings[1],
      extent: frame.spectrum,
      ruler: pixel_um ? [1 / pixel_um, "rad/µm"] : [1, "rad/px"],
      decorate: (panel) => this.#markPeaks(panel, frame),
    });
  }

  /** @param {Panel} panel @param {FrameParcel} frame */
  #markPeaks(panel, { peak }) {
    const [half, r] = [0.35 * rem(), 0.7 * rem()];
    const square = (/** @type {number} */ x, /** @type {number} */ y) =>
      `M${x - half} ${y - half}h${2 * half}v${2 * half}h${-2 * half}z`;
    const ring = (/** @type {number} */ x, /** @type {number} */ y) =>
      `M${x - r} ${y}a${r} ${r} 0 0 0 ${2 * r} 0a${r} ${r} 0 0 0 ${-2 * r} 0`;
    panel.trace(outlinePeaks(panel, this.patterns, square), THEME.accent, 0.08 * rem());
    panel.trace(outlinePeaks(panel, peak ? [peak] : [], ring));
    const key = [...(this.patterns.length ? ["□ the reference's"] : []), ...(peak ? ["○ this frame's"] : [])];
    const { left, top, width, height } = panel.box;
    for (const [i, line] of key.entries())
      panel.label(line, left + width - panel.measure(line), top + height - 1.3 * rem() * i);
  }

  #paint() {
    if (!this.#latest) return;
    const { frame, planes } = this.#latest;
    const middle = input("middle").checked;
    const raw = planes[Number(middle)];
    const floor = findRange([planes[2]], 0.4).low;
    const top = planes[2].reduce((a, b) => (Number.isFinite(b) ? Math.max(a, b) : a), floor + 3);
    const ranges = [findRange([raw], 0.002), { low: floor, high: top }];
    this.#ranges = ranges.map((range, i) => steady(range, this.#ranges[i]));
    this.#paintings = [
      paint(raw, (middle ? frame.middle : frame.whole).columns, "ice", this.#ranges[0]),
      paint(planes[2], frame.spectrum.columns, "ember", this.#ranges[1]),
    ];
    this.redraw();
  }
}
