// The wheel close up, with its special circles spread out, and the pen as a slider along one spoke.

import { onDrag, pointIn, set, svg } from "./dom.js";
import { number, words } from "./language.js";
import { familyOf } from "./mechanism.js";
import { toothed } from "./teeth.js";
import { TAU, polar, polyline } from "./trochoid.js";

// In the units of the picture's viewBox, whose origin is the hub.
const ARM = 312;
const TOOTH_PITCH = 17;
const LABEL_START = 27; // along the circle, clear of the pen
const LABEL_ROOM = 17; // between two circles

const OUTWARD_KEYS = ["ArrowRight", "ArrowUp", "PageUp", "End"];
const INWARD_KEYS = ["ArrowLeft", "ArrowDown", "PageDown", "Home"];

export class Dial {
  #slider;
  #onChoose;
  #scale = null;
  #choice = null;

  /** Makes `slider` follow drags. `onChoose` gets each choice that the visitor moves the pen to. */
  constructor(slider, onChoose) {
    this.#slider = slider;
    this.#onChoose = onChoose;
    onDrag(slider, {
      move: (event) => {
        const { x, y } = pointIn(this.#part("svg"), event);
        onChoose(this.#scale.at(Math.hypot(Math.max(x, 0), y) / ARM));
      },
    });
  }

  /** Moves the pen, and takes the focus, if the key is one of a slider's. */
  press(event) {
    const direction = OUTWARD_KEYS.includes(event.key) - INWARD_KEYS.includes(event.key);
    if (!direction || event.altKey) return;
    event.preventDefault();
    this.#slider.focus();
    if (event.key === "Home" || event.key === "End") this.#onChoose(this.#scale.end(direction));
    else this.#onChoose(this.#scale.step(this.#choice.pen_r, direction, event.key.startsWith("Page")));
  }

  /** Draws the wheel and its circles. */
  build(scale) {
    const rim = ARM * scale.placeOf(1);
    const spokes = [1, 2, 3, 4, 5].map((n) => polyline([[0, 0], polar(rim - 8, (TAU * n) / 6)]));
    const radii = scale.circles.map((circle) => ARM * scale.placeOf(circle.radius_r));
    this.#scale = scale;
    set(this.#part(".wheel-body"), { d: toothed(rim, Math.round((TAU * rim) / TOOTH_PITCH)) });
    set(this.#part(".spokes"), { d: spokes.join("") });
    this.#part(".circles").replaceChildren(
      ...scale.circles.map((circle, n) => drawCircle(circle, radii[n], (radii[n + 1] ?? Infinity) - radii[n])),
    );
  }

  show(choice) {
    const { gear, pen, pen_r } = (this.#choice = choice);
    const circle = this.#scale.circles.find((each) => each.pen === pen);
    const x = ARM * this.#scale.placeOf(pen_r);
    set(this.#part(".knob"), { transform: `translate(${x} 0)`, class: `knob ${circle ? familyOf(circle) : ""}` });
    set(this.#part(".arm"), { d: `M0 0H${x}` });
    for (const ring of this.#part(".circles").children) ring.classList.toggle("chosen", ring.dataset.pen === pen);
    set(this.#slider, {
      "aria-valuemin": 0,
      "aria-valuemax": gear.most_pen_r,
      "aria-valuenow": pen_r,
      "aria-valuetext": words.penPlace(number(pen_r, 2), circle && words.circles[familyOf(circle)].name),
    });
  }

  #part(selector) {
    return this.#slider.querySelector(selector);
  }
}

function drawCircle(circle, radius, room) {
  const family = familyOf(circle);
  const ring = svg("g", { class: `ring ${family}`, "data-pen": circle.pen }, svg("circle", { r: radius }));
  if (room < LABEL_ROOM) return ring;

  // The label runs clockwise over the top of the circle, and ends just above the pen's track.
  const [id, line] = [`label-${circle.pen.replace(":", "-")}`, radius + (family === "cusp" ? 8 : 5)];
  const [x, y] = polar(line, -LABEL_START / line);
  const text = [words.circles[family].short, ...circle.pen.split(":").slice(1)].join(" ");
  ring.append(
    svg("path", { id, d: `M${-line} 0A${line} ${line} 0 0 1 ${x} ${y}` }),
    svg("text", {}, svg("textPath", { href: `#${id}`, startOffset: "100%" }, text)),
  );
  return ring;
}
