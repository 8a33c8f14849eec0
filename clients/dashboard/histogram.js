/* The histogram of the map on show, over its valid cells. */
/** @import { MapView } from "./maps.js" */
import { THEME, write } from "./dom.js";
import { line, Plot, truthLine } from "./plot.js";
import { axisTitle, quantity } from "./quantities.js";

const BINS = 40;
const plot = new Plot("histogram");

/** @param {MapView} view */
export function drawHistogram({ result, name, span: { low, high } }) {
  const [values, , truth] = result?.family(name) ?? [];
  if (!result || !values || quantity(name).classes) {
    write("histogram-note", "");
    plot.clear();
    return;
  }
  const width = (high - low) / BINS;
  const count = (/** @type {Float32Array} */ plane) => {
    const bins = Array.from({ length: BINS }, (_, i) => ({ x: low + (i + 0.5) * width, y: 0 }));
    let beyond = 0;
    for (let cell = 0; cell < plane.length; cell++) {
      if (!result.counts(name, cell) || Number.isNaN(plane[cell])) continue;
      const bin = bins[Math.floor((plane[cell] - low) / width)];
      if (bin) bin.y++;
      else beyond++;
    }
    return { bins, beyond };
  };
  const { bins, beyond } = count(values);
  const stepped = /** @type {const} */ ("middle");
  const notes = [truth && "dashed: truth", beyond && `${beyond} beyond`];
  write("histogram-note", notes.filter(Boolean).join(" · "));
  plot.show(
    [
      line(name, bins, THEME.accent, { stepped, fill: true, backgroundColor: `${THEME.accent}55` }),
      ...(truth ? [truthLine(count(truth).bins, { stepped })] : []),
    ],
    { title: axisTitle(quantity(name).symbol, result.unit(name)), min: low, max: high },
    { title: "valid cells", min: 0 },
  );
}
