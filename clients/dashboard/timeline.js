/* The median D of the field and of each region over time, as far as this page has seen it. */
/** @import { Summary } from "./types.js" */
/** @import { Region } from "./regions.js" */
/** @import { Result } from "./result.js" */
import { select, THEME } from "./dom.js";
import { band, Plot, truthLine } from "./plot.js";
import { readRegions, spell } from "./regions.js";

const KEPT_MS = 3600e3;
const LEAST_SPACING_MS = 200;
const MOST_DRAWN = 300;
const WHOLE_FIELD = "whole field";

/**
 * An entry with no areas is a break in the lines.
 * @typedef {{D: number, sigma: number, truth: number}} Reading
 * @typedef {{ms: number, set?: number, areas?: Map<string, Reading>}} Entry
 */

/** @param {Summary | undefined} summary @returns {Reading} */
const read = (summary) => ({
  D: summary?.D_median ?? Number.NaN,
  sigma: summary?.D_median_sigma ?? Number.NaN,
  truth: summary?.D_true_median ?? Number.NaN,
});

export class Timeline {
  /** @type {Entry[]} */ entries = [];
  #plot = new Plot("timeline");

  /** @param {Result} result */
  add({ report, madeMs }) {
    const last = this.entries.findLast((entry) => entry.areas);
    if (last && (madeMs - last.ms < LEAST_SPACING_MS || (last.set === report.set && madeMs - last.ms < 2000)))
      return;
    const areas = new Map([[WHOLE_FIELD, read(report.summary)]]);
    for (const region of readRegions(report.settings.analysis.regions))
      areas.set(spell(region), read(report.summary.regions?.[region.name]));
    this.entries.push({ ms: madeMs, set: report.set, areas });
    while (this.entries[0].ms < madeMs - KEPT_MS) this.entries.shift();
  }

  /** Breaks the lines, since results may have gone by unseen. */
  interrupt() {
    const last = this.entries.at(-1);
    if (last?.areas) this.entries.push({ ms: last.ms });
  }

  /** @param {Region[]} regions */
  draw(regions) {
    if (!this.entries.length) return;
    const span_s = Number(select("span").value);
    const unit_s = span_s > 60 ? 60 : 1;
    const now = Date.now();
    const slot = (/** @type {Entry} */ entry) => Math.floor((entry.ms * MOST_DRAWN) / (1000 * span_s));
    const drawn = this.entries.filter(
      (entry, i, all) =>
        entry.ms > now - 1000 * span_s && (!i || !entry.areas || slot(entry) !== slot(all[i - 1])),
    );
    const samples = (/** @type {string} */ key, /** @type {"D" | "truth"} */ which = "D") =>
      drawn.map(({ ms, areas }) => {
        const reading = areas?.get(key) ?? read(undefined);
        return { x: (ms - now) / 1000 / unit_s, y: reading[which], sigma: reading.sigma };
      });
    this.#plot.show(
      [
        ...band(WHOLE_FIELD, samples(WHOLE_FIELD), THEME.accent),
        truthLine(samples(WHOLE_FIELD, "truth")),
        ...regions.flatMap((region) => band(region.name, samples(spell(region)), region.colour)),
      ],
      { title: `time (${unit_s > 1 ? "min" : "s"})`, min: -span_s / unit_s, max: 0 },
      { title: "D (µm²/s)" },
    );
  }
}
