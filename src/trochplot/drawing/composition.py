"""Scales the figures of a design together, about the middle of its paper."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from trochplot.core.errors import Misfit
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.drawing.drawing import MAX_STROKES, Drawing, Layer
from trochplot.drawing.layout import FigureCurves, Scalable, bounds_of

PenPair = tuple[Pen, Pen]  # for a figure's lines, and for its annotations

_TRIES = 14
_CONVERGED_RATIO = 1.002


def layers_of(pens: Iterable[Pen], figures: Iterable[tuple[FigureCurves, PenPair]]) -> list[Layer]:
    """The figures' strokes, in the order of the pens. It stops once they are more than a Drawing will accept."""
    layers = [Layer(pen, ()) for pen in pens]
    for art, own_pens in figures:
        layers += art.layers(*own_pens)
        if sum(len(layer.curves) for layer in layers) > MAX_STROKES:
            break
    return layers


@dataclass(frozen=True)
class Composition:
    """Figures in their places. Labels and captions stay legible, so its size is not quite proportional to a factor."""

    pens: tuple[Pen, ...]
    figures: tuple[tuple[Scalable, PenPair], ...]
    middle_mm: complex
    _boxes: dict[float, Box] = field(default_factory=dict, init=False, repr=False, compare=False)

    def box(self, factor: float) -> Box:
        """The bounds of its ink at that scale, measured from the middle."""
        if factor not in self._boxes:
            self._boxes[factor] = bounds_of(curve for layer in self._layers(factor, 0) for curve in layer.curves)
        return self._boxes[factor]

    def factor_within(self, width_mm: float, height_mm: float) -> float:
        """The largest scale factor at which its ink is no wider and no higher than that, by fixed-point iteration."""
        factor, share, fitting = 1.0, 0.0, []
        for attempt in range(_TRIES):
            box, before = self.box(factor), share
            share = min(width_mm / max(box.width_mm, 1e-9), height_mm / max(box.height_mm, 1e-9))
            if share > 1 - 1e-12:
                fitting.append(factor)
                if attempt and share < _CONVERGED_RATIO:
                    break
            elif share < min(1.01 * before, 0.9):  # what is still too large no longer shrinks
                break
            factor *= share * (1 if share > 1 else 1 - 0.0005 * attempt**2)
            if not attempt:
                self._check_not_too_fine(factor)
        if not fitting:
            raise Misfit("The design's labels and captions keep their size, and need more room", "make it larger")
        return max(fitting)

    def on(self, sheet: Sheet, factor: float, middle_mm: complex) -> Drawing:
        """The drawing at that scale, with its middle at that point. The caller sees that it stays on the paper."""
        self._check_not_too_fine(factor)
        return Drawing.of(sheet, self._layers(factor, middle_mm))

    def _check_not_too_fine(self, factor: float) -> None:
        if factor < max(figure.least_factor for figure, _ in self.figures) * (1 - 1e-9):
            raise Misfit("So small, a part of the design is too fine to draw", "make it larger")

    def _layers(self, factor: float, middle_mm: complex) -> list[Layer]:
        figures = (
            (figure.art(factor).moved(middle_mm + factor * (figure.centre_mm - self.middle_mm)), pens)
            for figure, pens in self.figures
        )
        return layers_of(self.pens, figures)
