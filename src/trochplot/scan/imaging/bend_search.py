"""Finds the few bends that best explain the paper's edges.

The edges show how high the rim is, but not which place on one edge a bend joins to which on another. The likeliest
answer has few bends, in few directions. So each step tries every direction, picks a set of parallel bends in it by
orthogonal matching pursuit, refits the most promising sets in full, and keeps the best while that is worth its price.
"""

from dataclasses import replace

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.scan.imaging.bends import DIRECTION, TURN, bends_across
from trochplot.scan.imaging.paper_fit import BEND_PRICE, INDEPENDENT, NOISE_MM, Outline, PaperFit
from trochplot.scan.plane import Homography

_DIRECTIONS, _PLACES, _HALVES = 60, 23, (0.012, 0.05, 0.13, 0.4)
_STEPS, _RIVALS, _MOST_IN_A_SET, _MOST_BENDS = 4, 3, 5, 12
_NEW_DIRECTION_PRICE, _APART_RAD = 8.0, 0.15
_SUSPECT_COST, _UNUSUAL_PRICE = 60.0, 10.0


def fit_paper(outline: Outline, guess: Homography) -> PaperFit:
    """The likeliest camera and bends, from a guess of how the camera would see the sheet if it were flat."""
    fit = _with_best_bends(PaperFit.flat(outline, guess).refitted())
    if fit.cost > _SUSPECT_COST:
        # Not from the start, since a looser camera takes up part of a bend, which is then never found.
        unusual = PaperFit.flat(replace(outline, is_unusual=True), guess).refitted(5)
        unusual = _with_best_bends(unusual) if unusual.cost < 2 * fit.cost else unusual
        fit = unusual if unusual.cost + _UNUSUAL_PRICE < fit.cost else fit
    return fit


def _with_best_bends(fit: PaperFit) -> PaperFit:
    for _ in range(_STEPS):
        sets = _promising_sets(fit) if len(fit.seen.bends) < _MOST_BENDS else []
        rivals = [fit.with_bends(np.vstack([fit.seen.bends, bends])).refitted() for bends in sets]
        if not rivals or (best := _pruned(min(rivals, key=lambda one: one.cost))).cost > fit.cost - 1:
            break
        fit = best
    return fit.refitted()


def _promising_sets(fit: PaperFit) -> list[Floats]:
    bends = bends_across(fit.outline.paper_mm, _DIRECTIONS, _PLACES, _HALVES)
    bends[:, TURN] = fit.turn_spreads_rad(bends)
    responses, known = fit.responses(bends), np.linalg.qr(fit.jacobian)[0]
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
    return found[:_RIVALS]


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
