"""The motif of epicycles, which users write as arms or as a train of wheels."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeVar

from trochplot.core.errors import InputError, Words, about, quoted, shortened, suggest
from trochplot.core.spec import Spec, read_by
from trochplot.core.units import decimal, plain, read_length_mm, read_number
from trochplot.drawing.drift import read_scale_to
from trochplot.drawing.series import MAX_EFFORT, Series, pen_on_wheel_mm
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.mechanisms.epicycles import Arm, Epicycles, cycles_to_close
from trochplot.geometry.roulettes.gear import read_terms
from trochplot.geometry.roulettes.pen_place import PenDistance

MAX_ARMS = 100

_EXAMPLE = "60@1 25@-6 8@31+90"
_ARM = re.compile(r"([^@]+)@([+-]?[^@+-]+)([+-][^@+-]+)?")
_RADIUS_RANGE_MM = 1e-6, 1e5
_MOST_TERM = 10**9
_EFFORT_AN_ARM = 2

Table = TypeVar("Table", bound=Spec)


def _read_turns(value: object, name: Words) -> Fraction:
    """A number of turns, exactly. A float's digits stand for the fraction that they round."""
    try:
        above, below = read_terms(value)
    except InputError:
        cause = name, f" is {quoted(str(value))}, which is not a number"
        raise InputError(cause, "write it like -6, 2.5 or 7/3") from None
    turns = above / below
    near = turns.limit_denominator(10_000)
    if (
        max(abs((turns := near if abs(near - turns) <= 1e-14 * abs(turns) else turns).numerator), turns.denominator)
        > _MOST_TERM
    ):
        raise InputError((name, f" is {quoted(str(value))}, which has too many digits"), "round it")
    return turns


def _read_radius_mm(value: object, name: Words) -> float:
    least_mm, most_mm = _RADIUS_RANGE_MM
    if (radius_mm := read_length_mm(value, name)) and not least_mm <= radius_mm <= most_mm:
        remedy = "use a phase of 180 to point an arm the other way" if radius_mm < 0 else f"use 0 to {most_mm:,.0f} mm"
        raise InputError((name, f" cannot be {radius_mm:g} mm"), remedy)
    return radius_mm


def _read_side(value: object, name: Words) -> int:
    if (word := plain(str(value))) not in ("outside", "inside"):
        raise InputError((name, f" is {quoted(str(value))}; {suggest(word, ['outside', 'inside'])}"))
    return 1 if word == "outside" else -1


@dataclass(frozen=True)
class _ArmTable(Spec):
    """An arm as a design's table gives it, with its own drift."""

    radius_mm: float = read_by(_read_radius_mm)
    turns: Fraction = read_by(_read_turns)
    phase_deg: float = read_by(read_number, 0.0)
    radius_to_mm: float | None = read_by(_read_radius_mm)
    twist_deg: float = read_by(read_number, 0.0)
    scale_to: float = read_by(read_scale_to, 1.0)

    def arm(self) -> Arm:
        growth_mm = 0.0 if self.radius_to_mm is None else self.radius_to_mm - self.radius_mm
        phase_rad, twist_rad = math.radians(self.phase_deg % 360), math.radians(self.twist_deg)
        return Arm(self.radius_mm, self.turns, phase_rad, None, growth_mm, twist_rad, self.scale_to)


@dataclass(frozen=True)
class _WheelTable(Spec):
    """A wheel of a train. The first is fixed, and each of the others rolls on the one before it."""

    radius_mm: float = read_by(_read_radius_mm)
    rolls: int = read_by(_read_side, 1)  # −1 for inside
    turns: Fraction = read_by(_read_turns, Fraction(1))  # round the wheel before it, as seen from that wheel
    phase_deg: float = read_by(read_number, 0.0)  # where it starts on that wheel


def _read_table(kind: type[Table], table: object, *needed: str) -> Table:
    if not isinstance(table, Mapping):
        raise InputError(f"{quoted(str(table))} is not a table", f"give one with {' and '.join(needed)}")
    given, keys = dict(table), [one.name for one in fields(kind)]
    for key in (key for key in given if key not in keys):
        raise InputError(f"{quoted(str(key))} is not one of its keys; {suggest(str(key), keys)}")
    for key in (key for key in needed if given.get(key) is None):
        raise InputError(f"{key} is missing", "add it")
    try:
        return kind.read(given)
    except InputError as error:
        raise InputError(str(error)) from None  # with its keys as plain text, since the command line has no such flags


def _listed(value: object, what: str) -> Sequence[object]:
    items = value if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
    items = [part for item in items for part in (item.split() if isinstance(item, str) else [item])]
    if len(items) > MAX_ARMS:
        raise InputError(f"There are {len(items):,} {what}", f"use at most {MAX_ARMS}")
    return items


def read_arms(value: object) -> tuple[Arm, ...]:
    """Arms from words like 8@31+90, from tables, from rows of those numbers, or from a list of such."""
    if not (items := _listed([] if value is None else value, "arms")):
        raise InputError("epicycles needs its arms, each as RADIUS@TURNS+PHASE", f"write it like epicycles {_EXAMPLE}")
    arms = []
    for number, item in enumerate(items, 1):
        with about(f"arms[{number}]"):
            arms.append(_read_arm(item).arm())
    return tuple(arms)


def _read_arm(item: object) -> _ArmTable:
    if isinstance(item, Collection) and not isinstance(item, str | Mapping) and len(item) in (2, 3):
        item = dict(zip(("radius_mm", "turns", "phase_deg"), item, strict=False))
    return _read_table(_ArmTable, item, "radius_mm", "turns") if isinstance(item, Mapping) else _read_word(item)


