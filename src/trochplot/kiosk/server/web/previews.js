// Asks the server about the curve under the visitor's finger, without flooding it.

import { get, settle, wait } from "./api.js";

const GAP_MS = 100;
const RETRY_MS = 1500;
const TRANSIENT = ["offline", "too_many_requests"];

/** Fetches previews one at a time, so that answers cannot overtake each other. Only the newest choice waits. */
export class Previews {
  #pending = null;
  #busy = false;
  #onAnswer;

  /** Calls `onAnswer(choice, preview)` with the choice that was asked about. The preview is null if none came. */
  constructor(onAnswer) {
    this.#onAnswer = onAnswer;
  }

  async ask(choice) {
    this.#pending = choice;
    if (this.#busy) return;
    this.#busy = true;
    try {
      while (this.#pending) await this.#fetch(this.#pending);
    } finally {
      this.#busy = false;
    }
  }

  forget() {
    this.#pending = null;
  }

  async #fetch(choice) {
    const { gear, pen } = choice;
    const query = new URLSearchParams({ kind: gear.kind, ratio: gear.ratio, pen });
    const gap = wait(GAP_MS);
    const [preview, refusal] = await settle(get(`/api/preview?${query}`));
    const again = TRANSIENT.includes(refusal?.code);
    if (this.#pending === choice && !again) this.#pending = null;
    this.#onAnswer(choice, preview);
    await (again ? wait(RETRY_MS) : gap);
  }
}
