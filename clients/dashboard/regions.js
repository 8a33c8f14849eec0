/* The regions, which are the daemon's analysis.regions. Their values and errors are the daemon's too, since
 * the errors of neighbouring cells are not independent. */
/** @import { Box, Point, Report, Status } from "./types.js" */
/** @import { Link } from "./link.js" */
import { element, make, tell } from "./dom.js";
import { estimate, percent, sentence } from "./format.js";

const COLOURS = ["#ff9d5c", "#ff8fd0", "#7ee0e6", "#c3e86b", "#c7a6ff", "#ffd866", "#8fb8ff", "#ff8078"];

/** @typedef {{name: string, box: Box, colour: string}} Region */

/** Of whole pixels. @param {Point} a @param {Point} b @returns {Box} */
export function boxBetween(a, b) {
  const [left, right] = [a.x, b.x].map(Math.round).sort((p, q) => p - q);
  const [top, bottom] = [a.y, b.y].map(Math.round).sort((p, q) => p - q);
  return { left, top, width: right - left, height: bottom - top };
}

/** @returns {Region[]} */
export function readRegions(setting = "") {
  return [...setting.matchAll(/([\w-]+)\s*\(([^)]*)\)/g)].map((match, i) => {
    const [left, top, width, height] = match[2].replaceAll("−", "-").split(",").map(Number);
    return { name: match[1], box: { left, top, width, height }, colour: COLOURS[i % COLOURS.length] };
  });
}

/** As the setting has it. @param {{name: string, box: Box}} region */
export const spell = ({ name, box }) => `${name}(${box.left},${box.top},${box.width},${box.height})`;

/** Nothing, if the result knows no such region or has it in another place. @param {Report} report @param {Region} region */
export function summaryOf(report, region) {
  const known = readRegions(report.settings.analysis.regions).some((other) => spell(other) === spell(region));
  return known ? report.summary.regions?.[region.name] : undefined;
}

export class Regions {
  /** @type {Region[]} */ list = [];
  /** @type {Report | undefined} */ #report;
  #changing = 0;
  #link;
  #onChange;

  /** @param {Link} link @param {() => void} onChange */
  constructor(link, onChange) {
    this.#link = link;
    this.#onChange = onChange;
  }

  /** While a change is on its way, the status still has the old regions. @param {Status} status */
  follow(status) {
    if (!this.#changing && !status.change_pending) this.#adopt(readRegions(status.settings.analysis.regions));
  }

  /** @param {Box} box */
  add(box) {
    let count = 1;
    while (this.list.some(({ name }) => name === `r${count}`)) count++;
    this.#change([...this.list, { name: `r${count}`, box }]);
  }

  /** @param {Report | undefined} report */
  showValues(report) {
    this.#report = report;
    for (const [i, region] of this.list.entries()) {
      const summary = report && summaryOf(report, region);
      const value = summary ? estimate(summary.D_median, summary.D_median_sigma) : "…";
      const share = summary && summary.valid_share < 1 ? ` (${percent(summary.valid_share)} valid)` : "";
      element("regions").children[i].children[1].textContent = value + share;
    }
  }

  /** @param {{name: string, box: Box}[]} list */
  async #change(list) {
    const former = this.list;
    const regions = list.map(spell).join(" ");
    this.#adopt(readRegions(regions));
    this.#changing++;
    const reply = await this.#link.ask({ command: "set", settings: { "analysis.regions": regions } });
    this.#changing--;
    if (reply.ok) return;
    this.#adopt(former);
    tell(sentence(reply.error ?? ""), true);
  }

  /** @param {Region[]} list */
  #adopt(list) {
    if (list.map(spell).join() === this.list.map(spell).join()) return;
    this.list = list;
    element("regions").replaceChildren(...list.map((region) => this.#makeRow(region)));
    element("no-regions").hidden = list.length > 0;
    this.showValues(this.#report);
    this.#onChange();
  }

  /** @param {Region} region */
  #makeRow(region) {
    const [row, name, remove] = [make("li", ""), make("b", region.name), make("button", "×")];
    name.style.color = region.colour;
    remove.setAttribute("aria-label", `Remove ${region.name}`);
    remove.addEventListener("click", () => this.#change(this.list.filter((other) => other !== region)));
    row.append(name, make("span", ""), remove);
    return row;
  }
}
