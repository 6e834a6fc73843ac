// The screen that waits for a visitor: one gear after another rolls and draws its curve.

import { byId, set, write } from "./dom.js";
import { words } from "./language.js";
import { Mechanism, TINTS } from "./mechanism.js";
import { Ticker, reducedMotion } from "./motion.js";
import { TAU, fasterTurns } from "./trochoid.js";

const TURNS_PER_S = 0.4; // of the faster arm
const LONGEST_S = 30;
const REST_S = 3; // to admire the finished curve

export class AttractScreen {
  #mechanism = new Mechanism(byId("attract-picture"));
  #ticker = new Ticker((elapsed_s) => this.#advance(elapsed_s));
  #choices;
  #turn = -1;
  #time_s = 0;
  #open = false;

  constructor(choices) {
    this.#choices = [...choices].sort((a, b) => fasterTurns(b.gear) - fasterTurns(a.gear)); // the richest first
    reducedMotion.addEventListener("change", () => this.#open && this.open());
  }

  open() {
    this.#open = true;
    this.#next();
    this.#ticker.run(!reducedMotion.matches);
  }

  close() {
    this.#open = false;
    this.#ticker.run(false);
  }

  render({ state }) {
    const drawing = state?.status === "drawing" && state.current;
    const isVisitors = drawing && !drawing.from_playlist;
    write(byId("peek-words"), isVisitors ? words.watchNumber(drawing.number) : words.watchPlotter);
  }

  #next() {
    this.#turn = (this.#turn + 1) % this.#choices.length;
    this.#time_s = 0;
    const { gear, pen_r } = this.#choices[this.#turn];
    set(byId("attract-picture"), { "data-tint": this.#turn % TINTS });
    this.#mechanism.show(gear, pen_r);
    this.#mechanism.roll(0);
    if (!reducedMotion.matches) this.#mechanism.inkUpTo(0);
  }

  #advance(elapsed_s) {
    const drawing_s = Math.min(fasterTurns(this.#choices[this.#turn].gear) / TURNS_PER_S, LONGEST_S);
    this.#time_s += elapsed_s;
    const t = (TAU * this.#time_s) / drawing_s;
    this.#mechanism.roll(t);
    this.#mechanism.inkUpTo(Math.min(t, TAU));
    if (this.#time_s > drawing_s + REST_S) this.#next();
  }
}
