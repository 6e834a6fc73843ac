// Turns the server's account of a curve into a sentence, and into the marks that go with it.

import { words } from "./language.js";

/** The feature that each sentence is about. */
const SUBJECTS = {
  flat: "flat_points",
  wavy: "inflections",
  cusp: "cusps",
  loops: "crossings",
  touch: "tangencies",
  overlap: "crossings",
};

export function explain(gear, { why, counts }) {
  // In the inward family the zones are mirrored: loops grow as the pen moves toward the hub.
  const outward = Math.abs(gear.q) >= Math.abs(gear.p);
  return words.why[why]({ lobes: gear.lobes, outward, ...counts });
}

export function featuresToShow({ why, features_r }) {
  if (why === "centre") return { centre: [[0, 0]] };
  return why in SUBJECTS ? { [SUBJECTS[why]]: features_r[SUBJECTS[why]] } : {};
}

/** Pairs of a feature's name and its words. */
export function legend({ why, counts }) {
  if (why === "centre") return [["centre", words.features.centre()]];
  return why in SUBJECTS ? [[SUBJECTS[why], words.features[SUBJECTS[why]](counts[SUBJECTS[why]])]] : [];
}
