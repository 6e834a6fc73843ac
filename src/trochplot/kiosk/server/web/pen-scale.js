// Where the pen may sit on a wheel, and how a finger finds the special circles.
//
// At true scale two circles can be a hair apart and the next far away. So the scale runs from 0 at the hub to 1 at
// the farthest pen, and gives each ring between two circles a fair share of that way.

const FAIRNESS = 0.75; // 0 is true to scale, and 1 makes all rings equally wide
const SNAP = 0.045; // of the whole way
const MOST_SNAPPED = 0.3; // of a ring's width from either side, so that its middle stays within reach
const STEPS_PER_RING = 4;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function interpolate(value, from, to) {
  const found = from.findIndex((edge) => edge >= value);
  const n = found < 0 ? from.length - 1 : Math.max(found, 1);
  return to[n - 1] + ((value - from[n - 1]) / (from[n] - from[n - 1])) * (to[n] - to[n - 1]);
}

/** The choice with its pen on that circle. A choice is {gear, pen, pen_r}; `pen` is the word sent to the server. */
export const onCircle = (gear, circle) => ({ gear, pen: circle.pen, pen_r: circle.radius_r });

export class PenScale {
  #gear;
  #edges_r;
  #places;

  constructor(gear) {
    this.#gear = gear;
    this.circles = gear.circles; // from the hub outwards
    this.#edges_r = [...new Set([0, ...this.circles.map((circle) => circle.radius_r), gear.most_pen_r])];
    const rings = this.#edges_r.length - 1;
    this.#places = this.#edges_r.map(
      (edge_r, n) => (FAIRNESS * n) / rings + ((1 - FAIRNESS) * edge_r) / gear.most_pen_r,
    );
  }

  placeOf(radius_r) {
    return interpolate(radius_r, this.#edges_r, this.#places);
  }

  /** The choice for a finger at this place on the scale. */
  at(place) {
    const caught = this.circles.find(({ radius_r }) => {
      const n = this.#edges_r.indexOf(radius_r);
      const here = this.#places[n];
      const ring = Math.abs((this.#places[place < here ? n - 1 : n + 1] ?? Infinity) - here);
      return Math.abs(place - here) <= Math.min(SNAP, MOST_SNAPPED * ring);
    });
    return caught ? onCircle(this.#gear, caught) : this.#free(interpolate(place, this.#places, this.#edges_r));
  }

  /** The choice for a finger on the wheel at true scale, which snaps from `reach_r` away. */
  near(radius_r, reach_r) {
    const gap_r = (circle) => Math.abs(circle.radius_r - radius_r);
    const [nearest] = this.circles.filter((circle) => gap_r(circle) <= reach_r).sort((a, b) => gap_r(a) - gap_r(b));
    return nearest ? onCircle(this.#gear, nearest) : this.#free(radius_r);
  }

  /** The next of the keyboard's stops, outward for a direction of 1. No circle is ever stepped over. */
  step(pen_r, direction, circlesOnly) {
    const between = this.#edges_r.slice(1).flatMap((outer_r, n) => {
      const width_r = (outer_r - this.#edges_r[n]) / STEPS_PER_RING;
      return Array.from({ length: STEPS_PER_RING - 1 }, (_, k) => outer_r - (k + 1) * width_r);
    });
    const stops = [
      ...this.circles.map((circle) => onCircle(this.#gear, circle)),
      ...(circlesOnly ? [] : between.map((radius_r) => this.#free(radius_r))),
    ];
    const ahead = stops.filter((stop) => direction * (stop.pen_r - pen_r) > 0);
    return ahead.sort((a, b) => direction * (a.pen_r - b.pen_r))[0] ?? this.end(direction);
  }

  end(direction) {
    return this.#free(direction * Infinity);
  }

  #free(radius_r) {
    const most = Math.floor(this.#gear.most_pen_r * 1e4); // rounded down, to stay within the server's limit
    const pen_r = clamp(Math.round(radius_r * 1e4), 0, most) / 1e4;
    return { gear: this.#gear, pen: `${pen_r}r`, pen_r };
  }
}
