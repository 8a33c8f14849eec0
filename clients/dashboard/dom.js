/* Small helpers for the document. Text only ever goes in as text. */

/** @param {string} id */
export function element(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** @param {string} id */
export const input = (id) => /** @type {HTMLInputElement} */ (element(id));

/** @param {string} id */
export const select = (id) => /** @type {HTMLSelectElement} */ (element(id));

/** @param {string} id */
export const canvas = (id) => /** @type {HTMLCanvasElement} */ (element(id));

/** One that is not on the page. @param {number} width @param {number} height */
export const makeCanvas = (width, height) =>
  Object.assign(document.createElement("canvas"), { width, height });

/** @param {HTMLCanvasElement} surface */
export const penOf = (surface) => /** @type {CanvasRenderingContext2D} */ (surface.getContext("2d"));

/** The value of a group of radio buttons. @param {string} name */
export const chosen = (name) =>
  /** @type {HTMLInputElement} */ (document.querySelector(`[name="${name}"]:checked`)).value;

/** Leaves the same text alone, so that it is not read aloud again. @param {string} id @param {string} text */
export function write(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** @param {string} tag @param {string} text */
export const make = (tag, text, className = "") =>
  Object.assign(document.createElement(tag), { textContent: text, className });

/**
 * Sets a list's options if they have changed, and keeps the choice if it is still among them.
 * @param {HTMLSelectElement} list @param {string[][]} options pairs of a value and a label
 */
export function offer(list, options) {
  const present = [...list.options].map((option) => [option.value, option.textContent]);
  if (JSON.stringify(present) === JSON.stringify(options)) return;
  const former = list.value;
  list.replaceChildren(...options.map(([value, label]) => new Option(label, value, false, value === former)));
}

/** @param {string} id @param {() => void} action */
export function onSubmit(id, action) {
  element(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

let outcomeTimer = 0;

/** Says for a while how an action ended. @param {string} text */
export function tell(text, failed = false) {
  element("outcome").className = failed ? "bad" : "";
  write("outcome", text);
  clearTimeout(outcomeTimer);
  outcomeTimer = setTimeout(() => write("outcome", ""), failed ? 15000 : 5000);
}

const rootStyle = getComputedStyle(document.documentElement);

export const rem = () => Number.parseFloat(rootStyle.fontSize);

export const THEME = {
  font: rootStyle.fontFamily,
  card: rootStyle.getPropertyValue("--card"),
  rule: rootStyle.getPropertyValue("--rule"),
  ink: rootStyle.getPropertyValue("--ink"),
  note: rootStyle.getPropertyValue("--note"),
  accent: rootStyle.getPropertyValue("--accent"),
  warning: rootStyle.getPropertyValue("--warning"),
};
