// The visitor's own drawing, from the queue to the finished sheet.

import { get } from "./api.js";

const KEY = "trochplot-ticket";

export class Ticket {
  job = null;
  #keep;
  #onChange;
  #asking = false;

  /** Restores the stored ticket if `keep` is set, so that it outlasts a reload, as when a phone drops a tab. */
  constructor(keep, onChange) {
    this.#keep = keep;
    this.#onChange = onChange;
    this.job = this.#withStorage((storage) => JSON.parse(storage.getItem(KEY))) ?? null;
  }

  get open() {
    return this.job?.state === "queued" || this.job?.state === "drawing";
  }

  take(job) {
    this.job = job;
    this.#withStorage((storage) => (job ? storage.setItem(KEY, JSON.stringify(job)) : storage.removeItem(KEY)));
  }

  /** Updates the job's place and wait from the public state. Once it has left that, asks the server how it ended. */
  follow(state) {
    if (!this.open) return;
    const mine = (entry) => entry?.number === this.job.number && entry.pen_r === this.job.pen_r;
    const waiting = state.queue.find(mine);
    if (mine(state.current)) Object.assign(this.job, { state: "drawing", place: 0, wait_s: 0 });
    else if (waiting) Object.assign(this.job, { state: "queued", place: waiting.place, wait_s: waiting.wait_s });
    else this.#ask();
  }

  async #ask() {
    if (this.#asking) return;
    const { id } = this.job;
    this.#asking = true;
    const job = await get(`/api/jobs/${encodeURIComponent(id)}`).catch((refusal) =>
      refusal.code === "not_found" ? null : this.job,
    );
    this.#asking = false;
    if (this.job?.id !== id) return;
    this.take(job);
    this.#onChange();
  }

  #withStorage(use) {
    try {
      return this.#keep ? use(sessionStorage) : null;
    } catch {
      return null; // storage is switched off; the ticket still lasts as long as the page
    }
  }
}
