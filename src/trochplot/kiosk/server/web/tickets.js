// The drawings that were ordered on this device, each from the queue to the finished sheet.
//
// The page makes each order's id, and stores it before it is sent. So an order whose answer is lost can be looked up,
// and sending it again queues nothing twice.

import { get, post, settle } from "./api.js";

const KEY = "trochplot-ticket";
const SHARED_MS = 30 * 60_000; // for which the shared screen lists a drawing that is over
const UNANSWERED_MS = 60 * 60_000; // after which an order that never arrived is forgotten

export const isOpen = (job) => job?.state === "queued" || job?.state === "drawing";

export const isCurveOf = (job, { gear, pen_r }) =>
  job.kind === gear.kind && job.ratio === gear.ratio && job.pen_r === pen_r;

export class Tickets {
  #jobs = new Map(); // by id; an order with no answer yet has the state "sent"
  #asking = new Set();
  #unknown = new Map(); // orders that the server had not heard of, each with the newest drawing's number then
  #newest = 0;
  #personal;
  #onChange;

  /** A `personal` device keeps its tickets for good. `onChange` gets the job if a lost answer has been found. */
  constructor(personal, onChange) {
    this.#personal = personal;
    this.#onChange = onChange;
    this.#load();
    addEventListener("storage", () => this.#load()); // another tab has ordered
  }

  /** The tickets, newest first. */
  get all() {
    return [...this.#jobs.values()].filter((job) => job.state !== "sent").sort((a, b) => b.number - a.number);
  }

  get(id) {
    return this.all.find((job) => job.id === id) ?? null;
  }

  /** Looks up a ticket of which only the id is left, as in the history of a browser that stores nothing. */
  recall(id) {
    if (!this.#jobs.has(id)) this.#put({ id, state: "sent" });
  }

  /** Orders a drawing. Resolves to its job, or rejects with a Refusal. */
  async order(choice) {
    const words = { kind: choice.gear.kind, ratio: choice.gear.ratio, pen: choice.pen };
    const earlier = [...this.#jobs.values()].find((job) => job.state === "sent" && isCurveOf(job, choice));
    const id = earlier?.id ?? newId();
    this.#put({ id, ...words, pen_r: choice.pen_r, state: "sent" });
    this.#unknown.delete(id);
    this.#asking.add(id);
    const [job, refusal] = await settle(post("/api/jobs", { ...words, id }));
    this.#asking.delete(id);
    if (job) return this.#put(job);
    if (refusal.code !== "offline" && !earlier) this.#drop(id);
    throw refusal;
  }

  /** Updates each job from the public state. Of one that has left that, it asks the server. */
  follow({ queue, current, sheet }) {
    const known = [...queue, current, ...sheet.slots.map((slot) => slot.drawing)];
    this.#newest = Math.max(this.#newest, ...known.map((entry) => entry?.number ?? 0));
    for (const job of [...this.#jobs.values()]) {
      const mine = (entry) => entry && entry.number === job.number && entry.pen_r === job.pen_r;
      const isDone = sheet.slots.some(({ drawing }) => mine(drawing) && drawing.complete);
      const [waiting, age_ms] = [queue.find(mine), Date.now() - job.changed_ms];
      if (job.state === "sent") {
        if (this.#unknown.has(job.id) && age_ms > UNANSWERED_MS) this.#drop(job.id);
        else if (this.#unknown.get(job.id) !== this.#newest) this.#ask(job.id); // it may have come late
      } else if (!isOpen(job)) {
        if (!this.#personal && age_ms > SHARED_MS) this.#drop(job.id);
      } else if (waiting) Object.assign(job, waiting, { state: "queued" });
      else if (mine(current)) job.state = "drawing";
      else if (isDone) this.#put({ ...job, state: "done" });
      else this.#ask(job.id);
    }
  }

  async #ask(id) {
    if (this.#asking.has(id)) return;
    const [wasSent, newest] = [this.#jobs.get(id).state === "sent", this.#newest];
    this.#asking.add(id);
    const [job, refusal] = await settle(get(`/api/jobs/${encodeURIComponent(id)}`));
    this.#asking.delete(id);
    if (job) this.#put(job);
    else if (refusal.code === "not_found" && wasSent) this.#unknown.set(id, newest);
    else if (refusal.code === "not_found") this.#drop(id);
    this.#onChange(wasSent ? job : null);
  }

  #put(job) {
    const stamped = { ...job, changed_ms: Date.now() };
    this.#jobs.set(job.id, stamped);
    this.#withStorage((storage) => storage.setItem(`${KEY}:${job.id}`, JSON.stringify(stamped)));
    return stamped;
  }

  #drop(id) {
    this.#jobs.delete(id);
    this.#withStorage((storage) => storage.removeItem(`${KEY}:${id}`));
  }

  #load() {
    this.#withStorage((storage) => {
      // A page of release 1.0 has left its one ticket in the tab's own storage.
      for (const [key, text] of Object.entries({ ...sessionStorage, ...storage })) {
        const job = key.startsWith(KEY) && JSON.parse(text);
        if (job?.id && !this.get(job.id)) this.#jobs.set(job.id, job);
      }
    });
  }

  #withStorage(use) {
    try {
      use(this.#personal ? localStorage : sessionStorage);
    } catch {
      // Storage is switched off or full. The tickets still last as long as the page.
    }
  }
}

function newId() {
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
