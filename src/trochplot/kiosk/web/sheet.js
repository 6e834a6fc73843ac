// The sheet on the plotter, with the ink that the server reports. The pen glides to each report, and never beyond.

import { set, svg, whenChanged } from "./dom.js";
import { Ticker, reducedMotion } from "./motion.js";
import { TAU, outerRadius, penAt, trace } from "./trochoid.js";

const GLIDE_S = 0.25; // a little longer than the gap between two reports

export class Sheet {
  #paper = svg("svg", { "aria-hidden": true });
  #ghost = svg("path", { class: "to-come" });
  #ink = svg("path", { class: "ink live" });
  #halo = svg("circle", { class: "nib-halo" });
  #nib = svg("circle", { class: "nib" });
  #live = svg("g", {}, this.#ghost, this.#ink, this.#halo, this.#nib);
  #overlay = svg("svg", { "aria-hidden": true }, this.#live);
  #ticker = new Ticker((elapsed_s) => this.#glide(elapsed_s));
  #current = null;
  #t = 0;
  #speed_per_s = 0;

  constructor(frame) {
    frame.classList.add("sheet");
    frame.append(this.#paper, this.#overlay);
  }

  /** The drawing whose number is `mine` stands out. */
  show({ sheet, current }, mine = null) {
    const slot = current && sheet.slots[current.slot];
    const slots = sheet.slots.map((each) => (each === slot ? { ...each, drawing: null, live: true } : each));
    this.#drawPaper({ ...sheet, slots }, mine);
    this.#live.classList.toggle("absent", !slot);
    if (!slot) return this.rest();

    const same = ["number", "slot", "pen_r", "t_start"].every((key) => this.#current?.[key] === current[key]);
    const { p, q, carrier_r, pen_r } = (this.#current = current);
    this.#drawGhost({ p, q, carrier_r, pen_r }, placement(sheet, slot, current), slot.size_mm / sheet.width_mm);
    this.#live.classList.toggle("mine", current.number === mine);
    this.#live.classList.toggle("lifted", !current.pen_down);
    const glides = same && current.t > this.#t && !reducedMotion.matches;
    this.#speed_per_s = (current.t - this.#t) / GLIDE_S;
    this.#ticker.run(glides);
    if (!glides) this.#drawInk(current.t);
  }

  rest() {
    this.#current = null;
    this.#ticker.run(false);
  }

  #drawPaper = whenChanged((sheet, mine) => {
    const { width_mm, height_mm } = sheet;
    for (const layer of [this.#paper, this.#overlay]) set(layer, { viewBox: `0 0 ${width_mm} ${height_mm}` });
    this.#paper.replaceChildren(
      svg("rect", { class: "paper", width: width_mm, height: height_mm, rx: width_mm / 120 }),
      ...sheet.slots.filter((slot) => !slot.live).map((slot) => drawSlot(sheet, slot, mine)),
    );
  });

  #drawGhost = whenChanged((curve, transform, share) => {
    const unit_r = (2 * outerRadius(curve)) / share / 100; // 1% of the sheet's width
    set(this.#live, { transform });
    set(this.#ghost, { d: trace(curve) });
    set(this.#nib, { r: 0.9 * unit_r });
    set(this.#halo, { r: 2.6 * unit_r });
  });

  #drawInk(t) {
    const [cx, cy] = penAt(this.#current, t);
    this.#t = t;
    set(this.#ink, { d: t > this.#current.t_start ? trace(this.#current, this.#current.t_start, t) : "" });
    set(this.#nib, { cx, cy });
    set(this.#halo, { cx, cy });
  }

  #glide(elapsed_s) {
    this.#drawInk(Math.min(this.#t + this.#speed_per_s * elapsed_s, this.#current.t));
    this.#ticker.run(this.#t < this.#current.t);
  }
}

function placement(sheet, slot, curve) {
  const mm_per_r = slot.size_mm / 2 / outerRadius(curve);
  return `translate(${slot.x_mm} ${sheet.height_mm - slot.y_mm}) scale(${mm_per_r} ${-mm_per_r})`;
}

function drawSlot(sheet, slot, mine) {
  const { drawing, x_mm, y_mm, size_mm } = slot;
  if (!drawing) return svg("circle", { class: "vacant", cx: x_mm, cy: sheet.height_mm - y_mm, r: size_mm / 2 });
  return svg("path", {
    class: drawing.number === mine ? "ink mine" : "ink",
    transform: placement(sheet, slot, drawing),
    d: drawing.complete ? trace(drawing, 0, TAU) : trace(drawing, drawing.t_start, drawing.t),
  });
}
