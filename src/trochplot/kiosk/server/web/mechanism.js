// A picture of the two gears, the pen and its curve.
// What moves has layers of its own, so that the browser need not paint the rest again for every frame.

import { pointIn, set, svg } from "./dom.js";
import { disc, gearOutlines } from "./teeth.js";
import { TAU, hubAt, outerRadius, polar, polyline, squareAround, trace } from "./trochoid.js";

const MARGIN = 1.06;
const SPOKES = 6;
const MARK_SIZES = { crossings: 3.4, inflections: 1.8, cusps: 4, tangencies: 4, centre: 5 }; // radii, in #unit_r
const CROWD = 24; // more marks than this shrink, so that they do not hide the curve

/** How many colours the style sheet has for data-tint. */
export const TINTS = 5;

/** The kind of a special circle, like "transition" for "transition:2". */
export const familyOf = (circle) => circle.pen.split(":")[0];

export class Mechanism {
  #frame;
  #fineness;
  #layers;
  #curve;
  #reach_r;
  #unit_r; // 1% of the picture's radius
  #gear = null;
  #fixed = svg("path", { class: "fixed-gear" });
  #ghost = svg("path", { class: "ghost" });
  #ink = svg("path", { class: "curve" });
  #marks = svg("g", { class: "marks" });
  #body = svg("path", { class: "wheel-body" });
  #spokes = svg("path", { class: "spokes" });
  #circles = svg("g");
  #arm = svg("path", { class: "arm" });
  #hub = svg("circle", { class: "hub" });
  #halo = svg("circle", { class: "pen-halo" });
  #pen = svg("circle", { class: "pen" });
  #wheel = svg("g", { class: "wheel" }, this.#body);
  // This moves with the wheel, but lies above the curve.
  #holder = svg("g", {}, this.#spokes, this.#circles, this.#arm, this.#hub, this.#halo, this.#pen);

  constructor(frame, { fineness = 90 } = {}) {
    const layer = (...parts) => svg("svg", { "aria-hidden": true }, svg("g", { transform: "scale(1 -1)" }, ...parts));
    this.#layers = [layer(this.#wheel), layer(this.#fixed, this.#ghost, this.#marks, this.#ink), layer(this.#holder)];
    this.#frame = frame;
    this.#fineness = fineness;
    frame.classList.add("mechanism");
    frame.prepend(...this.#layers);
  }

  /** Draws a gear and its curve. A `held` pen shows every circle, and freezes the scale to stay under the finger. */
  show(gear, pen_r, held = false) {
    if (gear !== this.#gear) this.#build(gear);
    this.#curve = { ...gear, pen_r };
    if (!held) this.#fit();
    for (const [n, { radius_r }] of gear.circles.entries()) {
      this.#circles.children[n].classList.toggle("absent", !held && radius_r > Math.max(pen_r, 1));
    }
    set(this.#ink, { d: trace(this.#curve) });
    set(this.#arm, { d: `M0 0H${pen_r}` });
    set(this.#pen, { cx: pen_r });
    set(this.#halo, { cx: pen_r });
  }

  /** Puts the wheel where it is at t. Rolling without slip, its hub goes round p times while it turns q times. */
  roll(t) {
    const [x, y] = hubAt(this.#curve, t);
    const transform = `translate(${x} ${y}) rotate(${((this.#curve.q * t * 360) / TAU) % 360})`;
    for (const part of [this.#wheel, this.#holder]) set(part, { transform });
  }

  /** Shows the curve as drawn up to t only, over a faint copy of the whole. */
  inkUpTo(t) {
    if (!this.#ghost.hasAttribute("d")) set(this.#ghost, { d: trace(this.#curve) });
    set(this.#ink, { d: trace(this.#curve, 0, t) });
  }

  /** Marks features on the curve. `features` has a list of [x, y] for each kind. */
  lightUp(features) {
    const marks = Object.entries(features).filter(([, points]) => points.length);
    this.#marks.replaceChildren(
      ...marks.map(([name, points]) => {
        const d = points.map((point) => this.#mark(name, point, Math.min((CROWD / points.length) ** 0.4, 1))).join("");
        return svg("path", { class: `mark ${name}`, d });
      }),
    );
  }

  /** How far a pointer is from the wheel's hub, and the size of a pixel, both in wheel radii. */
  locate(event) {
    const { x, y } = pointIn(this.#wheel, event);
    const { a, b } = this.#wheel.getScreenCTM();
    return { radius_r: Math.hypot(x, y), pixel_r: 1 / Math.hypot(a, b) };
  }

  #build(gear) {
    const { fixed, wheel, reach_r } = gearOutlines(gear, this.#fineness);
    const spoke_r = gear.kind === "peri" ? 1.05 : 0.88; // a hoop's spokes must reach it
    const spokes = Array.from({ length: SPOKES }, (_, n) => polyline([[0, 0], polar(spoke_r, (TAU * n) / SPOKES)]));
    this.#gear = gear;
    this.#reach_r = reach_r;
    set(this.#fixed, { d: fixed });
    set(this.#body, { d: wheel });
    set(this.#spokes, { d: spokes.join("") });
    this.#circles.replaceChildren(
      ...gear.circles.map((circle) => svg("circle", { class: `special ${familyOf(circle)}`, r: circle.radius_r })),
    );
  }

  #fit() {
    const radius_r = MARGIN * Math.max(this.#reach_r, outerRadius(this.#curve));
    this.#unit_r = radius_r / 100;
    for (const layer of this.#layers) set(layer, { viewBox: squareAround(radius_r) });
    this.#frame.style.setProperty("--unit", `${this.#unit_r}px`);
    this.#ghost.removeAttribute("d");
    set(this.#hub, { r: 1.4 * this.#unit_r });
    set(this.#pen, { r: 2.4 * this.#unit_r });
    set(this.#halo, { r: 5.5 * this.#unit_r });
  }

  #mark(name, [x, y], scale) {
    if (name !== "flat_points") return disc(scale * MARK_SIZES[name] * this.#unit_r, x, y);
    // A flat point lies on an axis of symmetry, so the curve crosses it at right angles to the radius.
    const radius_r = Math.hypot(x, y);
    const half_r = Math.min(radius_r * Math.tan(1.3 / Math.max(this.#gear.lobes, 3)), 14 * this.#unit_r);
    const [dx, dy] = polar(half_r, Math.atan2(y, x) + TAU / 4);
    return polyline([[x - dx, y - dy], [x + dx, y + dy]]);
  }
}
