// Asks the server about the curve under the visitor's finger, without flooding it.

import { get, settle, wait } from "./api.js";

const GAP_MS = 100;
const RETRY_MS = 1500;
const PASSING = ["offline", "too_many_requests"];

/** One request is in flight at a time, so answers cannot overtake each other, and only the newest wish waits. */
export class Previews {
  #wish = null;
  #busy = false;
  #onAnswer;

  /** `onAnswer(choice, preview)` gets the choice that was asked about. The preview is null if none came. */
  constructor(onAnswer) {
    this.#onAnswer = onAnswer;
  }

  async ask(choice) {
    this.#wish = choice;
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

  async #fetch(choice) {
    const { gear, pen } = choice;
    const query = new URLSearchParams({ kind: gear.kind, ratio: gear.ratio, pen });
    const gap = wait(GAP_MS);
    const [preview, refusal] = await settle(get(`/api/preview?${query}`));
    const again = PASSING.includes(refusal?.code);
    if (this.#wish === choice && !again) this.#wish = null;
    this.#onAnswer(choice, preview);
    await (again ? wait(RETRY_MS) : gap);
  }
}
