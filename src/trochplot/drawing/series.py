"""From a user's words to exact roulettes: one curve, or several that step from each to the next."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from trochplot.core.errors import InputError, Misfit, Remedy, about, quoted
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes.gear import Gear, Kind, OpenKind, parse_gear, parse_kind
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.ortho import Ortho
from trochplot.geometry.roulettes.pen_place import PenDistance, numbered, parse_distance, parse_pen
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
def parse_rolling(kind_text: str, ratio: str | None) -> Rolling:
    with about("kind"):
        kind = parse_kind(kind_text)
    if isinstance(kind, Kind):
        if ratio is None:
            raise InputError(
                f"{kind} needs a ratio, fixed/rolling; write it like {kind} {'5/7' if kind == 'peri' else '7/2'}."
            )
        return parse_gear(kind, ratio)
    if ratio is not None:
        raise InputError(f"{kind} takes no ratio; leave out {quoted(ratio)}, and set its length in turns.")
    return kind


@dataclass(frozen=True)
class Repeat:
    """Each copy differs from the one before by these steps."""

    count: int = 1
    rotate_deg: float = 0.0
    scale: float = 1.0
    move_mm: tuple[float, float] = (0.0, 0.0)
    pen_step: str | None = None
    pen_to: str | None = None  # instead of pen_step: the last copy's pen

    def __post_init__(self) -> None:
        if (self.count - 1) * abs(math.log(self.scale)) > math.log(_SCALE_RANGE):
            most = 1 + int(math.log(_SCALE_RANGE) / abs(math.log(self.scale)))
            raise InputError(
                f"The repeat's sizes would differ over {_SCALE_RANGE}-fold; use a count of {most} or less."
            )


@dataclass(frozen=True)
class Series:
    rolling: Rolling
    pen: str = "cusp"
    turns: float | None = None
    rotation_deg: float = 0.0  # anticlockwise
    repeat: Repeat = Repeat()
    gear_set: Path | GearSet | None = None
    mm_scale: float = 1.0  # multiplies the lengths that are given in mm: the pen's distance and the repeat's move

    def __post_init__(self) -> None:
        if not isinstance(self.rolling, Gear):
            if self.turns is not None and not 1e-3 <= self.turns <= MAX_OPEN_TURNS:
                raise InputError(
                    f"{self.rolling} cannot be drawn for {self.turns:g} turns; use 0.001 to {MAX_OPEN_TURNS}."
                )
            if self.rolling == "involute" and any(pen != PenDistance(1) for pen in self._pens):
                raise InputError("An involute's pen is always on the rolling line; leave the pen out.")
        each = max(abs(self.rolling.p), abs(self.rolling.q)) if isinstance(self.rolling, Gear) else self.turns or 1
        if self.repeat.count * each > MAX_SERIES_TURNS:
            raise InputError(
                f"So many copies of {self.rolling} are too intricate; use at most {int(MAX_SERIES_TURNS / each)}."
            )

    @property
    def has_pen_in_mm(self) -> bool:
        return any(pen.fixed_mm for pen in self._pens)

    @property
    def least_size_mm(self) -> float:
        """The size that a pen distance in mm takes by itself, with no wheels."""
        return max(2 * pen.fixed_mm * self.repeat.scale**n for n, pen in enumerate(self._pens))

    def curves(self, wheel_radius_mm: float) -> list[Placed[Roulette]]:
        """About the origin. For an involute the wheel is the base circle."""
        curves = [self._copy(n, wheel_radius_mm) for n in range(self.repeat.count)]
        for curve in curves:
            if not isinstance(curve, Involute) and curve.pen_mm < 0:
                raise InputError(
                    "The repeat steps the pen past the wheel's centre; use a smaller step or fewer copies."
                )
            if isinstance(curve, Ortho) and curve.pen_r > MAX_ORTHO_PEN_R * (1 + 1e-12):
                within = Remedy(f"keep it within {MAX_ORTHO_PEN_R}r", {"pen": f"{MAX_ORTHO_PEN_R}r"})
                raise Misfit(f"The pen is {curve.pen_r:.0f} wheel radii out", within)
        move_mm = self.mm_scale * complex(*self.repeat.move_mm)
        first_deg, step_deg = self.rotation_deg, self.repeat.rotate_deg
        return [
            Placed(one, n * move_mm, math.radians((first_deg + n * step_deg) % 360)) for n, one in enumerate(curves)
        ]

    def wheel_radius_mm(self, size_mm: float) -> float:
        """The wheel at which the largest copy has that size."""
        return min(self._wheel_for(n, size_mm) for n in range(self.repeat.count))

    def _wheel_for(self, n: int, size_mm: float) -> float:
        def excess_mm(wheel_mm: float) -> float:
            return self._copy(n, wheel_mm).size_mm - size_mm

        pen_mm = self._pens[n].fixed_mm
        if not pen_mm:
            return size_mm / self._copy(n, 1).size_mm
        if excess_mm(1e-9 * size_mm) >= 0:
            raise Misfit(
                f"A pen {pen_mm:g} mm from the wheel's centre leaves no room for the wheels in a curve "
                f"{size_mm:g} mm across",
                Remedy(f"keep the pen under {size_mm / 2:g} mm", {"pen": f"{0.495 * size_mm:f}mm"}),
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
        wheel_mm, pen_mm = scale * wheel_radius_mm, scale * self._pens[n].on_wheel_mm(wheel_radius_mm)
        pen_mm = 0.0 if -1e-12 * wheel_mm < pen_mm < 0 else pen_mm
        if isinstance(self.rolling, Gear):
            return Trochoid(self.rolling, wheel_mm, pen_mm, self.turns)
        turns = self.turns or _DEFAULT_TURNS[self.rolling]
        return Ortho(wheel_mm, pen_mm, turns) if self.rolling == "ortho" else Involute(wheel_mm, turns)

    @cached_property
    def _pens(self) -> list[PenDistance]:
        repeat = self.repeat
        with about("pen"):
            first = self._pen(self.pen)
        with about("repeat.pen_step"):
            if (step := parse_distance(repeat.pen_step or "0")) is None:
                written = quoted(repeat.pen_step or "")
                raise InputError(f"{written} is not a step for the pen; write it like 0.05r or -2mm.")
        if repeat.pen_to is not None and repeat.count > 1:
            with about("repeat.pen_to"):
                step = PenDistance().plus(self._pen(repeat.pen_to).plus(first, -1), 1 / (repeat.count - 1))
        pens = (first.plus(step, n) for n in range(repeat.count))
        return [PenDistance(pen.radii, self.mm_scale * pen.fixed_mm) for pen in pens]

    def _pen(self, text: str) -> PenDistance:
        gear = self.rolling if isinstance(self.rolling, Gear) else None
        if (hole := numbered(text, "hole")) is None:
            return parse_pen(text, gear)
        if gear is None:
            raise InputError(f"{self.rolling} has no toy wheel with holes; use a distance like 0.8r.")
        from trochplot.drawing.gear_set import load_gear_set  # reading TOML is slow to start, and seldom needed

        return PenDistance(radii=load_gear_set(self.gear_set).hole_r(gear, hole))
