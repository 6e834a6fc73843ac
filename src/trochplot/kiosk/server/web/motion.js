// The clock for everything that moves.

const FRAME_MS = 30; // every second frame of a 60 Hz screen, which a Raspberry Pi keeps up with
const LONGEST_STEP_S = 0.1; // after a hitch, or a spell in a hidden tab, go on from the same place

export const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

/** Calls `step(elapsed_s)` for each frame between run(true) and run(false). */
export class Ticker {
  #step;
  #request = null;
  #last_ms = 0;

  constructor(step) {
    this.#step = step;
  }

  run(running) {
    if (running === (this.#request !== null)) return;
    cancelAnimationFrame(this.#request);
    this.#last_ms = performance.now();
    this.#request = running ? requestAnimationFrame(this.#frame) : null;
  }

  #frame = (now_ms) => {
    this.#request = requestAnimationFrame(this.#frame);
    const elapsed_ms = now_ms - this.#last_ms;
    if (elapsed_ms < FRAME_MS) return;
    this.#last_ms = now_ms;
    this.#step(Math.min(elapsed_ms / 1000, LONGEST_STEP_S));
  };
}
