"""The motif of anything that rolls: its pen, its drift, its offset and any repeats."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from trochplot.core.errors import InputError, Misfit, Option, Remedy, Words, about, quoted
from trochplot.core.spec import Given, as_given, read_by
from trochplot.core.units import read_length_mm, read_number
from trochplot.drawing.drawing import MAX_LINE_MM, too_much_line
from trochplot.drawing.drift import Drift
from trochplot.drawing.layout import MIN_SIZE_MM
from trochplot.drawing.motif import SIZE, WHEEL_RADIUS, Motif
from trochplot.geometry.curves.curve import Curve, rough_length_mm
from trochplot.geometry.curves.parallel import Parallel, outward_side
from trochplot.geometry.curves.runs import dwells
from trochplot.geometry.curves.swallowtails import trimmed
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.mechanisms.survey import size_mm as measured_size_mm
from trochplot.geometry.roulettes.pen_place import PenDistance, PenPlace, distance_in, pen_at_distance, read_pen_place

# Turns of the fastest part, over all copies. A curve with no closed form counts each as several.
MAX_EFFORT = 40_000
OFFSET_EFFORT = 5

_SCALE_RANGE = 1000
_MOST_OFFSET_MM = 10_000
_LEAST_OFFSET_MM = 1e-4  # any less counts as none


def _read_offset_mm(value: object, name: Words) -> float:
    if abs(offset_mm := read_length_mm(value, name)) > _MOST_OFFSET_MM:
        raise InputError((name, f" cannot be {offset_mm:g}"), f"use up to {_MOST_OFFSET_MM:,} mm, of either sign")
    return offset_mm


def check_normals(curve: Curve) -> None:
    if dwells(curve):
        cause = "The pen dwells at one point of the curve, so nothing can run beside it there"
        raise InputError(cause, "change its pen's distance or one of its arms by a few percent")


@about("offset_mm")
def _offset_curve(curve: Curve, offset_mm: float, trim: bool) -> Curve:
    if abs(offset_mm) < _LEAST_OFFSET_MM:
        return curve
    check_normals(curve)
    parallel = Parallel(curve, outward_side(curve) * offset_mm)
    if rough_length_mm(parallel) < MIN_SIZE_MM:
        raise InputError(f"An offset of {offset_mm:g} mm shrinks the curve to a point", "use another")
    if (cut := trimmed(parallel) if trim else parallel) is None:
        cause = f"An offset of {offset_mm:g} mm cannot be trimmed where a loop or the whole curve is narrower"
        raise InputError(cause, ("use a smaller offset, or leave out ", Option("trim")))
    return cut


def read_repeat(table: Mapping[str, Any], name: Words) -> Repeat:
    steps = dict(table)
    with about("repeat.pen_step"):
        steps["pen_step"] = distance_in(text := table.get("pen_step") or "0")
        if steps["pen_step"] is None:
            raise InputError(f"{quoted(text)} is not a step for the pen", "write it like 0.05r or -2mm")
    with about("repeat.pen_to"):
        steps["pen_to"] = None if table.get("pen_to") is None else read_pen_place(table["pen_to"])
    with about("repeat.offset_step_mm"):
        steps["offset_step_mm"] = _read_offset_mm(table.get("offset_step_mm", 0), "The step")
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
    offset_step_mm: float = 0.0

    def __post_init__(self) -> None:
        if (self.count - 1) * abs(math.log(self.scale)) > math.log(_SCALE_RANGE):
            most = 1 + int(math.log(_SCALE_RANGE) / abs(math.log(self.scale)))
            raise InputError(
                f"The repeat's sizes would differ over {_SCALE_RANGE}-fold; use a count of {most} or less."
            )


@dataclass(frozen=True, kw_only=True)
class Series(Motif):
    """The curve of one mechanism, or copies that step from each to the next."""

    has_mechanism = True

    pen: PenPlace | None = read_by(read_pen_place)  # None for the rim
    rotate_deg: float = read_by(read_number, 0.0)  # anticlockwise
    repeat: Repeat = read_by(read_repeat, Repeat())
    drift: Drift = field(default_factory=Drift)
    offset_mm: float = read_by(_read_offset_mm, 0.0)  # of the parallel curve: outward, or to the right if it is open
    trim: bool = read_by(as_given, False)  # its swallowtails
    mm_scale: float = 1.0  # multiplies the lengths that are given in mm

    @classmethod
    def read(cls, given: Given, **typed: Any) -> Self:
        return super().read(given, drift=Drift.read(given), **typed)

    def __post_init__(self) -> None:
        if self.trim and not self.has_offset:
            with about("trim"):
                raise InputError("Only a parallel curve has swallowtails to trim", ("add ", Option("offset_mm")))

    @abstractmethod
    def _mechanism(self, unit_mm: float, scale: float, pen: PenDistance, growth: PenDistance) -> Placed[Any]:
        """Its curve, with all lengths multiplied by scale. By its end the pen has moved outward by growth."""

    @property
    def has_fixed_pen(self) -> bool:
        return any(pen.fixed_mm for pen in (*self._pen_distances, self._growth))

    @property
    def has_offset(self) -> bool:
        return bool(self.offset_mm or self.repeat.offset_step_mm)

    @property
    def has_fixed_lengths(self) -> bool:
        return self.has_fixed_pen or self.has_offset

    @property
    def least_size_mm(self) -> float:
        return max(2 * pen.fixed_mm * self.repeat.scale**n for n, pen in enumerate(self._pen_distances))

    def curves(self, unit_mm: float) -> list[Placed[Any]]:
        repeat, placed = self.repeat, []
        move_mm = self.mm_scale * complex(*repeat.move_mm)
        for n in range(repeat.count):
            copy = self._copy(n, unit_mm)
            offset_mm = self.mm_scale * repeat.scale**n * (self.offset_mm + n * repeat.offset_step_mm)
            curve = _offset_curve(copy.curve, offset_mm, self.trim)
            angle_rad = math.radians((self.rotate_deg + n * repeat.rotate_deg) % 360) + copy.rotation_rad
            placed.append(Placed(curve, n * move_mm, angle_rad))
        return placed

    def sizes_mm(self, unit_mm: float) -> list[float]:
        return [self._size_mm(n, unit_mm) for n in range(self.repeat.count)]

    def unit_mm(self, size_mm: float) -> float:
        return min(self._unit_for(n, size_mm) for n in range(self.repeat.count))

    def scaled(self, factor: float) -> Self:
        return replace(self, mm_scale=factor * self.mm_scale)

    def refuse_excess(self, unit_mm: float | None, room_mm: float) -> None:
        if unit_mm is None and abs(offset_mm := self.mm_scale * self.offset_mm) >= room_mm:
            with about("offset_mm"):
                cause = f"An offset of {offset_mm:g} mm leaves no room for the curve"
                raise InputError(cause, f"keep it well under {room_mm:g} mm, or use larger paper")
        if self.drift.is_given or not self.has_wheel:
            curve = self._copy(0, unit_mm or self.trial_unit_mm(2 * room_mm)).curve
            if (length_mm := rough_length_mm(curve)) > 1.2 * MAX_LINE_MM:
                raise self.too_long(length_mm, 2 * room_mm, None)

    def needs_scale(self) -> InputError:
        if not self.has_fixed_pen:
            return super().needs_scale()
        remedy = "give a ", SIZE, (" or a ", WHEEL_RADIUS) * self.has_wheel, ", or write it like 0.8r"
        return InputError("A pen distance in mm needs a scale", remedy)

    def too_long(self, length_mm: float, size_mm: float, wheel_radius_mm: float | None) -> InputError:
        most_laps = int((self.drift.laps or 1) * 0.95 * MAX_LINE_MM / length_mm)
        fewer = f", or draw at most {most_laps:,} laps" if most_laps > 1 else ""
        return InputError(f"{self} {too_much_line(length_mm)}", f"make it smaller{fewer}")

    @property
    def _repeats_laps(self) -> bool:
        """Whether it goes round more than once with nothing changing."""
        return (self.drift.laps or 1) > 1 and not self.drift.moves_figure and self._growth == PenDistance()

    @property
    def _title_end(self) -> str:
        return f"{self.drift}" + f", offset {self.offset_mm:g} mm" * bool(self.offset_mm)

    def _check_effort(self, what: str, turns: float, weight: float, simpler: Words) -> None:
        """Refuses too intricate a curve, whose fastest part makes so many turns in a lap, each of that weight."""
        laps, count, twist = self.drift.laps or 1, self.repeat.count, abs(self.drift.twist_deg) / 360
        most = MAX_EFFORT / weight / (OFFSET_EFFORT if self.has_offset else 1)
        if count * (each := laps * turns + twist) <= most:
            return
        if each <= most:
            raise InputError(f"So many copies of {what} are too intricate; use at most {int(most / each)}.")
        cause = f"In {what} the fastest part would turn {each:,.0f} times, and the limit for it is {most:,.0f}"
        if twist > most / 2:
            raise InputError(cause, "twist it less")
        most_laps = int((most / count - twist) / turns)
        raise InputError(cause, f"draw at most {most_laps:,} laps" if most_laps > 1 else simpler)

    def _distance_of(self, place: PenPlace) -> PenDistance:
        if place.kind not in ("cusp", "distance"):
            cause = f"Only one wheel on a circle or a line has the pen place {place.label}"
            raise InputError(cause, "use cusp, or a distance like 0.8r or 12.5mm")
        return place.on(None)

    def _keeps_shape(self, n: int) -> bool:
        """Whether a copy, before any offset, has the same shape at every scale."""
        return not (self._pen_distances[n].fixed_mm or self._growth.fixed_mm)

    def _ample_unit_mm(self, size_mm: float) -> float:
        """A unit at which it is larger than that size."""
        return 1e4 * size_mm

    def _unit_for(self, n: int, size_mm: float) -> float:
        if self._keeps_shape(n):
            return size_mm / self._size_mm(n, 1)
        # The secant method, from above, kept between the units that have proved too small and too large.
        unit_mm = ample_mm = self._ample_unit_mm(size_mm)
        low_mm, high_mm = 0.0, math.inf
        older_mm, older_excess_mm = 2 * unit_mm, self._size_mm(n, 2 * unit_mm) - size_mm
        while unit_mm > 1e-13 * ample_mm:
            excess_mm = self._size_mm(n, unit_mm) - size_mm
            low_mm, high_mm = (low_mm, unit_mm) if excess_mm > 0 else (unit_mm, high_mm)
            is_settled = abs(older_excess_mm) <= 1e-10 * size_mm or high_mm - low_mm <= 1e-12 * unit_mm
            if abs(excess_mm) <= 1e-14 * size_mm or is_settled:
                return unit_mm
            step_mm = excess_mm * (older_mm - unit_mm) / (older_excess_mm - excess_mm or math.inf)
            older_mm, older_excess_mm, unit_mm = unit_mm, excess_mm, unit_mm - step_mm
            if not low_mm < unit_mm < high_mm:
                unit_mm = min(2 * low_mm, (low_mm + high_mm) / 2) or high_mm / 1000
        raise self._no_room(n, size_mm)

    def _no_room(self, n: int, size_mm: float) -> InputError:
        first = self._pen_distances[n]
        pen_mm, last_mm = first.fixed_mm, first.plus(self._growth, 1).fixed_mm
        changes = {"pen" if pen_mm >= last_mm else "pen_to": pen_at_distance(fixed_mm=0.495 * size_mm)}
        return Misfit(
            f"A pen {max(pen_mm, last_mm):g} mm from the wheel's centre leaves no room for the wheels in a curve "
            f"{size_mm:g} mm across",
            Remedy(f"keep the pen under {size_mm / 2:g} mm", changes),
        )

    def _size_mm(self, n: int, unit_mm: float) -> float:
        if (n, unit_mm) not in self._sizes_mm:
            self._sizes_mm[n, unit_mm] = measured_size_mm(self._copy(n, unit_mm).curve)
        return self._sizes_mm[n, unit_mm]

    def _copy(self, n: int, unit_mm: float) -> Placed[Any]:
        copy = self._mechanism(unit_mm, self.repeat.scale**n, self._pen_distances[n], self._growth)
        return replace(copy, curve=self.drift.applied_to(copy.curve))

    @cached_property
    def _sizes_mm(self) -> dict[tuple[int, float], float]:
        """The sizes that have been measured, by copy and unit. For a long curve that takes a while."""
        return {}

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

    @cached_property
    def _growth(self) -> PenDistance:
        if self.drift.pen_to is None:
            return PenDistance()
        with about("pen_to"):
            last = self._distance_of(self.drift.pen_to)
        return PenDistance(last.radii, self.mm_scale * last.fixed_mm).plus(self._pen_distances[0], -1)


def pen_on_wheel_mm(pen: PenDistance, wheel_radius_mm: float) -> float:
    """A copy's pen distance, which a repeat's steps must not have taken below zero."""
    if (pen_mm := pen.on_wheel_mm(wheel_radius_mm)) < -1e-12 * wheel_radius_mm:
        raise InputError("The repeat steps the pen past the wheel's centre; use a smaller step or fewer copies.")
    return max(pen_mm, 0.0)
