/* The map on show along a line: each valid cell that it crosses, with its error. */
/** @import { MapView } from "./maps.js" */
import { THEME, write } from "./dom.js";
import { band, Plot, truthLine } from "./plot.js";
import { axisTitle, quantity } from "./quantities.js";

const plot = new Plot("profile");

/** @param {MapView} view */
export function drawProfile({ result, name, line }) {
  const [values, sigma, truth] = result?.family(name) ?? [];
  if (!result || !values || quantity(name).classes) {
    write("profile-note", "");
    plot.clear();
    return;
  }
  write("profile-note", line ? "" : "middle row");
  const { width, height } = result.frame;
  const [from, to] = line ?? [0, width].map((x) => ({ x, y: height / 2 }));
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length_um = Math.hypot(dx, dy) * result.report.pixel_size_um;
  const count = Math.ceil(Math.max(Math.abs(dx), Math.abs(dy)) / result.step);
  const stops = Array.from({ length: count }, (_, i) => {
    const share = (i + 0.5) / count;
    const cell = result.cellAt({ x: from.x + share * dx, y: from.y + share * dy });
    const { x, y } = result.centreOf(cell);
    return { x: (length_um * ((x - from.x) * dx + (y - from.y) * dy)) / (dx * dx + dy * dy), cell };
  });
  const samples = stops.map(({ x, cell }) => ({
    x,
    y: result.counts(name, cell) ? values[cell] : Number.NaN,
    sigma: sigma?.[cell],
  }));
  plot.show(
    [
      ...band(name, samples, THEME.accent),
      ...(truth ? [truthLine(stops.map(({ x, cell }) => ({ x, y: truth[cell] })))] : []),
    ],
    { title: "distance (µm)", min: 0, max: length_um },
    { title: axisTitle(quantity(name).symbol, result.unit(name)) },
  );
}
