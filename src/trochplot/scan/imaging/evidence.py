"""How probable the paper's edges make each of many sets of bends, whatever the camera and the ripples are.

About one fit, the misses are linear in everything but the bends. So the rest can be integrated out once, and each set
of bends then takes only a few products of matrices. Ripples stand in for whatever a set leaves unexplained, so each set
has its own likeliest height of ripples, and one that is only partly right still ranks well.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from trochplot.core.arrays import Floats, Integers, Points
from trochplot.scan.imaging.bend_prior import bend_prior
from trochplot.scan.imaging.bends import heights_mm, moves_mm, rises_and_gradients

_RIPPLES_MM = np.geomspace(0.03, 5, 24)  # the RMS heights that are tried
_RIPPLE_COSTS = 4 * np.log1p(_RIPPLES_MM / 0.15)
_DRAWN_IN = 0.7  # a point that rises moves in by about that share of its slope: from a half to the whole, by the bend
_STEP = np.array([0.1, 15, 0.5, 1])  # how far each number of a bend may move at the cost of one, in a first step


class Shape(NamedTuple):
    """A set of bends, with twice the negative logarithm of its probability by Laplace's method."""

    cost: float
    bends: Floats


class Responses(NamedTuple):
    """The whitened misses of bends, a column for each; and their squared sizes for each height of ripples."""

    misses: Floats
    sizes: Floats


class _Trials(NamedTuple):
    """Shapes with equally many bends, and the normal equations of a step from each."""

    shapes: Floats
    costs: Floats
    gradients: Floats
    hessians: Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """The misses as a function of the bends, along axes in which the errors of all else are independent."""

    paper_mm: complex
    points_mm: Points  # of the paper, one for each miss
    flat_mm: Floats  # the misses with no bends, no ripples, and the usual camera
    per_move: Floats  # what a move of its point in x, y and z adds to each
    whitening: Floats  # from misses to those axes
    variances: Floats  # along them, for each height of ripples
    base_costs: Floats  # for each height of ripples

    @classmethod
    def of(
        cls,
        paper_mm: complex,
        points_mm: Points,
        flat_mm: Floats,
        per_move: Floats,
        causes_mm: Floats,
        waves_mm: Floats,
    ) -> Self:
        """causes_mm and waves_mm have a column of misses for each standard normal unknown: any other, and a ripple."""
        lower = np.linalg.cholesky(causes_mm @ causes_mm.T)
        inverse = solve_triangular(lower, np.eye(len(lower)), lower=True)
        strengths, axes = np.linalg.eigh((waves := inverse @ waves_mm) @ waves.T)
        variances = 1 + _RIPPLES_MM[:, None] ** 2 * strengths.clip(0)
        costs = np.log(variances).sum(axis=1) + 2 * np.log(np.diag(lower)).sum() + _RIPPLE_COSTS
        return cls(paper_mm, points_mm, flat_mm, per_move, inverse.T @ axes, variances, costs)

    def refined(self, shapes: Floats, rounds: int) -> list[Shape]:
        """Fits shapes with equally many bends, all at once, by Levenberg and Marquardt's method."""
        now, damping = self._tried(shapes), np.ones((len(shapes), 1, 1))
        stiffness = np.diag(np.tile(_STEP**-2, shapes.shape[1]))
        for _ in range(rounds if shapes.size else 0):
            steps = np.linalg.solve(now.hessians + damping * stiffness, now.gradients[..., None])
            new = self._tried(now.shapes - steps.reshape(shapes.shape))
            is_better = new.costs < now.costs
            for kept, tried in zip(now, new, strict=True):
                kept[is_better] = tried[is_better]
            damping *= np.where(is_better, 0.5, 30)[:, None, None]
        return list(map(Shape, now.costs + np.linalg.slogdet(now.hessians)[1], now.shapes))

    def responses(self, bends: Floats) -> Responses:
        """How the misses answer each of these bends by itself, if it is slight."""
        heights = heights_mm(bends.astype(np.float32), self.points_mm, self.paper_mm)
        misses = (self.per_move[2] * self.whitening.T).astype(np.float32) @ heights.T
        return Responses(misses, (1 / self.variances).astype(np.float32) @ misses**2)

    def gains(self, bends: Floats, choices: Responses) -> tuple[Floats, Floats]:
        """What each choice would take off the cost if it were added to these bends, and how much of it is best."""
        misses, weights, _, (level,) = self._misses(bends[None])
        slopes, prior = self._slopes(bends[None])[0], bend_prior(bends[None], self.paper_mm).hessians[0]
        known = np.linalg.solve(np.linalg.cholesky(slopes * weights @ slopes.T + prior), slopes * weights)
        pull = weights[0] * misses[0] - misses[0] @ known.T @ known
        products = np.vstack([pull, known], dtype=np.float32) @ choices.misses
        sizes = 1 + (choices.sizes[level] - np.einsum("ij,ij->j", products[1:], products[1:])).clip(0)
        return products[0] ** 2 / sizes - np.log(sizes), -products[0] / sizes

    def pulls(self, bends: Floats) -> tuple[Floats, float]:
        """A vector whose product with an unknown's column is its likeliest value; and the ripples' height."""
        misses, weights, _, (level,) = self._misses(bends[None])
        return -self.whitening @ (misses * weights)[0], float(_RIPPLES_MM[level])

    def _tried(self, shapes: Floats) -> _Trials:
        (misses, weights, costs, _), prior = self._misses(shapes), bend_prior(shapes, self.paper_mm)
        slopes = self._slopes(shapes)
        weighted = slopes * weights[:, None]
        gradients = (weighted @ misses[..., None])[..., 0] + prior.gradients
        return _Trials(shapes.copy(), costs + prior.costs, gradients, weighted @ slopes.mT + prior.hessians)

    def _misses(self, shapes: Floats) -> tuple[Floats, Floats, Floats, Integers]:
        """Each shape's whitened misses; and the weights, cost and number of its likeliest height of ripples."""
        # Single precision is faster, and good to a micrometre.
        moves = moves_mm(shapes.astype(np.float32), self.points_mm, self.paper_mm)
        misses = (self.flat_mm + (moves * self.per_move).sum(axis=1)) @ self.whitening
        costs = misses**2 @ (1 / self.variances.T) + self.base_costs
        best = costs.argmin(axis=1)
        return misses, 1 / self.variances[best], costs.min(axis=1), best

    def _slopes(self, shapes: Floats) -> Floats:
        rises, gradients = rises_and_gradients(shapes.astype(np.float32), self.points_mm, self.paper_mm)
        rises *= (self.per_move[2] - _DRAWN_IN * (gradients * self.per_move[:2]).sum(axis=1))[:, None]
        whitened = rises.reshape(-1, self.points_mm.size) @ self.whitening.astype(np.float32)
        return np.asarray(whitened.reshape(rises.shape), float)
