"""Orders strokes, and picks their directions, for little travel with the pen up."""

from collections.abc import Sequence

import numpy as np

from trochplot.core.arrays import Flags, Integers, Points
from trochplot.geometry.curves.curve import Curve, ends
from trochplot.geometry.curves.transforms import Reversed

_PASSES = 4
_LONGEST_REVERSAL = 500


def in_drawing_order(curves: Sequence[Curve]) -> tuple[Curve, ...]:
    """The curves as a short round trip from the sheet's corner: a nearest-neighbour tour, improved by 2-opt."""
    if len(curves) == 1:
        return tuple(curves)
    tips = np.array([ends(curve) for curve in curves])
    order, flipped = _nearest_neighbour(tips)
    _two_opt(tips, order, flipped)
    flipped &= np.abs(tips[order, 0] - tips[order, 1]) > 1e-6  # a closed curve gains nothing by it
    return tuple(Reversed(curves[n]) if flip else curves[n] for n, flip in zip(order, flipped, strict=True))


def _nearest_neighbour(tips: Points) -> tuple[Integers, Flags]:
    left, here = tips.copy(), 0j
    order, flipped = np.empty(len(tips), dtype=np.int64), np.empty(len(tips), dtype=bool)
    for place in range(len(tips)):
        gaps = left - here
        n, end = divmod(int((gaps.real**2 + gaps.imag**2).argmin()), 2)
        order[place], flipped[place], here = n, end, tips[n, 1 - end]
        left[n] = 1e100
    return order, flipped


def _two_opt(tips: Points, order: Integers, flipped: Flags) -> None:
    """Reverses runs of strokes, in place, wherever that is shorter. Travel n runs from stops[2n] to stops[2n + 1]."""
    stops = np.pad(np.where(flipped[:, None], tips[order, ::-1], tips[order]).ravel(), 1)
    leaves, lands = stops[::2], stops[1::2]
    for _ in range(_PASSES):
        improved = False
        for i in range(len(order)):
            later = slice(i + 1, i + _LONGEST_REVERSAL)
            before = abs(lands[i] - leaves[i]) + np.abs(lands[later] - leaves[later])
            saving = before - np.abs(leaves[later] - leaves[i]) - np.abs(lands[later] - lands[i])
            if saving.max() > 1e-6:
                j, improved = i + 1 + int(saving.argmax()), True
                stops[2 * i + 1 : 2 * j + 1] = stops[2 * i + 1 : 2 * j + 1][::-1].copy()
                order[i:j], flipped[i:j] = order[i:j][::-1].copy(), ~flipped[i:j][::-1]
        if not improved:
            return
