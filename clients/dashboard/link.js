/* The connection to the daemon, which mends itself. daemon/web/page.c describes the messages. */
/** @import { Parcels, Reply, Scales } from "./types.js" */

const RETRY_MS = 1000;
const SILENCE_MS = 5000;
const TOKEN_KEY = "omt-token";

/**
 * @typedef {object} Listener
 * @property {(scales: Scales) => void} opened
 * @property {(cause: string) => void} lost
 * @property {(refused: boolean) => void} needsToken
 * @property {{[T in Exclude<keyof Parcels, "ask">]: (header: Parcels[T], parts: ArrayBuffer[]) => void}} parcels
 */

/** A browser may forbid storage. @param {string} [token] */
function remember(token) {
  try {
    if (token !== undefined) localStorage.setItem(TOKEN_KEY, token);
    return localStorage.getItem(TOKEN_KEY) ?? "";
  } catch {
    return token ?? "";
  }
}

export class Link {
  /** @type {WebSocket | null} */ #socket = null;
  /** @type {Map<number, (reply: Reply) => void>} */ #asked = new Map();
  /** @type {{header: any, parts: Uint8Array[], part: number, filled: number} | null} */ #arriving = null;
  #listener;
  #token = remember();
  #lastId = 0;
  #watchdog = 0;

  /** @param {Listener} listener */
  constructor(listener) {
    this.#listener = listener;
  }

  async connect() {
    try {
      const response = await fetch("session", {
        headers: this.#token ? { Authorization: `Bearer ${this.#token}` } : {},
        signal: AbortSignal.timeout(SILENCE_MS),
      });
      if (response.status === 401) this.#listener.needsToken(this.#token !== "");
      else if (response.ok) this.#open(await response.json());
      else this.#drop(response.headers.get("Content-Type")?.includes("plain") ? await response.text() : "");
    } catch {
      this.#drop();
    }
  }

  /** @param {string} token */
  signIn(token) {
    this.#token = remember(token);
    this.connect();
  }

  /** Does nothing while there is no connection. @param {object} message */
  send(message) {
    if (this.#socket?.readyState !== WebSocket.OPEN) return false;
    this.#socket.send(JSON.stringify(message));
    return true;
  }

  /** Asks for the status, which always comes, so that silence after it means a lost connection. */
  poll() {
    if (this.send({ type: "status" })) this.#watchdog ||= setTimeout(() => this.#drop(), SILENCE_MS);
  }

  /** A control request. @param {object} request @returns {Promise<Reply>} */
  ask(request) {
    const id = ++this.#lastId;
    return new Promise((resolve) => {
      if (this.send({ type: "ask", id, request })) this.#asked.set(id, resolve);
      else resolve({ ok: false, error: "there is no connection to the daemon, so nothing was done" });
    });
  }

  /** @param {{ticket: string, scales: Scales}} session */
  #open({ ticket, scales }) {
    const socket = new WebSocket(new URL("live", location.href).href.replace("http", "ws"), ["omt", ticket]);
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#listener.opened(scales);
    socket.onmessage = (event) => this.#hear(event.data);
    socket.onclose = () => this.#drop();
    this.#socket = socket;
    this.#watchdog = setTimeout(() => this.#drop(), SILENCE_MS);
  }

  #drop(cause = "") {
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.#socket = this.#arriving = null;
    clearTimeout(this.#watchdog);
    this.#watchdog = 0;
    for (const resolve of this.#asked.values())
      resolve({ ok: false, error: "the connection was lost before the daemon answered" });
    this.#asked.clear();
    setTimeout(() => this.connect(), RETRY_MS);
    this.#listener.lost(cause);
  }

  /** @param {string | ArrayBuffer} data */
  #hear(data) {
    clearTimeout(this.#watchdog);
    this.#watchdog = 0;
    if (typeof data === "string") {
      const header = JSON.parse(data);
      const parts = header.parts.map((/** @type {number} */ size) => new Uint8Array(size));
      this.#arriving = { header, parts, part: 0, filled: 0 };
    }
    const parcel = this.#arriving;
    if (!parcel) return;
    if (typeof data !== "string") {
      parcel.parts[parcel.part].set(new Uint8Array(data), parcel.filled);
      parcel.filled = (parcel.filled + data.byteLength) % parcel.parts[parcel.part].length;
      if (!parcel.filled) parcel.part++;
    }
    if (parcel.part === parcel.parts.length) this.#deliver(parcel.header, parcel.parts);
  }

  /** @param {any} header @param {Uint8Array[]} parts */
  #deliver(header, parts) {
    this.#arriving = null;
    /** @type {keyof Parcels} */ const type = header.type;
    if (type === "ask") {
      this.#asked.get(header.id)?.(header.reply);
      this.#asked.delete(header.id);
    } else {
      const buffers = parts.map((part) => /** @type {ArrayBuffer} */ (part.buffer));
      this.#listener.parcels[type](header, buffers);
    }
  }
}
