/* Joins the parts, and sets the pace: the page asks for more only when it has dealt with what it has. */
/** @import { FrameParcel, Parcels, ResultParcel, Scales, StatusParcel } from "./types.js" */
import { CameraView } from "./camera.js";
import { scales } from "./colours.js";
import { Controls } from "./controls.js";
import { chosen, element, input, onSubmit, tell, write } from "./dom.js";
import { save, saveCells, saveHistory, savePicture } from "./downloads.js";
import { sentence } from "./format.js";
import { ZOOM_STEP } from "./gestures.js";
import { Health, showState, showSummary } from "./health.js";
import { drawHistogram } from "./histogram.js";
import { Link } from "./link.js";
import { MapView } from "./maps.js";
import { drawProfile } from "./profile.js";
import { Regions } from "./regions.js";
import { Result } from "./result.js";
import { drawSensitivity } from "./sensitivity.js";
import { Timeline } from "./timeline.js";

const STATUS_EVERY_MS = 500;
const RESULT_EVERY_MS = 80;
const CHARTS_EVERY_MS = 400;

const signIn = /** @type {HTMLDialogElement} */ (element("sign-in"));
const link = new Link({
  opened,
  lost,
  needsToken,
  parcels: { status: takeStatus, result: takeResult, frame: takeFrame, tiff: takeTiff },
});
const regions = new Regions(link, () => {
  maps.redraw();
  drawChartsSoon();
});
const maps = new MapView(regions, drawChartsSoon);
const camera = new CameraView();
const timeline = new Timeline();
const health = new Health();
const controls = new Controls(link);

/** @type {StatusParcel | null} */ let lastStatus = null;
let paused = false;
let resultTimer = 0;
let chartTimer = 0;
let chartsMs = 0;

const showsCamera = () => chosen("view") === "camera";

/** With `again`, the daemon sends the result on show, with the maps that are wanted now. */
function pullResult(again = false) {
  clearTimeout(resultTimer);
  link.send({ type: "result", maps: maps.wanted(), again });
}

function pullFrame() {
  if (showsCamera() && !paused && !document.hidden) link.send({ type: "frame" });
}

function drawCharts() {
  chartTimer = 0;
  if (document.hidden) return;
  if (!paused) timeline.draw(regions.list);
  drawHistogram(maps);
  drawProfile(maps);
  if (lastStatus) drawSensitivity(lastStatus, maps.result?.report);
  chartsMs = performance.now();
}

function drawChartsSoon() {
  if (!chartTimer) chartTimer = setTimeout(drawCharts, chartsMs + CHARTS_EVERY_MS - performance.now());
}

/** @param {Result | null} result */
function show(result) {
  maps.show(result);
  const report = maps.result?.report;
  showSummary(report);
  regions.showValues(report);
  camera.patterns = report?.patterns ?? [];
}

/** @param {boolean} wanted */
function setPaused(wanted) {
  paused = wanted;
  write("pause", paused ? "Resume" : "Pause");
  element("pause").className = paused ? "on" : "";
  timeline.interrupt();
}

/** The daemon may be another one by now, so nothing old stays on show. @param {Scales} served */
function opened(served) {
  Object.assign(scales, served);
  signIn.close();
  health.forget();
  setPaused(false);
  show(null);
  link.poll();
  pullResult();
  pullFrame();
}

/** @param {string} cause */
function lost(cause) {
  showState(
    "lost",
    "Disconnected",
    "No connection to the daemon",
    `${cause || "Is omtd running?"} This page keeps trying.`,
  );
}

/** @param {boolean} refused */
function needsToken(refused) {
  showState("sign-in", "Signed out");
  write("sign-in-error", refused ? "That is not this daemon's token." : "");
  if (!signIn.open) signIn.showModal();
}

/** @param {StatusParcel} parcel */
function takeStatus(parcel) {
  const report = maps.result?.report;
  lastStatus = parcel;
  if (!health.show(parcel, report, paused)) timeline.interrupt();
  drawChartsSoon();
  controls.show(parcel, report);
  regions.follow(parcel.status);
  camera.sayAge();
}

/** @param {ResultParcel} parcel @param {ArrayBuffer[]} parts */
function takeResult(parcel, parts) {
  const startMs = performance.now();
  const result = new Result(parcel, parts);
  timeline.add(result);
  show(result);
  clearTimeout(resultTimer);
  if (maps.result !== result) pullResult(true);
  else if (!paused)
    resultTimer = setTimeout(pullResult, Math.max(RESULT_EVERY_MS, performance.now() - startMs));
}

/** @param {FrameParcel} parcel @param {ArrayBuffer[]} parts */
function takeFrame(parcel, parts) {
  if (!paused) camera.show(parcel, parts);
  pullFrame();
}

/** @param {Parcels["tiff"]} parcel @param {ArrayBuffer[]} parts */
function takeTiff({ set, error }, parts) {
  if (error) tell(sentence(error), true);
  else save(`omt-set${set}.ome.tif`, new Blob(parts, { type: "image/tiff" }));
}

function showView() {
  document.body.dataset.view = chosen("view");
  pullFrame();
}

/** @param {number} factor 0 for the whole picture */
function zoom(factor) {
  const view = showsCamera() ? camera : maps;
  for (const viewport of new Set(view.panels.map((panel) => panel.viewport)))
    if (factor) viewport.zoomBy(factor);
    else viewport.fit();
  view.redraw();
}

/** @param {(result: Result) => void} action */
function withResult(action) {
  if (maps.result) action(maps.result);
  else tell("There is no result to download yet.", true);
}

/** @param {Result} result */
function saveMaps({ report, madeMs }) {
  maps.draw();
  const facts = [
    `set ${report.set}`,
    new Date(madeMs).toLocaleString(),
    `median D ${element("median").textContent}`,
    `reference ${report.reference.name}`,
  ];
  savePicture(`omt-set${report.set}-${maps.name}.png`, maps.panels, [
    facts.join(" · "),
    element("key").textContent,
  ]);
}

/** @type {Record<string, () => void>} */
const BUTTONS = {
  "zoom-in": () => zoom(ZOOM_STEP),
  "zoom-out": () => zoom(1 / ZOOM_STEP),
  "zoom-fit": () => zoom(0),
  pause() {
    setPaused(!paused);
    pullResult(paused);
    pullFrame();
    link.poll();
  },
  "save-png"() {
    if (showsCamera()) savePicture("omt-frame.png", camera.panels, [element("alignment").textContent]);
    else withResult(saveMaps);
  },
  "save-csv": () => withResult((result) => saveCells(result, maps.name)),
  "save-tiff": () => withResult(() => link.send({ type: "tiff" }) || tell("A TIFF needs the daemon.", true)),
  "save-history": () => saveHistory(timeline.entries),
};

for (const [id, action] of Object.entries(BUTTONS)) element(id).addEventListener("click", action);
for (const id of ["map", "overlay"]) element(id).addEventListener("change", () => pullResult(true));
for (const radio of document.getElementsByName("view")) radio.addEventListener("change", showView);
element("span").addEventListener("change", () => timeline.draw(regions.list));
document.addEventListener("visibilitychange", () => {
  pullFrame();
  drawChartsSoon();
});
signIn.addEventListener("close", () => document.body.dataset.state === "sign-in" && signIn.showModal());
onSubmit("sign-in-form", () => {
  showState("connecting", "Connecting");
  signIn.close();
  link.signIn(input("token").value.trim());
  input("token").value = "";
});
setInterval(() => link.poll(), STATUS_EVERY_MS);
showView();
link.connect();
