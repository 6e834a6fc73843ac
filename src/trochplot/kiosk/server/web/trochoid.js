// The curve z(t) = carrier_r·exp(ipt) + pen_r·exp(iqt), in wheel radii and with y up.
// The page evaluates it so that the picture follows a finger at once. Special radii and features are the server's.

import { svg } from "./dom.js";

export const TAU = 2 * Math.PI;

const POINTS_PER_TURN = 90; // of the faster arm; chords then stray 0.06% of its length at most
const MOST_POINTS = 6000;

export const polar = (radius, angle_rad) => [radius * Math.cos(angle_rad), radius * Math.sin(angle_rad)];

export const fasterTurns = ({ p, q }) => Math.max(Math.abs(p), Math.abs(q));

export const outerRadius = (curve) => curve.carrier_r + curve.pen_r;

/** Just what shapes a job's curve. */
export const curveOf = ({ p, q, carrier_r, pen_r }) => ({ p, q, carrier_r, pen_r });

export const hubAt = (curve, t) => polar(curve.carrier_r, curve.p * t);

export function penAt(curve, t) {
  const [hub, arm] = [hubAt(curve, t), polar(curve.pen_r, curve.q * t)];
  return [hub[0] + arm[0], hub[1] + arm[1]];
}

export function polyline(points) {
  return `M${points.map(([x, y]) => `${x.toFixed(4)} ${y.toFixed(4)}`).join("L")}`;
}

/** The curve as SVG path data. Its corners stay on one grid of t, so that a growing line does not shimmer. */
export function trace(curve, first = 0, last = TAU) {
  const [from, to] = [Math.min(first, last), Math.max(first, last)];
  const lobes = Math.abs(curve.q - curve.p);
  const wanted = Math.min(POINTS_PER_TURN * fasterTurns(curve), MOST_POINTS);
  const step = TAU / (2 * lobes * Math.ceil(wanted / (2 * lobes))); // lands on every cusp
  const points = [penAt(curve, from)];
  for (let n = Math.floor(from / step) + 1; n * step < to; n++) points.push(penAt(curve, n * step));
  return polyline([...points, penAt(curve, to)]);
}

export const squareAround = (radius) => `${-radius} ${-radius} ${2 * radius} ${2 * radius}`;

export function thumbnail(curve) {
  const frame = { class: "thumbnail", viewBox: squareAround(1.08 * outerRadius(curve)), "aria-hidden": true };
  return svg("svg", frame, svg("path", { d: trace(curve), transform: "scale(1 -1)" }));
}
