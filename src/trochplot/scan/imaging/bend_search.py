"""Finds the few bends that best explain the paper's edges.

The edges show how high the rim is, but not which place on one edge a bend joins to which on another, so many shapes fit
nearly as well. A best-first search keeps them all. It takes the most probable that it has not yet varied, tries each
with one bend more and with one fewer, and refits those.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress, groupby

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial.distance import cdist

from trochplot.core.arrays import Flags, Floats, Points
from trochplot.scan.imaging.bend_prior import usual_turns_rad
from trochplot.scan.imaging.bends import DIRECTION, LOG_HALF, TURN, bends_across, reliefs_mm
from trochplot.scan.imaging.evidence import Evidence, Responses, Shape
from trochplot.scan.imaging.paper_fit import ROUGH_CUT, Outline, PaperFit
from trochplot.scan.plane import Homography

_DIRECTIONS, _PLACES, _HALVES = 60, 31, (0.013, 0.05, 0.14, 0.45)
_PASSES, _STEPS = 3, 2  # the camera is fitted anew after so many steps
_BEAM, _TRIALS = 8, 8  # each step gives so many shapes so many new bends
_ROUNDS, _SET_ROUNDS = (2, 4), (3, 4, 8)  # of each stage of refitting
_KEPT, _RIVALS = 40, 5  # so many shapes go on to the next pass, and so many get a camera of their own
_MARGIN = 50.0  # of cost, within which a shape is varied or is a rival
_MOST_BENDS, _IN_A_WAVE, _SET_DIRECTIONS = 9, 5, 24
_ALIKE_MM, _AKIN_MM = 0.04, 0.25  # the RMS difference in height of shapes that count as one, and as of one kind
_PROMISING = 1 / 3  # of the trials
_PARALLEL_GAIN = 5.0  # what the prior gives a bend along a side or another bend
_LOOSE_PRICE, _RECUT_PRICE, _RECUTS = 8.0, 10.0, (ROUGH_CUT, 0.1)  # the last are shares of the paper's diagonal


def fit_paper(outline: Outline, guess: Homography) -> PaperFit:
    """The likeliest camera and bends, from a guess of how the camera would see the sheet if it were flat."""
    outline = replace(outline, sides=tuple(map(_in_pairs, outline.sides)))
    flat = PaperFit.flat(outline, guess).refitted(np.empty((0, 4)), 3)
    fit = _Search(outline.paper_mm).best(flat, _PASSES)
    # An unusual photo or paper is tried afterwards, since a looser camera would take up part of a bend and so hide it.
    priced = [
        (price, replace(start, outline=one).refitted(start.bends, 2))
        for price, one in _unusual(outline)
        for start in (flat, fit)
    ]
    price, unusual = min(priced, key=lambda one: one[0] + one[1].cost)
    if price + unusual.cost < fit.cost:
        fit = _Search(outline.paper_mm).best(unusual, _PASSES - 1)
    return fit.refitted(fit.bends, 1)


def _in_pairs(side: Points) -> Points:
    """Half as many places, for speed: the means of neighbours, but not across a gap."""
    pairs = side[: side.size // 2 * 2].reshape(-1, 2)
    gaps = np.abs(pairs[:, 1] - pairs[:, 0])
    return np.where(gaps < 2 * np.median(gaps), pairs.mean(axis=1), pairs[:, 0]) if pairs.size else side[:0]


def _unusual(usual: Outline) -> Iterator[tuple[float, Outline]]:
    """The outline as of a photo that is cropped or wrongly tagged, or of paper of another size, each with its price."""
    yield _LOOSE_PRICE, replace(usual, is_unusual=True)
    for share in _RECUTS:
        if (cut_mm := share * abs(usual.paper_mm)) > usual.cut_mm:
            yield _RECUT_PRICE, replace(usual, cut_mm=cut_mm)


class _Search:
    """The distinct shapes found so far, the most probable first, and which of them have been varied."""

    def __init__(self, paper_mm: complex) -> None:
        self._paper_mm, self._shapes, self._varied = paper_mm, list[Shape](), list[Floats]()
        self._choices = bends_across(paper_mm, _DIRECTIONS, _PLACES, _HALVES)
        self._choices[:, TURN] = usual_turns_rad(self._choices, paper_mm)

    def best(self, fit: PaperFit, passes: int) -> PaperFit:
        """The most probable fit that so many passes find from this one."""
        for _ in range(passes):
            evidence, kept = fit.evidence, self._in_turn([one.bends for one in self._shapes])[:_KEPT]
            responses, self._shapes = evidence.responses(self._choices), []
            self._add(evidence, [fit.bends, fit.bends[:0], *kept], (2,))
            self._add(evidence, self._sets(fit.bends), _SET_ROUNDS)
            for _ in range(_STEPS):
                trials = [one for bends in self._next_to_vary() for one in self._variants(bends, evidence, responses)]
                self._add(evidence, trials, _ROUNDS)
            # A camera favours the kind of shape that it was fitted with, so each rival gets its own.
            rivals = list(compress(near := self._near(), self._are_first(near)))[:_RIVALS]
            fit = min((fit, *(fit.refitted(bends, 2) for bends in rivals)), key=lambda one: one.cost)
        return fit

    def _add(self, evidence: Evidence, trials: Iterable[Floats], rounds: tuple[int, ...]) -> None:
        """Refits the trials in stages of so many rounds. Only the promising go on to the next, and in the end stay."""
        shapes = self._shapes
        for _, alike in groupby(sorted(trials, key=len), len):
            going_on = list(alike)
            for count in rounds:
                refined = sorted(evidence.refined(np.array(going_on), count), key=lambda one: one.cost)
                going_on = [one.bends for one in refined[: 1 + int(_PROMISING * len(refined))]]
            shapes += refined
        shapes.sort(key=lambda one: one.cost)
        is_repeat = np.asarray(np.tril(self._are_alike([one.bends for one in shapes]), -1).any(axis=1))
        self._shapes = list(compress(shapes, ~is_repeat))

    def _sets(self, best: Floats) -> Iterator[Floats]:
        """Parallel bends in each direction, of which none would gain alone: a wave, and a curl at both ends.

        They are tried beside the sharpest bend found so far, which the edges show most surely.
        """
        sharpest = best[np.argsort(-np.abs(best[:, TURN]) / np.exp(best[:, LOG_HALF] / 2))[:1]]
        waves = bends_across(self._paper_mm, _SET_DIRECTIONS, _IN_A_WAVE, (0.07,)) * [1, 1, 1, 0]
        for wave in np.split(waves, _SET_DIRECTIONS):
            yield np.vstack([sharpest, wave])
            yield np.vstack([sharpest, ends := wave[[0, -1]] + [0, 0, np.log(2), 0]])
            yield ends

    def _near(self) -> list[Floats]:
        return [bends for cost, bends in self._shapes if cost <= self._shapes[0].cost + _MARGIN]

    def _next_to_vary(self) -> list[Floats]:
        near = self._in_turn(self._near())
        is_varied = np.asarray(self._are_alike(near + self._varied)[: len(near), len(near) :].any(axis=1))
        self._varied += (chosen := list(compress(near, ~is_varied))[:_BEAM])
        return chosen

    def _variants(self, bends: Floats, evidence: Evidence, responses: Responses) -> Iterator[Floats]:
        """The shape without each of its bends, and with each of the new ones that promise most."""
        if len(bends) > 1:
            yield from (np.delete(bends, n, axis=0) for n in range(len(bends)))
        if len(bends) < _MOST_BENDS:
            gains, amounts = evidence.gains(bends, responses)
            usual_rad = np.append(bends[:, DIRECTION], [0, np.pi / 2])
            gains = gains.reshape(_DIRECTIONS, _PLACES, -1)
            angles_rad = self._choices[:: gains[0].size, DIRECTION, None]
            is_parallel = np.abs(np.sin(angles_rad - usual_rad)).min(axis=1) < 0.6 * np.pi / _DIRECTIONS
            gains[is_parallel] += _PARALLEL_GAIN
            peaks = np.flatnonzero(gains == maximum_filter(gains, (5, 5, 3), mode="nearest"))
            for n in peaks[np.argsort(-gains.ravel()[peaks])[: _TRIALS * (1 if len(bends) else 4)]]:
                yield np.vstack([bends, self._choices[n] * [1, 1, 1, amounts[n]]])

    def _in_turn(self, shapes: list[Floats]) -> list[Floats]:
        """The best of each kind and the rest by turns, so that variants of one shape do not crowd out all others."""
        are_first = self._are_first(shapes)
        turns = np.where(are_first, np.cumsum(are_first), np.cumsum(~are_first))
        return [shapes[n] for n in np.argsort(turns, kind="stable")]

    def _are_first(self, shapes: list[Floats]) -> Flags:
        """Which shapes have none of their kind before them."""
        return np.asarray(~np.tril(self._apart_mm(shapes) < _AKIN_MM, -1).any(axis=1))

    def _are_alike(self, shapes: list[Floats]) -> Flags:
        counts = np.array(list(map(len, shapes)))
        return np.asarray((self._apart_mm(shapes) < _ALIKE_MM) & (counts == counts[:, None]))

    def _apart_mm(self, shapes: list[Floats]) -> Floats:
        """The RMS difference in height of each two shapes."""
        owners = np.repeat(np.eye(len(shapes)), list(map(len, shapes)), axis=1)
        heights_mm = owners @ reliefs_mm(np.vstack([np.empty((0, 4)), *shapes]), self._paper_mm)
        return np.asarray(cdist(heights_mm, heights_mm) / np.sqrt(heights_mm.shape[1]))
