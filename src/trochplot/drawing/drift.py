"""The drift of a closed curve: many laps in one stroke, while its pen, its turn and its size change."""

import math
from dataclasses import dataclass

from trochplot.core.errors import InputError, Option, Words, about
from trochplot.core.spec import Spec, read_by
from trochplot.core.units import read_number
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.transforms import Drifting
from trochplot.geometry.roulettes.pen_place import PenPlace, read_pen_place

LAPS = Option("laps")
MAX_SCALE_CHANGE = 1000

_LEAST_LAPS = 1e-3


def read_scale_to(value: object, name: Words) -> float:
    if not 1 / MAX_SCALE_CHANGE <= (factor := read_number(value, name)) <= MAX_SCALE_CHANGE:
        remedy = f"use a factor from {1 / MAX_SCALE_CHANGE:g} to {MAX_SCALE_CHANGE}"
        raise InputError((name, f" cannot be {factor:g}"), remedy)
    return factor


@dataclass(frozen=True)
class Drift(Spec):
    """How often a closed curve is gone round in one stroke, and what has changed by the end."""

    laps: float | None = read_by(read_number)
    pen_to: PenPlace | None = read_by(read_pen_place)
    twist_deg: float = read_by(read_number, 0.0)  # anticlockwise
    scale_to: float = read_by(read_scale_to, 1.0)

    def __post_init__(self) -> None:
        if self.laps is not None and self.laps < _LEAST_LAPS:
            with about("laps"):
                raise InputError((LAPS, f" cannot be {self.laps:g}"), f"use {_LEAST_LAPS:g} or more")

    def __str__(self) -> str:
        return f", {self.laps:g} lap{'s' * (self.laps != 1)}" if self.laps else ""

    @property
    def moves_figure(self) -> bool:
        return bool(self.twist_deg or self.scale_to != 1)

    @property
    def is_given(self) -> bool:
        return self.laps is not None or self.pen_to is not None or self.moves_figure

    def retraced(self, most_laps: float = 1) -> InputError:
        """The refusal of laps between which nothing changes."""
        cause = f"After {most_laps:g} lap{'s' * (most_laps > 1)} the pen would only draw over its own line"
        remedy = "add ", Option("pen_to"), ", ", Option("twist_deg"), " or ", Option("scale_to"), ", or draw fewer laps"
        return InputError(cause, remedy)

    def applied_to(self, curve: Curve) -> Curve:
        """The curve with the twist and the change of size. The laps and the pen are its mechanism's business."""
        return Drifting(curve, math.radians(self.twist_deg), self.scale_to) if self.moves_figure else curve
