// Outlines of the two gears, as path data.
//
// Both pitch circles carry the same wave, with the same wavelength and in phase where they touch at t = 0.
// Rolling without slip keeps them in phase, so the teeth mesh at every t.

import { TAU, polar, polyline } from "./trochoid.js";

const TOOTH = [[-0.14, 1], [0.14, 1], [0.36, -1], [0.64, -1]]; // [share of the pitch, height]
const HEIGHT = 0.2; // of the pitch, to either side of the pitch circle
const FEWEST_TEETH = 12; // on the smaller gear

export const disc = (radius, x = 0, y = 0) =>
  `M${x + radius} ${y}a${radius} ${radius} 0 1 0 ${-2 * radius} 0a${radius} ${radius} 0 1 0 ${2 * radius} 0Z`;

/** A gear's outline. One tooth points outward at `angle_rad`, or inward if `sign` is −1. */
export function toothed(radius, teeth, angle_rad = 0, sign = 1) {
  const height = (sign * HEIGHT * TAU * radius) / teeth;
  const points = Array.from({ length: teeth }, (_, n) =>
    TOOTH.map(([along, up]) => polar(radius + up * height, angle_rad + (TAU * (n + along)) / teeth)),
  );
  return `${polyline(points.flat())}Z`;
}

/** Both outlines, and `reach_r`, how far from the centre they get. More `fineness` gives more and smaller teeth. */
export function gearOutlines({ kind, lobes, turns, fixed_r, carrier_r }, fineness) {
  const span_r = Math.max(fixed_r, carrier_r + 1);
  const multiple = Math.ceil(Math.max(FEWEST_TEETH / Math.min(lobes, turns), fineness / span_r / turns));
  const band_r = (HEIGHT * TAU) / (turns * multiple) + 0.05 * span_r;
  const contact_rad = kind === "peri" ? Math.PI : 0;
  const fixed = toothed(fixed_r, lobes * multiple, contact_rad);
  const wheel =
    kind === "epi" ? toothed(1, turns * multiple, Math.PI, -1) : toothed(1, turns * multiple, contact_rad);
  return {
    fixed: kind === "hypo" ? fixed + disc(fixed_r + band_r) : fixed,
    wheel: kind === "peri" ? wheel + disc(1 + band_r) : wheel,
    reach_r: span_r + band_r,
  };
}
