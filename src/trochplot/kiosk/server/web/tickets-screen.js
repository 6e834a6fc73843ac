// The screen that lists the drawings ordered on this device, and leads to each one's ticket.

import { byId, html, onPress, whenChanged, write } from "./dom.js";
import { language, words } from "./language.js";
import { curveOf, thumbnail } from "./trochoid.js";

export class TicketsScreen {
  #personal;
  #onChoose;

  constructor(personal, onChoose) {
    this.#personal = personal;
    this.#onChoose = onChoose;
  }

  render({ jobs }) {
    write(byId("tickets-title"), this.#personal ? words.yourDrawings : words.findTitle);
    this.#rebuild(jobs.map((job) => [job.id, job.number, job.state, curveOf(job)]), language);
  }

  #rebuild = whenChanged((tickets) => {
    const list = byId("ticket-list");
    const focused = list.contains(document.activeElement) && document.activeElement.id;
    list.replaceChildren(...tickets.map((ticket) => html("li", {}, this.#card(...ticket))));
    if (focused) (byId(focused) ?? byId("tickets-title")).focus();
  });

  #card(id, number, state, curve) {
    const [name, detail] = [html("b", {}, words.numbered(number)), html("small", {}, words.ticketStates[state])];
    const card = html("button", { type: "button", id: `ticket-${number}` }, thumbnail(curve), name, " ", detail);
    return onPress(card, () => this.#onChoose(id));
  }
}
