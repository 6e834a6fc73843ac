"""Finds the few bends that best explain the paper's edges.

The edges show how high the rim is, but not which place on one edge a bend joins to which on another. The likeliest
answer has few bends, in few directions. So each step tries every direction, picks a set of parallel bends in it by
orthogonal matching pursuit, refits the most promising sets in full, and goes on from the best few.
"""

from dataclasses import replace

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.scan.imaging.bends import DIRECTION, TURN, bends_across, heights_mm, usual_turns_rad
from trochplot.scan.imaging.paper_fit import BEND_PRICE, INDEPENDENT, NOISE_MM, Outline, PaperFit
from trochplot.scan.plane import Homography

_DIRECTIONS, _PLACES, _HALVES = 60, 23, (0.012, 0.05, 0.13, 0.4)
_STEPS, _BEAM, _TRIALS, _ROUNDS = 3, 3, 6, 4  # so many sets are refitted at each step, for so many rounds
_MARGIN = 60.0  # of cost, within which a rival stays in the beam
_MOST_IN_A_SET, _MOST_BENDS = 5, 12
_NEW_DIRECTION_PRICE, _APART_RAD = 8.0, 0.15
_SUSPECT_COST, _UNUSUAL_PRICE = 70.0, 10.0


def fit_paper(outline: Outline, guess: Homography) -> PaperFit:
    """The likeliest camera and bends, from a guess of how the camera would see the sheet if it were flat."""
    outline = replace(outline, sides=tuple(map(_in_pairs, outline.sides)))
    fit = _with_best_bends(PaperFit.flat(outline, guess).refitted())
    # An unusual photo or paper is tried apart, since a looser camera would take up part of a bend and so hide it.
    of_any_size = PaperFit.flat(replace(outline, cut_mm=abs(outline.paper_mm) / 10), guess).refitted()
    starts = PaperFit.flat(outline, guess), of_any_size
    unusuals = (replace(one, outline=replace(outline, is_unusual=True)).refitted(5) for one in starts)
    unusual = min(unusuals, key=lambda one: one.cost)
    if fit.cost > max(_SUSPECT_COST, unusual.cost / 2):
        unusual = _with_best_bends(unusual)
    return unusual if unusual.cost + _UNUSUAL_PRICE < fit.cost else fit


def _in_pairs(side: Points) -> Points:
    """Half as many places, for speed: the means of neighbours, but not across a gap."""
    pairs = side[: side.size // 2 * 2].reshape(-1, 2)
    gaps = np.abs(pairs[:, 1] - pairs[:, 0])
    return np.where(gaps < 2 * np.median(gaps), pairs.mean(axis=1), pairs[:, 0]) if pairs.size else side[:0]


def _with_best_bends(fit: PaperFit) -> PaperFit:
    """A beam search, since the set that explains most at first may not be part of the best answer."""
    best, beam, paper_mm = fit, [fit], fit.outline.paper_mm
    choices = bends_across(paper_mm, _DIRECTIONS, _PLACES, _HALVES)
    choices[:, TURN] = usual_turns_rad(choices, paper_mm)
    heights = heights_mm(choices, fit.points_mm)  # the points move too little to matter
    for _ in range(_STEPS):
        rivals = [
            (one.with_bends(np.vstack([one.seen.bends, bends])).refitted(_ROUNDS), one)
            for one in beam
            for bends in _promising_sets(one, choices, heights)[: _TRIALS // len(beam)]
        ]
        better = sorted((new for new, old in rivals if new.cost < old.cost + BEND_PRICE), key=lambda one: one.cost)
        beam = [
            _pruned(one) for one in better[:_BEAM] if one.cost < min(better[0].cost + _MARGIN, best.cost + BEND_PRICE)
        ]
        best = min([best, *beam], key=lambda one: one.cost)
        beam = [one for one in beam if len(one.seen.bends) < _MOST_BENDS]
    return best.refitted()


def _promising_sets(fit: PaperFit, bends: Floats, heights: Floats) -> list[Floats]:
    """Sets of parallel bends that promise to be worth their price, the best first and each in another direction."""
    responses, known = heights * fit.per_height, np.linalg.qr(fit.jacobian)[0]
    count, residuals = responses.shape[1], fit.residuals - known @ (known.T @ fit.residuals)
    shape = _DIRECTIONS, len(bends) // _DIRECTIONS, -1
    responses, shared = responses.reshape(shape), (responses @ known[:count]).reshape(shape)
    # The normal equations of each direction's bends, less what the present unknowns can take up.
    grams = responses @ responses.mT - shared @ shared.mT + np.eye(shape[1])
    pulls, bends = responses @ residuals[:count], bends.reshape(shape)

    usual_rad = np.append(fit.seen.bends[:, DIRECTION], [0, np.pi / 2])
    is_new = np.abs(np.sin(bends[:, :1, DIRECTION] - usual_rad)).min(axis=1) > np.pi / _DIRECTIONS
    # Chi-square would be this if the misses were all of the noise, and a gain lowers the noise too.
    scale, least = INDEPENDENT * count, NOISE_MM**2 / (NOISE_MM**2 + fit.misfit_mm**2)
    ranked = []
    for own, gram, pull, price in zip(bends, grams, pulls, _NEW_DIRECTION_PRICE * is_new, strict=True):
        numbers, gains = _pursued(gram, pull)
        costs = scale * np.log(np.maximum(1 - gains / scale, least)) + BEND_PRICE * np.arange(1, gains.size + 1)
        chosen = own[numbers := numbers[: costs.argmin() + 1]]
        chosen[:, TURN] *= -np.linalg.solve(gram[np.ix_(numbers, numbers)], pull[numbers])
        ranked.append((costs.min() + price, chosen))
    found: list[Floats] = []
    for cost, chosen in sorted(ranked, key=lambda one: one[0]):
        if cost < 0 and all(abs(np.sin(chosen[0, DIRECTION] - one[0, DIRECTION])) > _APART_RAD for one in found):
            found.append(chosen)
    return found


def _pursued(gram: Floats, pull: Floats) -> tuple[list[int], Floats]:
    """Picks unknowns one by one, each for the most that it lowers chi-square. Gives them, and the gains so far."""
    numbers, gains = list[int](), []
    for _ in range(_MOST_IN_A_SET):
        each = pull**2 / np.maximum(np.diag(gram), 1e-6)
        numbers.append(best := int(each.argmax()))
        gains.append(each[best])
        column = gram[best] / gram[best, best]
        gram, pull = gram - np.outer(column, gram[best]), pull - column * pull[best]
    return numbers, np.cumsum(gains)


def _pruned(fit: PaperFit) -> PaperFit:
    """The fit without the bends that others have made needless."""
    while len(bends := fit.seen.bends) > 1:
        variances = np.diag(np.linalg.inv(fit.jacobian.T @ fit.jacobian))[-bends.size :][TURN::4]
        fewer = fit.with_bends(np.delete(bends, (bends[:, TURN] ** 2 / variances).argmin(), axis=0)).refitted(3)
        if fewer.cost > fit.cost:
            break
        fit = fewer
    return fit
