/* Files for the browser to save. */
/** @import { Panel } from "./panel.js" */
/** @import { Result } from "./result.js" */
/** @import { Entry } from "./timeline.js" */
import { makeCanvas, penOf, rem, THEME } from "./dom.js";
import { axisTitle } from "./quantities.js";
import { familyOf } from "./result.js";

const ROWS_PER_TURN = 50000;

/** @param {string} name @param {Blob} blob */
export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60e3);
}

/** Text is quoted, and never starts as a formula does. @param {string | number} value */
function field(value) {
  if (typeof value === "number")
    return Number.isFinite(value) ? String(value % 1 ? Number(value.toPrecision(9)) : value) : "";
  return `"${/^[-+=@]/.test(value) ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

/** @param {(string | number)[]} row */
const lineOf = (row) => `${row.map(field).join(",")}\n`;

/**
 * It takes turns with the rest of the page, since a fine grid has millions of rows.
 * @param {string} name @param {string[]} header @param {number} count @param {(row: number) => (string | number)[]} rowAt
 */
async function saveTable(name, header, count, rowAt) {
  const pieces = [`${header.join(",")}\n`];
  for (let first = 0; first < count; first += ROWS_PER_TURN) {
    const length = Math.min(ROWS_PER_TURN, count - first);
    pieces.push(Array.from({ length }, (_, i) => lineOf(rowAt(first + i))).join(""));
    await new Promise((resolve) => setTimeout(resolve));
  }
  save(name, new Blob(pieces, { type: "text/csv" }));
}

/** A row for each cell. @param {Result} result @param {string} name */
export function saveCells(result, name) {
  const names = [...new Set([...familyOf(name), "flags"])].filter((n) => result.maps.has(n));
  const planes = names.flatMap((n) => result.maps.get(n) ?? []);
  const units = new Map(result.report.maps.map((map) => [map.name, map.unit]));
  const header = ["x (um)", "y (um)", ...names.map((n) => axisTitle(n, units.get(n) ?? ""))];
  const rowAt = (/** @type {number} */ cell) => [
    ...result.placeUm(cell),
    ...planes.map((plane) => plane[cell]),
  ];
  saveTable(`omt-set${result.report.set}-${name}.csv`, header, result.flags.length, rowAt);
}

/** A row for each area at each time. @param {Entry[]} entries */
export function saveHistory(entries) {
  const rows = entries.flatMap(({ ms, set = 0, areas = new Map() }) =>
    [...areas].map(([area, { D, sigma }]) => [new Date(ms).toISOString(), set, area, D, sigma]),
  );
  const header = ["time", "set", "region", "D_median (um^2/s)", "D_median_sigma (um^2/s)"];
  saveTable("omt-history.csv", header, rows.length, (i) => rows[i]);
}

/** The panels side by side, as they are on the screen. @param {string} name @param {Panel[]} panels @param {string[]} captions */
export function savePicture(name, panels, captions) {
  const canvases = panels.map((panel) => panel.canvas).filter((canvas) => !canvas.hidden);
  const margin = Math.round(rem() * devicePixelRatio);
  const width = canvases.reduce((sum, canvas) => sum + canvas.width + margin, margin);
  const height = canvases[0].height + 5 * margin;
  const sheet = makeCanvas(width, height);
  const pen = penOf(sheet);
  pen.fillStyle = THEME.card;
  pen.fillRect(0, 0, width, height);
  for (const [i, canvas] of canvases.entries())
    pen.drawImage(canvas, margin + i * (canvas.width + margin), margin);
  pen.font = `${margin}px ${THEME.font}`;
  pen.fillStyle = THEME.note;
  for (const [i, caption] of captions.entries())
    pen.fillText(caption, margin, height - (2.2 - 1.4 * i) * margin, width - 2 * margin);
  sheet.toBlob((blob) => blob && save(name, blob));
}
