"""The motif of a roulette, with its pen and any repeats."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from trochplot.core.errors import InputError, Misfit, Remedy, Words, about, quoted
from trochplot.core.spec import as_given, read_by
from trochplot.core.units import read_number
from trochplot.drawing.drawing import MAX_LINE_MM, too_much_line
from trochplot.drawing.motif import Motif
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes.gear import Gear, Kind, OpenKind, read_gear
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.ortho import Ortho
from trochplot.geometry.roulettes.pen_place import PenDistance, PenPlace, distance_in, pen_at_distance, read_pen_place
from trochplot.geometry.roulettes.roulette import Roulette
from trochplot.geometry.roulettes.trochoid import Trochoid

if TYPE_CHECKING:
    from trochplot.drawing.gear_set import GearSet

Rolling = Gear | OpenKind

MAX_OPEN_TURNS = 1000
MAX_ORTHO_PEN_R = 1000
MAX_SERIES_TURNS = 40_000  # of the faster wheel, over all copies

_SCALE_RANGE = 1000
_DEFAULT_TURNS = {"ortho": 3.0, "involute": 2.0}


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


def read_repeat(table: Mapping[str, Any], name: Words) -> Repeat:
    steps = dict(table)
    with about("repeat.pen_step"):
        steps["pen_step"] = distance_in(text := table.get("pen_step") or "0")
        if steps["pen_step"] is None:
            raise InputError(f"{quoted(text)} is not a step for the pen", "write it like 0.05r or -2mm")
    with about("repeat.pen_to"):
        steps["pen_to"] = None if table.get("pen_to") is None else read_pen_place(table["pen_to"])
    return Repeat(**steps)


@dataclass(frozen=True)
class Repeat:
    """The steps by which each copy of a curve differs from the one before."""

    count: int = 1
    rotate_deg: float = 0.0
    scale: float = 1.0
    move_mm: tuple[float, float] = (0.0, 0.0)
    pen_step: PenDistance = field(default_factory=PenDistance)
    pen_to: PenPlace | None = None  # instead of pen_step: the last copy's pen

    def __post_init__(self) -> None:
        if (self.count - 1) * abs(math.log(self.scale)) > math.log(_SCALE_RANGE):
            most = 1 + int(math.log(_SCALE_RANGE) / abs(math.log(self.scale)))
            raise InputError(
                f"The repeat's sizes would differ over {_SCALE_RANGE}-fold; use a count of {most} or less."
            )


@dataclass(frozen=True)
class Series(Motif):
    """One roulette, or copies that step from each to the next. For an involute, the wheel is the base circle."""

    has_wheel = True

    rolling: Rolling
    pen: PenPlace | None = read_by(read_pen_place)  # None for the rim
    turns: float | None = read_by(read_number)
    rotate_deg: float = read_by(read_number, 0.0)  # anticlockwise
    repeat: Repeat = read_by(read_repeat, Repeat())
    gear_set: Path | GearSet | None = read_by(as_given)
    mm_scale: float = 1.0  # multiplies the lengths that are given in mm: the pen's distance and the repeat's move

    def __post_init__(self) -> None:
        if not isinstance(self.rolling, Gear):
            if self.turns is not None and not 1e-3 <= self.turns <= MAX_OPEN_TURNS:
                raise InputError(
                    f"{self.rolling} cannot be drawn for {self.turns:g} turns; use 0.001 to {MAX_OPEN_TURNS}."
                )
            if self.rolling == "involute" and any(pen != PenDistance(1) for pen in self._pen_distances):
                raise InputError("An involute's pen is always on the rolling line; leave the pen out.")
        each = max(abs(self.rolling.p), abs(self.rolling.q)) if isinstance(self.rolling, Gear) else self.turns or 1
        if self.repeat.count * each > MAX_SERIES_TURNS:
            raise InputError(
                f"So many copies of {self.rolling} are too intricate; use at most {int(MAX_SERIES_TURNS / each)}."
            )

    def __str__(self) -> str:
        return str(self.rolling) + f", pen {(self.pen or PenPlace()).label}" * (self.rolling != "involute")

    @property
    def is_round(self) -> bool:
        return self.rolling != "ortho"

    @property
    def has_fixed_lengths(self) -> bool:
        return any(pen.fixed_mm for pen in self._pen_distances)

    @property
    def least_size_mm(self) -> float:
        return max(2 * pen.fixed_mm * self.repeat.scale**n for n, pen in enumerate(self._pen_distances))

    def curves(self, unit_mm: float) -> list[Placed[Roulette]]:
        curves = [self._copy(n, unit_mm) for n in range(self.repeat.count)]
        for curve in curves:
            if not isinstance(curve, Involute) and curve.pen_mm < 0:
                raise InputError(
                    "The repeat steps the pen past the wheel's centre; use a smaller step or fewer copies."
                )
            if isinstance(curve, Ortho) and curve.pen_r > MAX_ORTHO_PEN_R * (1 + 1e-12):
                within = Remedy(f"keep it within {MAX_ORTHO_PEN_R}r", {"pen": pen_at_distance(MAX_ORTHO_PEN_R)})
                raise Misfit(f"The pen is {curve.pen_r:.0f} wheel radii out", within)
        move_mm = self.mm_scale * complex(*self.repeat.move_mm)
        angles_rad = [math.radians((self.rotate_deg + n * self.repeat.rotate_deg) % 360) for n in range(len(curves))]
        return [Placed(curve, n * move_mm, angles_rad[n]) for n, curve in enumerate(curves)]

    def sizes_mm(self, unit_mm: float) -> list[float]:
        return [copy.curve.size_mm for copy in self.curves(unit_mm)]

    def unit_mm(self, size_mm: float) -> float:
        return min(self._wheel_for(n, size_mm) for n in range(self.repeat.count))

    def scaled(self, factor: float) -> Self:
        return replace(self, mm_scale=factor * self.mm_scale)

    def too_long(self, length_mm: float, size_mm: float, wheel_radius_mm: float | None) -> InputError:
        cause = f"{self.rolling} {too_much_line(length_mm)}"
        for gear in self.rolling.simpler() if isinstance(self.rolling, Gear) else ():
            with suppress(InputError):  # that gear lacks the pen's circle, or so many turns
                series = replace(self, rolling=gear)
                if sum(c.length_mm for c in series.curves(wheel_radius_mm or series.unit_mm(size_mm))) <= MAX_LINE_MM:
                    return InputError(cause, f"try {gear}, or draw fewer turns")
        return InputError(cause, "make it smaller, or draw fewer turns")

    def _wheel_for(self, n: int, size_mm: float) -> float:
        def excess_mm(wheel_mm: float) -> float:
            return self._copy(n, wheel_mm).size_mm - size_mm

        pen_mm = self._pen_distances[n].fixed_mm
        if not pen_mm:
            return size_mm / self._copy(n, 1).size_mm
        if excess_mm(1e-9 * size_mm) >= 0:
            raise Misfit(
                f"A pen {pen_mm:g} mm from the wheel's centre leaves no room for the wheels in a curve "
                f"{size_mm:g} mm across",
                Remedy(f"keep the pen under {size_mm / 2:g} mm", {"pen": pen_at_distance(fixed_mm=0.495 * size_mm)}),
            )
        # The secant method, from above. The size is convex in the wheel's radius, and for a trochoid linear.
        older, wheel_mm = 2e4 * size_mm, 1e4 * size_mm
        for _ in range(60):
            if abs(excess := excess_mm(wheel_mm)) <= 1e-14 * size_mm or excess == excess_mm(older):
                break
            older, wheel_mm = wheel_mm, wheel_mm - excess * (wheel_mm - older) / (excess - excess_mm(older))
        return wheel_mm

    def _copy(self, n: int, wheel_radius_mm: float) -> Trochoid | Ortho | Involute:
        scale = self.repeat.scale**n
        wheel_mm, pen_mm = scale * wheel_radius_mm, scale * self._pen_distances[n].on_wheel_mm(wheel_radius_mm)
        pen_mm = 0.0 if -1e-12 * wheel_mm < pen_mm < 0 else pen_mm
        if isinstance(self.rolling, Gear):
            return Trochoid(self.rolling, wheel_mm, pen_mm, self.turns)
        turns = self.turns or _DEFAULT_TURNS[self.rolling]
        return Ortho(wheel_mm, pen_mm, turns) if self.rolling == "ortho" else Involute(wheel_mm, turns)

    @cached_property
    def _pen_distances(self) -> list[PenDistance]:
        repeat, step = self.repeat, self.repeat.pen_step
        with about("pen"):
            first = self._distance_of(self.pen or PenPlace())
        if repeat.pen_to is not None and repeat.count > 1:
            with about("repeat.pen_to"):
                step = PenDistance().plus(self._distance_of(repeat.pen_to).plus(first, -1), 1 / (repeat.count - 1))
        pens = (first.plus(step, n) for n in range(repeat.count))
        return [PenDistance(pen.radii, self.mm_scale * pen.fixed_mm) for pen in pens]

    def _distance_of(self, place: PenPlace) -> PenDistance:
        gear = self.rolling if isinstance(self.rolling, Gear) else None
        if place.kind != "hole":
            return place.on(gear)
        if gear is None:
            raise InputError(f"{self.rolling} has no toy wheel with holes; use a distance like 0.8r.")
        from trochplot.drawing.gear_set import load_gear_set  # reading TOML is slow to start, and seldom needed

        return PenDistance(radii=load_gear_set(self.gear_set).hole_r(gear, place.number))
