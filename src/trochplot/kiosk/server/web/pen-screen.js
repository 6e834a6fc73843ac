// The screen where the visitor places the pen, sees what that does to the curve, and sends it to the plotter.

import { settle } from "./api.js";
import { Dial } from "./dial.js";
import { byId, html, onDrag, onPress, set, setEnabled, whenChanged, write } from "./dom.js";
import { explain, featuresToShow, legend } from "./explain.js";
import { duration, durationAtLeast, onLanguage, refusalInWords, words } from "./language.js";
import { Mechanism, familyOf } from "./mechanism.js";
import { Ticker, reducedMotion } from "./motion.js";
import { PenScale, onCircle } from "./pen-scale.js";
import { Previews } from "./previews.js";
import { TAU, fasterTurns, thumbnail } from "./trochoid.js";
import { fullQueue, outlook } from "./waiting.js";

const TURNS_PER_S = 0.22; // of the faster arm
const GRAB_PX = 40;
const SNAP_PX = 10;

export class PenScreen {
  #mechanism = new Mechanism(byId("stage"));
  #dial = new Dial(byId("dial"), (choice) => this.#choose(choice));
  #previews = new Previews((choice, preview) => this.#onPreview(choice, preview));
  #ticker = new Ticker((elapsed_s) => this.#advance(elapsed_s));
  #scale = null;
  #choice = null;
  #answer = null; // the server's latest on this gear: {choice, preview}
  #state = null;
  #refused = null; // why "Draw it" last failed
  #nextTurn_ms = 0; // until which the server takes no more orders from this device
  #countdown = null;
  #onChoose;
  #t = 0;
  #rolling = false;
  #held = false;
  #sending = false;

