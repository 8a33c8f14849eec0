/* The look that the charts share, on top of Chart.js. */
/** @import { ChartDataset } from "chart.js" */
import { canvas, rem, THEME } from "./dom.js";
import { isKnown, number, roundStep } from "./format.js";

/** @typedef {ChartDataset<"line", {x: number, y: number}[]>} Series */
/** @typedef {{x: number, y: number, sigma?: number}} Sample */

/** A NaN breaks it, and a lone point is a dot. @param {string} label @param {Sample[]} data @param {string} colour @param {Partial<Series>} more @returns {Series} */
export const line = (label, data, colour, more = {}) => ({
  label,
  data,
  borderColor: colour,
  backgroundColor: colour,
  borderWidth: 0.13 * rem(),
  pointRadius: data.map((_, i) => (isKnown(data[i - 1]?.y) || isKnown(data[i + 1]?.y) ? 0 : 0.17 * rem())),
  ...more,
});

/** @param {Sample[]} data @param {Partial<Series>} more */
export const truthLine = (data, more = {}) =>
  line("truth", data, THEME.ink, {
    borderDash: [0.3 * rem(), 0.3 * rem()],
    borderWidth: 0.09 * rem(),
    order: -1,
    ...more,
  });

/** A line in a band of one standard error. @param {string} label @param {Sample[]} data @param {string} colour */
export function band(label, data, colour) {
  const edge = (/** @type {number} */ sign) =>
    data.map(({ x, y, sigma = 0 }) => ({ x, y: y + sign * sigma }));
  const hidden = { borderWidth: 0, pointRadius: 0, backgroundColor: `${colour}55` };
  return [
    line(label, data, colour),
    line(`${label} + error`, edge(1), colour, { ...hidden, fill: "+1" }),
    line(`${label} - error`, edge(-1), colour, hidden),
  ];
}

/** @typedef {{title: string, min?: number, max?: number, logarithmic?: boolean}} Axis */

/** @param {Axis} axis */
function describeAxis({ title, min, max, logarithmic }) {
  const font = { size: 0.85 * rem(), family: THEME.font };
  const callback = (/** @type {string | number} */ value) =>
    logarithmic && Math.abs(Math.log10(Number(value)) % 1) > 1e-9 ? null : number(Number(value), 7);
  const stepSize =
    logarithmic || min === undefined || max === undefined ? undefined : roundStep((max - min) / 2.4);
  return {
    type: logarithmic ? /** @type {const} */ ("logarithmic") : /** @type {const} */ ("linear"),
    min,
    max,
    title: { display: true, text: title, color: THEME.note, font, padding: 0 },
    grid: { color: THEME.rule, tickLength: 0.3 * rem() },
    ticks: {
      color: THEME.note,
      font,
      callback,
      maxRotation: 0,
      maxTicksLimit: 8,
      stepSize,
      includeBounds: false,
    },
  };
}

export class Plot {
  #chart;

  /** @param {string} id */
  constructor(id) {
    this.#chart = new Chart(canvas(id), {
      type: "line",
      data: { datasets: /** @type {Series[]} */ ([]) },
      options: {
        animation: false,
        maintainAspectRatio: false,
        events: [],
        plugins: { legend: { display: false } },
        scales: { x: { display: false }, y: { display: false } },
      },
    });
  }

  /** @param {Series[]} datasets @param {Axis} x @param {Axis} y */
  show(datasets, x, y) {
    this.#chart.data.datasets = datasets;
    this.#chart.options.scales = { x: describeAxis(x), y: describeAxis(y) };
    this.#chart.update();
  }

  clear() {
    this.#chart.data.datasets = [];
    this.#chart.options.scales = { x: { display: false }, y: { display: false } };
    this.#chart.update();
  }
}
