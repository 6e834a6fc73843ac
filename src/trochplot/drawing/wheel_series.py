"""The motif of one wheel on a circle or a line, or of a line on a circle."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trochplot.core.errors import InputError, Misfit, Option, Remedy, about, quoted
from trochplot.core.spec import as_given, read_by
from trochplot.core.units import read_number
from trochplot.drawing.drawing import MAX_LINE_MM, too_much_line
from trochplot.drawing.drift import LAPS
from trochplot.drawing.series import Series, pen_on_wheel_mm
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.mechanisms.epicycles import Epicycles, arms_of
from trochplot.geometry.mechanisms.survey import mechanism_of
from trochplot.geometry.roulettes.gear import Gear, Kind, OpenKind, read_gear
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.ortho import Ortho
from trochplot.geometry.roulettes.pen_place import PenDistance, PenPlace, pen_at_distance
from trochplot.geometry.roulettes.trochoid import Trochoid

if TYPE_CHECKING:
    from trochplot.drawing.gear_set import GearSet

Rolling = Gear | OpenKind

MAX_OPEN_TURNS = 1000
MAX_ORTHO_PEN_R = 1000

_DEFAULT_TURNS = {"ortho": 3.0, "involute": 2.0}
_DRIFT_EFFORT = 4


@about("ratio")
def read_rolling(kind: Kind | OpenKind, ratio: object) -> Rolling:
    if isinstance(kind, Kind):
        if ratio is None:
            example = "5/7" if kind == "peri" else "7/2"
            raise InputError(f"{kind} needs a ratio, fixed/rolling", f"write it like {kind} {example}")
        return read_gear(kind, ratio)
    if ratio is not None:
        raise InputError(f"{kind} takes no ratio", f"leave out {quoted(str(ratio))}, and set its length in turns")
    return kind


@dataclass(frozen=True)
class WheelSeries(Series):
    """Roulettes. The unit is the wheel's radius; for an involute, that of the base circle."""

    has_wheel = True

    rolling: Rolling
    turns: float | None = read_by(read_number)
    gear_set: Path | GearSet | None = read_by(as_given)

    def __post_init__(self) -> None:
        super().__post_init__()
        rolling, drift = self.rolling, self.drift
        if not isinstance(rolling, Gear):
            if self.turns is not None and not 1e-3 <= self.turns <= MAX_OPEN_TURNS:
                raise InputError(f"{rolling} cannot be drawn for {self.turns:g} turns; use 0.001 to {MAX_OPEN_TURNS}.")
            if rolling == "involute" and any(pen != PenDistance(1) for pen in self._pen_distances):
                raise InputError("An involute's pen is always on the rolling line; leave the pen out.")
            if drift.is_given:
                raise InputError(f"Only a closed curve can drift, and {rolling} is open", "use epi, hypo or peri")
        if drift.is_given and self.turns is not None:
            raise InputError((Option("turns"), " does not go with drift"), ("set the length with ", LAPS, " alone"))
        if self._repeats_laps:
            raise drift.retraced()
        turns = max(abs(rolling.p), abs(rolling.q)) if isinstance(rolling, Gear) else self.turns or 1
        self._check_effort(
            str(rolling), turns, _DRIFT_EFFORT if drift.is_given else 1, "use a ratio with smaller terms"
        )

    def __str__(self) -> str:
        pen = f", pen {(self.pen or PenPlace()).label}" * (self.rolling != "involute")
        pen_to = f" to {self.drift.pen_to.label}" if self.drift.pen_to else ""
        return f"{self.rolling}{pen}{pen_to}{self._title_end}"

    @property
    def is_round(self) -> bool:
        return self.rolling != "ortho"

    @property
    def is_any_pen(self) -> bool:
        """Whether it names only a gear, and nothing about one of that gear's curves."""
        return not (self.pen or self.rolling == "involute" or self.drift.is_given or self.has_offset)

    def curves(self, unit_mm: float) -> list[Placed[Any]]:
        copies = super().curves(unit_mm)
        for curve in (mechanism_of(copy.curve) for copy in copies):
            if isinstance(curve, Ortho) and curve.pen_r > MAX_ORTHO_PEN_R * (1 + 1e-12):
                within = Remedy(f"keep it within {MAX_ORTHO_PEN_R}r", {"pen": pen_at_distance(MAX_ORTHO_PEN_R)})
                raise Misfit(f"The pen is {curve.pen_r:.0f} wheel radii out", within)
        return copies

    def too_long(self, length_mm: float, size_mm: float, wheel_radius_mm: float | None) -> InputError:
        if self.drift.laps:
            return super().too_long(length_mm, size_mm, wheel_radius_mm)
        cause = f"{self.rolling} {too_much_line(length_mm)}"
        for gear in self.rolling.simpler() if isinstance(self.rolling, Gear) else ():
            with suppress(InputError):  # that gear lacks the pen's circle, or so many turns
                series = replace(self, rolling=gear)
                if sum(c.length_mm for c in series.curves(wheel_radius_mm or series.unit_mm(size_mm))) <= MAX_LINE_MM:
                    return InputError(cause, f"try {gear}, or draw fewer turns")
        return InputError(cause, "make it smaller, or draw fewer turns")

    def _mechanism(self, unit_mm: float, scale: float, pen: PenDistance, growth: PenDistance) -> Placed[Any]:
        wheel_mm, pen_mm = scale * unit_mm, scale * pen_on_wheel_mm(pen, unit_mm)
        if not isinstance(self.rolling, Gear):
            turns = self.turns or _DEFAULT_TURNS[self.rolling]
            return Placed(Ortho(wheel_mm, pen_mm, turns) if self.rolling == "ortho" else Involute(wheel_mm, turns))
        curve = Trochoid(self.rolling, wheel_mm, pen_mm, self.turns)
        if not self.drift.is_given:
            return Placed(curve)
        return Placed(Epicycles(arms_of(curve, scale * growth.on_wheel_mm(unit_mm)), self.drift.laps or 1))

    def _distance_of(self, place: PenPlace) -> PenDistance:
        gear = self.rolling if isinstance(self.rolling, Gear) else None
        if place.kind != "hole":
            return place.on(gear)
        if gear is None:
            raise InputError(f"{self.rolling} has no toy wheel with holes; use a distance like 0.8r.")
        from trochplot.drawing.gear_set import load_gear_set  # reading TOML is slow to start, and seldom needed

        return PenDistance(radii=load_gear_set(self.gear_set).hole_r(gear, place.number))
