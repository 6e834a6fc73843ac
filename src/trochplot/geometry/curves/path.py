"""Curves that are joined from pieces. The planner stops at a joint only if it is a real corner."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Integers, Points
from trochplot.geometry.curves.curve import Curve, ends
from trochplot.geometry.curves.derivatives import Derivatives, rescaled


class Piecewise(Curve):
    """A curve in pieces. Its parameter is a piece's number, from 0, plus the share of the way through that piece."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of its pieces."""

    @abstractmethod
    def on_pieces(self, piece: Integers, share: Floats, order: int) -> Derivatives:
        """The points at a share of the way through pieces, with derivatives by that share."""

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, float(self.count)

    @property
    def joints(self) -> Floats:
        return np.arange(1.0, self.count)

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        piece = np.minimum(np.maximum(t, 0).astype(np.int64), self.count - 1)
        return self.on_pieces(piece, t - piece, order)


def check_joined(pieces: Points) -> None:
    """Refuses pieces, a row of points each, that leave a gap, which the planner would take for a jump in no time."""
    if (gap_mm := np.abs(pieces[1:, 0] - pieces[:-1, -1]).max(initial=0)) > 1e-4:
        raise ValueError(f"a piece starts {gap_mm:.3g} mm from where the one before it ends")


@dataclass(frozen=True)
class Path(Piecewise):
    """Curves of any kind, each starting where the one before it ends. Copies repeat all evenly around the origin."""

    curves: tuple[Curve, ...]
    copies: int = 1

    def __post_init__(self) -> None:
        tips = np.array([ends(curve) for curve in self.curves])
        check_joined(np.vstack([tips, tips[:1] * np.exp(2j * np.pi / self.copies)]) if self.copies > 1 else tips)

    @property
    def count(self) -> int:
        return len(self.curves) * self.copies

    @cached_property
    def length_mm(self) -> float:
        return self.copies * sum(curve.length_mm for curve in self.curves)

    @property
    def joints(self) -> Floats:
        return self._spread([np.append(curve.span[0], curve.joints) for curve in self.curves])[1:]

    def knots(self, step_rad: float) -> Floats:
        return np.append(self._spread([curve.knots(step_rad)[:-1] for curve in self.curves]), self.count)

    def on_pieces(self, piece: Integers, share: Floats, order: int) -> Derivatives:
        copy, numbers = np.divmod(piece, len(self.curves))
        parts, by_curve = np.empty((order + 1, share.size), dtype=complex), np.argsort(numbers)
        present, firsts = np.unique(numbers[by_curve], return_index=True)
        for number, chosen in zip(present, np.split(by_curve, firsts[1:]), strict=False):
            start, end = (curve := self.curves[number]).span
            parts[:, chosen] = rescaled(curve.derivatives(start + (end - start) * share[chosen], order), end - start)
        return list(parts * np.exp(2j * np.pi * copy / self.copies))

    def _spread(self, own: list[Floats]) -> Floats:
        """The path's parameters, in every copy, for some parameters of each curve."""
        once = np.concatenate([n + np.interp(t, self.curves[n].span, (0, 1)) for n, t in enumerate(own)])
        return np.ravel(len(self.curves) * np.arange(self.copies)[:, None] + once)
