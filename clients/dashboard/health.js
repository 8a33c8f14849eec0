/* How the daemon is doing: its state in plain words, its rates and losses, and the warnings. */
/** @import { DaemonEvent, Report, Status, StatusParcel } from "./types.js" */
import { element, make, write } from "./dom.js";
import { clamp, duration, estimate, isKnown, NOTHING, number, percent, sentence } from "./format.js";

const LEAST_STALE_S = 3;
const STALE_INTERVALS = 3;
const STUCK_S = 10;
const RATE_SPAN_S = 5;
const LONGEST_RATE_SPAN_S = 60;
const EVENT_SHOWN_S = 60;
const NOT_FAULTS = /_(stored|changed|started|ended)$/;

/** The name for the style sheet, the short label, and the notice over the maps. @param {string} name @param {string} label */
export function showState(name, label, title = "", text = "") {
  document.body.dataset.state = name;
  document.title = `${label} · omt`;
  write("state", label);
  write("notice-title", title);
  write("notice-text", text);
  element("notice").hidden = !title;
}

/** The newest first. @param {DaemonEvent[]} events @param {number} within_s */
const recentFaults = (events, within_s) =>
  events
    .filter(({ type, age_s }) => age_s < within_s && !NOT_FAULTS.test(type))
    .sort((a, b) => a.age_s - b.age_s);

/** @param {StatusParcel} parcel @param {boolean} flowing whether frames are coming @returns {Parameters<typeof showState> | null} */
function findTrouble({ status, events, interval_s }, flowing) {
  const age_s = status.latest?.age_s ?? Number.POSITIVE_INFINITY;
  const stored_s = events.find(({ type }) => type === "reference_stored")?.age_s ?? age_s;
  const [fault] = recentFaults(events, Math.min(age_s, stored_s));
  if (status.stalled_s > STUCK_S)
    return [
      "stuck",
      "Stuck",
      `The daemon has made no progress for ${duration(status.stalled_s)}`,
      "See its log.",
    ];
  if (!status.frames.received)
    return [
      "no-frames",
      "No frames",
      "No frames yet",
      "Start the camera, and have it send to the daemon's network.frames.",
    ];
  if (fault?.type === "no_reference")
    return [
      "no-reference",
      "No reference",
      "No reference fits these frames",
      `${sentence(fault.message)} Or put something immobile in view, and press Capture.`,
    ];
  const cause = fault
    ? sentence(fault.message)
    : flowing
      ? "Frames are coming in."
      : "No frames are coming in.";
  if (!status.latest) return ["no-result", "No result", "No result yet", cause];
  if (age_s > Math.max(LEAST_STALE_S, STALE_INTERVALS * (interval_s ?? 0)))
    return ["stale", "Stale", `This result is ${duration(age_s)} old`, cause];
  return null;
}

/** @param {StatusParcel} parcel @param {Report | undefined} report */
function showWarnings({ events, status }, report) {
  const cured = (/** @type {DaemonEvent} */ { type, age_s }) =>
    type === "no_reference" && status.latest && status.latest.age_s < age_s;
  const faults = recentFaults(events, EVENT_SHOWN_S)
    .filter((event) => !cured(event))
    .map(({ message, count, age_s }) => {
      const when = `${duration(age_s)} ago${count > 1 ? `; ${count} such so far` : ""}`;
      return make("li", `${sentence(message)} (${when})`, "bad");
    });
  const warnings = (report?.warnings ?? []).filter(({ code }) => code !== "period_advice");
  const items = [...faults, ...warnings.map(({ message }) => make("li", message, "warning"))];
  if (report && !items.length && !report.warnings.length) items.push(make("li", "No warnings.", "good"));
  const list = element("warnings");
  if (list.textContent !== items.map((item) => item.textContent).join("")) list.replaceChildren(...items);
}

/** @param {Report} report */
function listFigures({ summary, window_px, pixel_size_um }) {
  const { contrast_to_noise, saturated_share } = summary.quality ?? {};
  return [
    ["Typical error of a cell", `${number(summary.D_cell_sigma, 2)} µm²/s`],
    ["Contrast to noise", number(contrast_to_noise)],
    ["Saturated cells", percent(saturated_share ?? 0)],
    ["Window σ", `${number(window_px)} px, ${number(window_px * pixel_size_um)} µm`],
    ["Sets averaged", String(summary.sets_combined)],
  ].map((texts) => {
    const row = make("li", "");
    row.append(...texts.map((text) => make("span", text)));
    return row;
  });
}

/** The figures that belong to the result on show. @param {Report | undefined} report */
export function showSummary(report) {
  const summary = report?.summary;
  const median = estimate(summary?.D_median, summary?.D_median_sigma);
  write("median", isKnown(summary?.D_median) ? `${median} µm²/s` : NOTHING);
  write("valid", summary ? percent(summary.valid_share) : NOTHING);
  write("truth", number(summary?.D_true_median, 5));
  write("reference", report?.reference.name ?? NOTHING);
  element("figures").replaceChildren(...(report ? listFigures(report) : []));
  element("truth-tile").hidden = summary?.D_true_median === undefined;
}

/** @param {Status} status */
const countLost = ({ frames }) => frames.dropped + frames.rejected + frames.missing;

/** @param {Status} earlier @param {Status} status */
function showCounters(earlier, status) {
  const { frames, results, latest } = status;
  const span_s = status.uptime_s - earlier.uptime_s;
  write("frame-rate", number((frames.received - earlier.frames.received) / span_s));
  write("result-rate", number((results - earlier.results) / span_s, 2));
  write("latency", latest ? `${number(1000 * latest.latency_s, 2)} ms` : NOTHING);
  write("lost", String(countLost(status)));
  element("lost").className = countLost(status) > countLost(earlier) ? "bad" : "";
  element("lost").title =
    `${frames.dropped} dropped, ${frames.rejected} malformed, ${frames.missing} never came`;
}

export class Health {
  /** @type {Status[]} */ #recent = [];

  forget() {
    this.#recent = [];
  }

  /** Says whether results are coming. @param {StatusParcel} parcel @param {Report | undefined} report @param {boolean} paused */
  show(parcel, report, paused) {
    const { status } = parcel;
    const span_s = clamp(10 * (parcel.interval_s ?? 0), RATE_SPAN_S, LONGEST_RATE_SPAN_S);
    this.#recent.push(status);
    while (this.#recent.length > 2 && this.#recent[1].uptime_s < status.uptime_s - span_s)
      this.#recent.shift();
    showCounters(this.#recent[0], status);
    const age = report ? `, ${duration(parcel.now_s - report.reference.created_s)} old` : "";
    write("reference-age", `Reference${age}`);
    showWarnings(parcel, report);

    const before = this.#recent.find(({ uptime_s }) => uptime_s > status.uptime_s - LEAST_STALE_S) ?? status;
    const trouble = findTrouble(parcel, status.frames.received > before.frames.received);
    if (paused) showState("paused", "Paused");
    else showState(...(trouble ?? ["live", "Live"]));
    return !trouble;
  }
}
