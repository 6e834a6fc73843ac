// The screen with the live sheet, the queue, and the visitor's ticket if they have one.

import { byId, html, set, whenChanged, write } from "./dom.js";
import { duration, language, words } from "./language.js";
import { Sheet } from "./sheet.js";
import { curveOf, thumbnail } from "./trochoid.js";
import { startInWords } from "./waiting.js";

const QUEUE_SHOWN = 5;

export class WatchScreen {
  #sheet = new Sheet(byId("sheet"));
  #personal;

  /** Offers a link in place of the QR code on a `personal` device, for a phone cannot scan its own screen. */
  constructor(personal) {
    this.#personal = personal;
  }

  close() {
    this.#sheet.rest();
  }

  render({ state, job }) {
    if (state) this.#renderPlotter(state, job);
    write(byId("watch-title"), job ? words.ticketTitles[titleOf(job)](job.place) : words.plotterTitle);
    write(byId("watch-detail"), job ? detailOf(job, state) : plotterDetail(state));
    write(byId("again-words"), job ? words.designAnother : words.designOwn);
    write(byId("ticket-number"), job ? String(job.number) : "");
    byId("ticket").hidden = !job;
    this.#showTicket(job && curveOf(job), job?.id, job?.take_home?.qr);
  }

  #renderPlotter(state, job) {
    const { current, queue } = state;
    this.#sheet.show(state, { mine: job?.number });
    byId("simulated").hidden = !state.simulated;
    const moving = current && state.status === "drawing";
    const number = current?.from_playlist ? null : current?.number;
    write(byId("now-drawing"), moving ? words.onTheSheet(number) : words.theSheet);
    byId("progress").hidden = !current;
    byId("progress").value = current?.progress ?? 0;
    const waiting = queue.map((entry) => [entry.number, curveOf(entry)]);
    this.#showQueue(waiting, job?.number, language);
  }

  #showQueue = whenChanged((waiting, mine) => {
    const items = waiting.slice(0, QUEUE_SHOWN).map(([number, curve]) => {
      const item = html("li", {}, thumbnail(curve), String(number));
      return number === mine ? set(item, { "aria-current": true }) : item;
    });
    const more = waiting.length - items.length;
    byId("queue").replaceChildren(...items, ...(more ? [html("li", {}, `+${more}`)] : []));
    byId("queue-box").hidden = !waiting.length;
  });

  #showTicket = whenChanged((curve, id, qr) => {
    byId("ticket-curve").replaceChildren(...(curve ? [thumbnail(curve)] : []));
    byId("take-home").hidden = !qr || this.#personal;
    byId("save").hidden = !id || !this.#personal;
    if (qr && !this.#personal) set(byId("qr"), { src: qr });
    else byId("qr").removeAttribute("src");
    set(byId("save"), { href: id ? `/api/jobs/${encodeURIComponent(id)}/drawing.svg` : "/" });
  });
}

const titleOf = (job) => (job.state === "queued" && job.place === 1 ? "next" : job.state);

function detailOf(job, state) {
  if (job.state === "queued") return state ? startInWords(job) : "";
  if (job.state !== "drawing") return words.ticketEndings[job.state];
  if (state?.current?.number !== job.number) return ""; // it is over, and the server has yet to say how
  return state.status === "drawing" ? words.doneIn(duration(state.current.left_s)) : words.goesOn;
}

function plotterDetail(state) {
  if (state?.status === "drawing" && state.current) return words.doneIn(duration(state.current.left_s));
  return state?.status === "idle" && !state.queue.length ? words.plotterFree : "";
}
