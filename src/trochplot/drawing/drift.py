"""What users may do to any rolling curve: let it drift as it is drawn, and draw its parallel instead."""

import math
from dataclasses import dataclass

from trochplot.core.errors import InputError, Misfit, Option, Remedy, about
from trochplot.core.spec import Spec, as_given, read_by
from trochplot.core.units import decimal, read_length_mm, read_number
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.parallel import Parallel, outward_side
from trochplot.geometry.curves.swallowtails import trimmed
from trochplot.geometry.curves.transforms import Drifting
from trochplot.geometry.roulettes.pen_place import PenPlace, read_pen_place

LAPS = Option("laps")
MAX_SCALE_CHANGE = 1000

_LEAST_LAPS = 1e-3
_OFFSET_RANGE_MM = 1e-3, 1e4


def check_scale_to(factor: float) -> None:
    if not 1 / MAX_SCALE_CHANGE <= factor <= MAX_SCALE_CHANGE:
        with about("scale_to"):
            cause = Option("scale_to"), f" cannot be {factor:g}"
            raise InputError(cause, f"use a factor from {1 / MAX_SCALE_CHANGE:g} to {MAX_SCALE_CHANGE}")


@dataclass(frozen=True)
class Drift(Spec):
    """How often a closed curve is gone round in one stroke, and what has changed by the end."""

    laps: float | None = read_by(read_number)
    pen_to: PenPlace | None = read_by(read_pen_place)
    twist_deg: float = read_by(read_number, 0.0)  # anticlockwise
    scale_to: float = read_by(read_number, 1.0)

    def __post_init__(self) -> None:
        check_scale_to(self.scale_to)
        if self.laps is not None and self.laps < _LEAST_LAPS:
            with about("laps"):
                raise InputError((LAPS, f" cannot be {self.laps:g}"), f"use {_LEAST_LAPS:g} or more")

    def __str__(self) -> str:
        return f", {self.laps:g} lap{'s' * (self.laps != 1)}" if self.laps else ""

    @property
    def changes(self) -> bool:
        return self.pen_to is not None or self.moves_figure

    @property
    def moves_figure(self) -> bool:
        return bool(self.twist_deg or self.scale_to != 1)

    @property
    def is_given(self) -> bool:
        return self.laps is not None or self.changes

    def retraced(self, most_laps: float = 1) -> InputError:
        """The refusal of laps between which nothing changes."""
        cause = f"After {most_laps:g} lap{'s' * (most_laps > 1)} the pen would only draw over its own line"
        remedy = "add ", Option("pen_to"), ", ", Option("twist_deg"), " or ", Option("scale_to"), ", or draw fewer laps"
        return InputError(cause, remedy)

    def applied_to(self, curve: Curve) -> Curve:
        """The curve with the twist and the change of size. The laps and the pen are its mechanism's business."""
        return Drifting(curve, math.radians(self.twist_deg), self.scale_to) if self.moves_figure else curve


@dataclass(frozen=True)
class Offset(Spec):
    """The distance of the parallel curve: outward, or to the right of an open curve. Zero for the curve itself."""

    offset_mm: float = read_by(read_length_mm, 0.0)
    trim: bool = read_by(as_given, False)

    def __post_init__(self) -> None:
        least_mm, most_mm = _OFFSET_RANGE_MM
        if self.offset_mm and not least_mm <= abs(self.offset_mm) <= most_mm:
            with about("offset_mm"):
                cause = Option("offset_mm"), f" cannot be {self.offset_mm:g}"
                raise InputError(cause, f"use {least_mm:g} to {most_mm:,.0f} mm, of either sign")
        if self.trim and not self.offset_mm:
            with about("trim"):
                raise InputError("Only a parallel curve has swallowtails to trim", ("add ", Option("offset_mm")))

    def __str__(self) -> str:
        return f", offset {self.offset_mm:g} mm" if self.offset_mm else ""

    def applied_to(self, curve: Curve, scale: float) -> Curve:
        """The parallel curve, at a multiple of the distance."""
        if not self.offset_mm:
            return curve
        parallel = Parallel(curve, outward_side(curve) * scale * self.offset_mm)
        if (cut := trimmed(parallel) if self.trim else parallel) is None:
            cause = (
                f"An offset of {decimal(self.offset_mm, 3)} mm has a swallowtail that never closes, so cannot be cut"
            )
            untrimmed = Remedy(("use a smaller offset, or leave out ", Option("trim", True)), {"trim": None})
            with about("offset_mm"):
                raise Misfit(cause, untrimmed)
        return cut
