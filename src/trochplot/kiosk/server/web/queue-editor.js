// The operators' list of drawings, with buttons to move and cancel them.

import { byId, html, icon, onPress, setEnabled, whenChanged } from "./dom.js";
import { language, words } from "./language.js";
import { curveOf, thumbnail } from "./trochoid.js";

function lasting(job) {
  const { number, place, kind, ratio, from_playlist } = job;
  return { number, place, kind, ratio, from_playlist, ...curveOf(job) };
}

export class QueueEditor {
  #onMove;
  #onCancel;

  constructor({ onMove, onCancel }) {
    this.#onMove = onMove;
    this.#onCancel = onCancel;
  }

  show({ current, queue }) {
    const jobs = [...(current ? [{ ...current, place: 0 }] : []), ...queue];
    // Leaving out what changes every second keeps the rows, and so a press that has begun, in place.
    this.#rebuild(jobs.map(lasting), language);
  }

  #rebuild = whenChanged((jobs) => {
    const list = byId("queue");
    const focused = list.contains(document.activeElement) && document.activeElement.id;
    list.replaceChildren(...jobs.map((job) => this.#row(job, job === jobs.at(-1))));
    byId("nobody").hidden = jobs.length > 0;
    if (focused) (byId(focused) ?? byId("queue-title")).focus();
  });

  #row(job, last) {
    const { number, place } = job;
    const button = (name, picture, label, enabled, action) => {
      const attributes = { type: "button", id: `${name}-${number}`, class: `button ${name}`, "aria-label": label };
      const node = onPress(html("button", attributes, icon(picture)), action);
      setEnabled(node, enabled);
      return node;
    };
    const moves = [
      button("up", "up", words.moveUp(number), place > 1, () => this.#onMove(number, place - 1)),
      button("down", "down", words.moveDown(number), !last, () => this.#onMove(number, place + 1)),
    ];
    const detail = place ? `${job.kind} ${job.ratio}` : words.beingDrawn;
    return html(
      "li",
      { class: place ? "waiting" : "current" },
      thumbnail(job),
      html(
        "span",
        { class: "job" },
        html("b", {}, words.numbered(number)),
        html("small", {}, job.from_playlist ? words.ownDrawing : detail),
      ),
      ...(place ? moves : []),
      button("cancel", "cross", words.cancelJob(number), true, () => this.#onCancel(number)),
    );
  }
}
