"""Where any curve crosses itself: found among its chords, and then made exact by Newton's method."""

from collections.abc import Callable

import numpy as np

from trochplot.core.arrays import Flags, Floats, Integers, Jet, Points, map_chunks
from trochplot.geometry.curves.curve import Curve, is_closed

_MOST_PAIRS = 1_500_000  # of chords, or groups of them, whose boxes overlap
_NEWTON_STEPS = 12
_BEYOND_CHORD = 1e-6  # of its length: a crossing on a knot must not slip between two chords


def chord_shares(a: Points, a_end: Points, b: Points, b_end: Points) -> tuple[Flags, Floats, Floats]:
    """Whether pairs of chords cross, and at what share of the way along each."""
    along_a, along_b = _line_factors(b - a, a_end - a, b_end - b)
    reach = 0.5 + _BEYOND_CHORD
    return (np.abs(along_a - 0.5) <= reach) & (np.abs(along_b - 0.5) <= reach), along_a, along_b


def refined_crossings(at: Callable[[Floats], Jet[Points]], t: Floats, steps: Floats) -> tuple[Floats, Flags]:
    """Pairs of parameters, in two rows, moved to where the curve has one point for both, and whether it has.

    No parameter moves by more than its step at a time.
    """
    for _ in range(_NEWTON_STEPS):
        points, speeds, _ = (part.reshape(t.shape) for part in at(t.ravel()))
        moves = np.nan_to_num(np.array(_line_factors(points[1] - points[0], speeds[0], speeds[1]))).clip(-steps, steps)
        t = t + moves
        if (is_still := (np.abs(moves) <= 1e-7 * steps).all(axis=0)).all():
            break
    return t, is_still & (np.abs(points[1] - points[0]) <= 1e-5 * (np.abs(speeds) * steps).max(axis=0))


def self_crossings(curve: Curve, knots: Floats) -> Floats | None:
    """The two parameters of each crossing, in two rows. None if there are too many to find.

    Two crossings are missed where the curve only just overlaps itself, by less than its chords between knots stray.
    """
    points, gaps, (start, end) = map_chunks(curve.points, knots), np.diff(knots), curve.span
    if (pairs := _overlapping_chords(points)) is None:
        return None
    meet, *shares = chord_shares(points[pairs[0]], points[pairs[0] + 1], points[pairs[1]], points[pairs[1] + 1])
    pairs, closed = pairs[:, meet], is_closed(curve)

    def on_curve(t: Floats) -> Floats:
        return (t - start) % (end - start) + start if closed else t.clip(start, end)

    steps = np.convolve(gaps, np.ones(3))[1:-1][pairs]
    t, is_found = refined_crossings(
        lambda t: curve.at(on_curve(t)), knots[pairs] + np.array(shares)[:, meet] * gaps[pairs], steps
    )

    # In these numbers, which count knots, a pair that was found twice is easy to tell.
    numbers = np.interp(on_curve(t[:, is_found]), knots, np.arange(knots.size))
    numbers = np.sort(np.where(closed & (numbers > gaps.size - 1e-4), 0, numbers), axis=0)
    apart = numbers[1] - numbers[0]
    numbers = numbers[:, np.minimum(apart, gaps.size - apart if closed else np.inf) > 1]
    _, distinct = np.unique(np.floor(1e3 * numbers + 0.37), axis=1, return_index=True)
    return np.interp(numbers[:, distinct], np.arange(knots.size), knots)


def _line_factors(gap: Points, a: Points, b: Points) -> tuple[Floats, Floats]:
    """The factors for which gap = one·a − other·b. They are not finite where a and b are parallel."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        area = (a.conj() * b).imag
        return (gap.conj() * b).imag / area, (gap.conj() * a).imag / area


def _overlapping_chords(points: Points) -> Integers | None:
    """The pairs of chords, other than neighbours, whose boxes overlap. It halves groups of chords that may meet."""
    xy = np.array([points.real, points.imag])
    # With the low edges negated, the box of a group is the maximum over its members.
    boxes = np.vstack([np.maximum(xy[:, 1:], xy[:, :-1]), -np.minimum(xy[:, 1:], xy[:, :-1])]) + 1e-9
    spare = (1 << (boxes.shape[1] - 1).bit_length()) - boxes.shape[1]
    levels = [np.pad(boxes, ((0, 0), (0, spare)), constant_values=-np.inf)]
    while levels[-1].shape[1] > 1:
        levels.append(np.maximum(levels[-1][:, ::2], levels[-1][:, 1::2]))
    pairs = np.zeros((2, 1), dtype=np.int32)
    for level in levels[-2::-1]:
        kept = []
        for halves in ((0, 0), (0, 1), (1, 0), (1, 1)):
            a, b = 2 * pairs[0] + halves[0], 2 * pairs[1] + halves[1]
            for edge in range(4):
                may_meet = (a <= b) & (level[edge, a] + level[edge - 2, b] >= 0)
                a, b = a[may_meet], b[may_meet]
            kept.append(np.array([a, b]))
        if (pairs := np.hstack(kept)).shape[1] > _MOST_PAIRS + 2 * level.shape[1]:
            return None
    return pairs[:, pairs[1] - pairs[0] > 1].astype(np.int64)