def _read_word(word: object) -> _ArmTable:
    if not (found := _ARM.fullmatch(plain(str(word)).rstrip(",;"))):
        raise InputError(
            f"{quoted(str(word))} is not an arm", f"write RADIUS@TURNS+PHASE without spaces, like {_EXAMPLE}"
        )
    radius, turns, phase = found.groups("0")
    of_it = f" of {quoted(str(word))}"
    return _ArmTable(
        _read_radius_mm(radius, "The radius" + of_it),
        _read_turns(turns, "The number of turns" + of_it),
        read_number(phase.removesuffix("°"), "The phase" + of_it),
    )


def read_train(value: object) -> tuple[Arm, ...]:
    """The arms of a train of wheels: from each centre to the next, and from the last to its rim."""
    wheels = []
    for number, item in enumerate(_listed(value, "wheels"), 1):
        with about(f"wheels[{number}]"):
            wheels.append(wheel := _read_table(_WheelTable, item, "radius_mm"))
            if not wheel.radius_mm or (wheels[1:] and wheel.rolls < 0 and wheel.radius_mm == wheels[-2].radius_mm):
                raise InputError(f"A wheel of {wheel.radius_mm:g} mm cannot roll there", "change its radius_mm")
            if number == 1 and wheel != _WheelTable(wheel.radius_mm):
                raise InputError("The first wheel is fixed", "give it only its radius_mm")
    if len(wheels) < 2:
        with about("wheels"):
            raise InputError("A train needs a fixed wheel and one that rolls", "give at least two")
    arms, spin, angle_rad = [], Fraction(0), 0.0  # the last wheel's turns and first angle, against the paper
    for before, wheel in pairwise(wheels):
        gearing = 1 + wheel.rolls * _read_turns(before.radius_mm, "radius_mm") / _read_turns(
            wheel.radius_mm, "radius_mm"
        )
        angle_rad += math.radians(wheel.phase_deg % 360)
        carrier_mm = abs(before.radius_mm + wheel.rolls * wheel.radius_mm)
        arms.append(Arm(carrier_mm, spin + wheel.turns, angle_rad, before.radius_mm))
        spin += gearing * wheel.turns
    return (*arms, Arm(wheels[-1].radius_mm, spin, angle_rad, wheels[-1].radius_mm))


@dataclass(frozen=True)
class ArmSeries(Series):
    """Epicycles. The unit multiplies the arms, and the pen's distance counts in lengths of the last one."""

    arms: tuple[Arm, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (cycles := cycles_to_close(self._arms(1, 1, self._pen_distances[0], self._growth))):
            raise InputError("These arms would not move the pen", f"give one that turns, like {_EXAMPLE.split()[0]}")
        if self._repeats_laps and not self._arms_drift:
            raise self.drift.retraced()
        turns = _fastest_turns(self.arms, cycles) + max(abs(arm.twist_rad) for arm in self.arms) / math.tau / (
            self.drift.laps or 1
        )
        self._check_effort("these epicycles", turns, _EFFORT_AN_ARM * len(self.arms), self._rounder_turns())

    def __str__(self) -> str:
        words = (
            f"{decimal(arm.radius_mm, 4)}@{arm.turns}" + f"+{math.degrees(arm.phase_rad):g}" * bool(arm.phase_rad)
            for arm in self.arms
        )
        return f"epicycles {shortened(' '.join(words))}{self._title_end}"

    @property
    def is_round(self) -> bool:
        return True

    @property
    def own_unit_mm(self) -> float:
        return self.mm_scale

    @property
    def _arms_drift(self) -> bool:
        return any(arm.drifts for arm in self.arms)

    def _mechanism(self, unit_mm: float, scale: float, pen: PenDistance, growth: PenDistance) -> Placed[Any]:
        laps = self.drift.laps or 1 if self.drift.is_given or self._arms_drift else None
        curve = Epicycles(self._arms(unit_mm, scale, pen, growth), laps)
        return curve.as_trochoid() or Placed(curve)

    def _arms(self, unit_mm: float, scale: float, pen: PenDistance, growth: PenDistance) -> tuple[Arm, ...]:
        *others, last = (arm.scaled(scale * unit_mm) for arm in self.arms)
        rim_mm = last.radius_mm / scale
        growth_mm = last.growth_mm + scale * growth.on_wheel_mm(rim_mm)
        return (*others, replace(last, radius_mm=scale * pen_on_wheel_mm(pen, rim_mm), growth_mm=growth_mm))

    def _rounder_turns(self) -> str:
        """Advice for arms that take too long to close."""
        if self.arms[0].wheel_mm:
            return "use radii in simpler ratios"
        most = MAX_EFFORT / _EFFORT_AN_ARM / len(self.arms)
        for places in (3, 2, 1, 0):
            arms = tuple(replace(arm, turns=round(arm.turns, places)) for arm in self.arms)
            if arms != self.arms and 0 < _fastest_turns(arms, cycles_to_close(arms)) <= most:
                return "round the turns to " + shortened(", ".join(decimal(float(arm.turns), places) for arm in arms))
        return "use fewer arms, or turns in simpler ratios"


def _fastest_turns(arms: tuple[Arm, ...], cycles: Fraction) -> float:
    return float(min(max(abs(arm.turns) for arm in arms) * cycles, Fraction(10**30)))