  /** Connects the screen's controls. `onOrder(choice)` returns a promise, and rejects it with a Refusal. */
  constructor({ onChoose, onOrder }) {
    this.#onChoose = onChoose;
    onPress(byId("draw"), () => this.#send(onOrder));
    onPress(byId("roll"), () => this.#setRolling(!this.#rolling));
    onLanguage(() => this.#choice && this.#build());
    reducedMotion.addEventListener("change", () => this.#choice && this.#setRolling(!reducedMotion.matches));
    onDrag(byId("stage"), {
      start: (event) => this.#grab(event),
      move: (event) => {
        const { radius_r, pixel_r } = this.#mechanism.locate(event);
        if (this.#held) this.#choose(this.#scale.near(radius_r, SNAP_PX * pixel_r));
      },
      end: () => {
        this.#held = false;
        if (this.#choice) this.#draw();
      },
    });
  }

  get choice() {
    return this.#choice;
  }

  open(choice) {
    this.#scale = new PenScale(choice.gear);
    this.#choice = choice;
    this.#answer = this.#refused = null;
    this.#t = 0;
    this.#build();
    this.#mechanism.roll(0);
    this.#previews.ask(choice);
    this.#setRolling(!reducedMotion.matches);
  }

  close() {
    this.#choice = null;
    this.#held = false;
    this.#previews.forget();
    this.#ticker.run(false);
  }

  press(event) {
    this.#dial.press(event);
  }

  render({ state }) {
    if (state?.accepting !== this.#state?.accepting) this.#refused = null;
    this.#state = state;
    this.#renderAction();
  }

  #build() {
    const families = [...new Set(this.#scale.circles.map(familyOf))];
    this.#dial.build(this.#scale);
    byId("shortcuts").replaceChildren(...families.map((family) => this.#shortcut(family)));
    this.#setRolling(this.#rolling);
    this.#draw();
  }

  /** A button for one kind of circle. Where there are several, each press goes on to the next. */
  #shortcut(family) {
    const { gear } = this.#choice;
    const circles = this.#scale.circles.filter((circle) => familyOf(circle) === family);
    const button = html(
      "button",
      { type: "button", class: `shortcut ${family}`, "data-family": family },
      thumbnail({ ...gear, pen_r: circles[0].radius_r }),
      html("span", {}, gear.p === -gear.q ? words.straightLine : words.circles[family].gives),
    );
    return onPress(button, () => {
      const now = circles.findIndex((circle) => circle.pen === this.#choice.pen);
      this.#choose(onCircle(gear, circles[(now + 1) % circles.length]));
    });
  }

  #choose(choice) {
    if (!this.#choice || choice.pen === this.#choice.pen) return;
    this.#choice = choice;
    this.#refused = null;
    this.#previews.ask(choice);
    this.#onChoose(choice);
    this.#draw();
  }

  #onPreview(choice, preview) {
    if (choice.gear !== this.#choice?.gear) return;
    this.#answer = { choice, preview };
    this.#renderAnswer();
  }

  #draw() {
    this.#mechanism.show(this.#choice.gear, this.#choice.pen_r, this.#held);
    this.#dial.show(this.#choice);
    for (const button of byId("shortcuts").children) {
      set(button, { "aria-pressed": button.dataset.family === familyOf(this.#choice) });
    }
    this.#renderAnswer();
  }

  /** The server's answer, if it is about the very pen that is on screen. */
  get #fresh() {
    return this.#answer?.choice.pen === this.#choice.pen ? this.#answer : null;
  }

  /** Shows the preview. Its sentence may trail a finger by one answer; marks would miss the curve, so they wait. */
  #renderAnswer() {
    const { gear } = this.#choice;
    const [latest, fresh] = [this.#answer?.preview, this.#fresh?.preview];
    this.#mechanism.lightUp(fresh ? featuresToShow(fresh) : {});
    set(byId("why"), { "aria-busy": !this.#fresh });
    write(byId("why"), latest ? explain(gear, latest) : "");
    this.#showLegend(latest ? legend(latest) : []);
    this.#renderAction();
  }

  #showLegend = whenChanged((entries) => {
    byId("legend").replaceChildren(...entries.map(([name, text]) => html("li", { class: name }, text)));
  });

  #renderAction() {
    if (!this.#choice) return;
    const [preview, state] = [this.#answer?.preview, this.#state];
    const turn_s = (this.#nextTurn_ms - Date.now()) / 1000;
    clearTimeout(this.#countdown);
    if (turn_s > 0) this.#countdown = setTimeout(() => this.#renderAction(), 1000);
    // A refusal of the previous pen must not swallow a press: the server judges the new one anyway.
    setEnabled(byId("draw"), !this.#sending && !state?.refusal && turn_s <= 0 && !this.#fresh?.preview?.refusal);
    write(byId("draw-time"), preview?.drawable ? words.takes(duration(preview.estimated_s)) : "");
    const refusal = this.#refusal(turn_s);
    write(byId("refusal"), refusal);
    write(byId("outlook"), state && !refusal ? outlook(state.next) : "");
  }

  #refusal(turn_s) {
    const shut = this.#state?.refusal;
    if (shut === "queue_full") return fullQueue(this.#state.queue[0]);
    if (!shut && turn_s > 0) return words.nextTurnIn(durationAtLeast(turn_s));
    const code = shut ?? this.#answer?.preview?.refusal ?? this.#refused;
    return code ? refusalInWords(code) : "";
  }

  async #send(onOrder) {
    this.#sending = true;
    this.#refused = null;
    this.#renderAction();
    const [, refusal] = await settle(onOrder(this.#choice));
    this.#sending = false;
    if (refusal?.retry_s) this.#nextTurn_ms = Date.now() + 1000 * refusal.retry_s;
    else this.#refused = refusal?.code;
    this.#renderAction();
  }

  /** Takes the pen, which stops the wheel, if the finger is on the wheel or its arm. Returns whether it is. */
  #grab(event) {
    const { radius_r, pixel_r } = this.#mechanism.locate(event);
    this.#held = radius_r <= Math.max(1, this.#choice.pen_r) + GRAB_PX * pixel_r;
    return this.#held;
  }

  #setRolling(rolling) {
    this.#rolling = rolling;
    this.#ticker.run(rolling);
    set(byId("roll"), { "aria-label": rolling ? words.stopWheel : words.rollWheel });
    set(byId("roll").querySelector("use"), { href: `/static/icons.svg#${rolling ? "pause" : "play"}` });
  }

  #advance(elapsed_s) {
    if (this.#held) return;
    this.#t = (this.#t + (TAU * TURNS_PER_S * elapsed_s) / fasterTurns(this.#choice.gear)) % TAU;
    this.#mechanism.roll(this.#t);
  }
}
