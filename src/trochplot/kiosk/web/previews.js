// Asks the server about the curve under the visitor's finger, without flooding it.

import { get, wait } from "./api.js";

const GAP_MS = 100;
const RETRY_MS = 1500;
const PASSING = ["offline", "too_many_requests"];

/** One request is in flight at a time, so answers cannot overtake each other, and only the newest wish waits. */
export class Previews {
  #wish = null;
  #busy = false;
  #onAnswer;

  /** `onAnswer(design, preview)` gets the design that was asked about. The preview is null if none came. */
  constructor(onAnswer) {
    this.#onAnswer = onAnswer;
  }

  async ask(design) {
    this.#wish = design;
    if (this.#busy) return;
    this.#busy = true;
    try {
      while (this.#wish) await this.#fetch(this.#wish);
    } finally {
      this.#busy = false;
    }
  }

  forget() {
    this.#wish = null;
  }

  async #fetch(design) {
    const { gear, pen } = design;
    const query = new URLSearchParams({ kind: gear.kind, ratio: gear.ratio, pen });
    const gap = wait(GAP_MS);
    const [preview, refusal] = await get(`/api/preview?${query}`).then(
      (answer) => [answer, null],
      (error) => [null, error.code],
    );
    const again = PASSING.includes(refusal);
    if (this.#wish === design && !again) this.#wish = null;
    this.#onAnswer(design, preview);
    await (again ? wait(RETRY_MS) : gap);
  }
}
