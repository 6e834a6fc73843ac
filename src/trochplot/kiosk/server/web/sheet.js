// The sheet on the plotter, with the ink that the server reports. The pen glides to each report, and never beyond.

import { set, svg, whenChanged } from "./dom.js";
import { Ticker, reducedMotion } from "./motion.js";
import { outerRadius, penAt, trace } from "./trochoid.js";

const GLIDE_S = 0.25; // a little longer than the gap between two reports
const MARK_SHARE = 0.05; // of the sheet's longer side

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

  /** Draws the sheet and the live pen from a state. The drawing whose number is `mine` stands out, as does a `mark`. */
  show({ sheet, current }, { mine, mark } = {}) {
    const slot = current && sheet.slots[current.slot];
    const slots = sheet.slots.map((each) => (each === slot ? { ...each, drawing: null, live: true } : each));
    this.#drawPaper({ ...sheet, slots }, mine, mark);
    this.#live.classList.toggle("absent", !slot);
    if (!slot) return this.rest();

    const same = ["number", "slot", "pen_r", "t_start"].every((key) => this.#current?.[key] === current[key]);
    const { p, q, carrier_r, pen_r } = (this.#current = current);
    this.#drawGhost({ p, q, carrier_r, pen_r }, placement(sheet, slot, current), slot.size_mm / sheet.width_mm);
    this.#live.classList.toggle("mine", current.number === mine);
    this.#live.classList.toggle("lifted", !current.pen_down);
    const glides = same && current.t !== this.#t && !reducedMotion.matches;
    this.#speed_per_s = Math.abs(current.t - this.#t) / GLIDE_S; // t falls where a curve is drawn backwards
    this.#ticker.run(glides);
    if (!glides) this.#drawInk(current.t);
  }

  rest() {
    this.#current = null;
    this.#ticker.run(false);
  }

  #drawPaper = whenChanged((sheet, mine, mark) => {
    const { width_mm, height_mm } = sheet;
    for (const layer of [this.#paper, this.#overlay]) set(layer, { viewBox: frameOf(sheet, mark) });
    this.#paper.replaceChildren(
      svg("rect", { class: "paper", width: width_mm, height: height_mm, rx: mark ? 0 : width_mm / 120 }),
      ...sheet.slots.filter((slot) => !slot.live).map((slot) => drawSlot(sheet, slot, mine)),
      ...(mark ? [drawMark(sheet, mark)] : []),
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
    set(this.#ink, { d: inked(this.#current, t) });
    set(this.#nib, { cx, cy });
    set(this.#halo, { cx, cy });
  }

  #glide(elapsed_s) {
    const [gap, step] = [this.#current.t - this.#t, this.#speed_per_s * elapsed_s];
    const arrives = Math.abs(gap) <= step;
    this.#drawInk(arrives ? this.#current.t : this.#t + Math.sign(gap) * step);
    this.#ticker.run(!arrives);
  }
}

function inked(drawing, t) {
  return t === drawing.t_start ? "" : trace(drawing, drawing.t_start, t);
}

function placement(sheet, slot, curve) {
  const mm_per_r = slot.size_mm / 2 / outerRadius(curve);
  return `translate(${slot.x_mm} ${sheet.height_mm - slot.y_mm}) scale(${mm_per_r} ${-mm_per_r})`;
}

function drawSlot(sheet, slot, mine) {
  const { drawing, x_mm, y_mm, size_mm } = slot;
  if (!drawing) return svg("circle", { class: "vacant", cx: x_mm, cy: sheet.height_mm - y_mm, r: size_mm / 2 });
  const [transform, whole] = [placement(sheet, slot, drawing), trace(drawing)];
  const ink = svg("path", { class: drawing.number === mine ? "ink mine" : "ink", transform, d: whole });
  if (drawing.complete) return ink;
  // What was never drawn is faint, so that a slot with little ink does not pass for a free one.
  const ghost = svg("path", { class: "to-come", transform, d: whole });
  return svg("g", {}, ghost, set(ink, { d: inked(drawing, drawing.t) }));
}

const markRadius = ({ width_mm, height_mm }) => Math.max(width_mm, height_mm) * MARK_SHARE;

/** The viewBox for the sheet, and for a mark that may lie off it. */
function frameOf(sheet, mark) {
  const { width_mm, height_mm } = sheet;
  if (!mark) return `0 0 ${width_mm} ${height_mm}`;
  const [x, y, room_mm] = [mark.x_mm, height_mm - mark.y_mm, 1.5 * markRadius(sheet)];
  const [left, top] = [Math.min(x, 0) - room_mm, Math.min(y, 0) - room_mm];
  return `${left} ${top} ${Math.max(x, width_mm) + room_mm - left} ${Math.max(y, height_mm) + room_mm - top}`;
}

function drawMark(sheet, { x_mm, y_mm }) {
  const r = markRadius(sheet);
  const [near, far] = [0.3 * r, 1.4 * r];
  const hairs = `M${near} 0H${far}M${-near} 0H${-far}M0 ${near}V${far}M0 ${-near}V${-far}`;
  const transform = `translate(${x_mm} ${sheet.height_mm - y_mm})`;
  return svg("g", { class: "aim", transform }, svg("circle", { r }), svg("path", { d: hairs }));
}
