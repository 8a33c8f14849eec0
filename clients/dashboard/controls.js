/* The forms that change what the daemon does. */
/** @import { DaemonEvent, Recording, Reply, Report, StatusParcel } from "./types.js" */
/** @import { Link } from "./link.js" */
import { element, input, offer, onSubmit, select, tell, write } from "./dom.js";
import { number, sentence } from "./format.js";

const LIST_EVERY_MS = 5000;

/** @param {Recording} recording */
function describeRecording({ active, folder, frames_written, results_written, bytes, ...faults }) {
  const lost = faults.frames_lost || faults.results_lost;
  return [
    `${active ? "Recording to" : "Saved in"} ${folder}:`,
    `${frames_written} frames, ${results_written} results, ${number(bytes / 2 ** 20)} MiB.`,
    lost ? `Lost: ${faults.frames_lost} frames, ${faults.results_lost} results.` : "",
    active && faults.slow ? "The disk is not keeping up." : "",
    faults.error ? sentence(faults.error) : "",
  ].join(" ");
}

export class Controls {
  #link;
  #recording = false;
  #listedMs = 0;
  /** What each field was last given. @type {Map<string, string>} */ #given = new Map();
  #capturing = false;
  /** Of the events about references. @type {Map<string, number>} */ #counts = new Map();

  /** @param {Link} link */
  constructor(link) {
    this.#link = link;
    onSubmit("use-form", () => {
      const name = select("references").value;
      this.#ask({ command: "reference_use", name }, `${name} now serves the samples that it matches.`);
    });
    onSubmit("capture-form", () => this.#capture());
    onSubmit("analysis-form", () => {
      const settings = {
        "analysis.window_px": input("window").value,
        "analysis.combine_sets": input("combine").value,
      };
      this.#ask({ command: "set", settings }, "The new settings hold from the next set.");
    });
    onSubmit("record-form", () => this.#record());
    onSubmit("scene-form", () => {
      const name = select("scene").value;
      this.#ask({ command: "scene", name }, `The scene is now ${name}.`);
    });
  }

  /** @param {StatusParcel} parcel @param {Report | undefined} report */
  show({ status, events }, report) {
    const { analysis } = status.settings;
    this.#give("window", String(analysis.window_px ?? ""));
    this.#give("combine", String(analysis.combine_sets));
    input("window").placeholder =
      report && !report.settings.analysis.window_px ? String(report.window_px) : "auto";
    element("simulator").hidden = !status.scene;
    const scenes = (status.scenes?.split(", ") ?? []).map((name) => [name, name]);
    offer(select("scene"), scenes);
    this.#give("scene", status.scene ?? "");
    this.#showRecording(status.recording);
    this.#followReferences(events);
  }

  /** Tells how a capture ended, and keeps the list of references fresh. @param {DaemonEvent[]} events */
  #followReferences(events) {
    const made = events.filter(({ type }) => type.startsWith("reference_"));
    const news = made.find(({ type, count }) => count !== this.#counts.get(type));
    this.#counts = new Map(made.map(({ type, count }) => [type, count]));
    if (news && this.#capturing) tell(sentence(news.message), news.type !== "reference_stored");
    if (news) this.#capturing = false;
    if (news || Date.now() - this.#listedMs > LIST_EVERY_MS) this.#list();
  }

  /** What the user has typed stays until the daemon's own value changes. @param {string} id @param {string} value */
  #give(id, value) {
    if (this.#given.get(id) !== value) input(id).value = value;
    this.#given.set(id, value);
  }

  /** @param {object} request @param {string} success */
  async #ask(request, success) {
    const reply = await this.#link.ask(request);
    tell(reply.ok ? success : sentence(reply.error ?? ""), !reply.ok);
    this.#showReferences(reply);
    return reply.ok;
  }

  async #list() {
    this.#listedMs = Number.POSITIVE_INFINITY;
    this.#showReferences(await this.#link.ask({ command: "reference_list" }));
    this.#listedMs = Date.now();
  }

  /** @param {Reply} reply */
  #showReferences({ references }) {
    if (!references) return;
    const options = references.map(({ name }) => [name, name]);
    offer(select("references"), options.length ? options : [["", "none yet"]]);
    this.#give("references", references[0]?.name ?? "");
  }

  async #capture() {
    const sets = input("capture-sets").valueAsNumber;
    const request = { command: "reference_capture", name: input("capture-name").value.trim() || null, sets };
    this.#capturing = true;
    const waiting = `The next ${sets > 1 ? `${sets} sets` : "set"} will be the reference.`;
    if (await this.#ask(request, waiting)) input("capture-name").value = "";
    else this.#capturing = false;
  }

  #record() {
    const start = {
      command: "record_start",
      name: input("record-name").value.trim() || null,
      frames: input("record-frames").checked,
      maps: input("record-maps").checked,
    };
    if (this.#recording) this.#ask({ command: "record_stop" }, "The recording has stopped.");
    else this.#ask(start, "The recording has started.");
  }

  /** @param {Recording | null} recording */
  #showRecording(recording) {
    this.#recording = recording?.active ?? false;
    write("record", this.#recording ? "■ Stop" : "Record");
    element("record").className = this.#recording ? "on" : "";
    write("recording", recording ? describeRecording(recording) : "");
    const faulty = recording?.error || recording?.frames_lost || recording?.results_lost;
    element("recording").className = faulty ? "bad" : "";
  }
}
