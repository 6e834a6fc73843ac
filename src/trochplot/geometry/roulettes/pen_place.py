"""Where the pen sits on the rolling wheel. A gear of None is a wheel on a straight line."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal, cast

from trochplot.core.errors import InputError, Words, quoted, suggest
from trochplot.core.units import decimal, exact_number, length_in_mm, plain
from trochplot.geometry.roulettes.circles import ball_radius_r, ortho_transitions, transitions
from trochplot.geometry.roulettes.gear import Gear

_FORMS = ["ball", "cusp", "transition:1", "centre", "0.8r", "12.5mm", "hole:5"]
_ORTHO_CIRCLES = 100


@dataclass(frozen=True)
class PenDistance:
    """The pen's distance from the wheel's centre: `radii` wheel radii plus `fixed_mm`."""

    radii: float = 0.0
    fixed_mm: float = 0.0

    def on_wheel_mm(self, wheel_radius_mm: float) -> float:
        return self.radii * wheel_radius_mm + self.fixed_mm

    def plus(self, other: "PenDistance", times: float) -> "PenDistance":
        return PenDistance(self.radii + times * other.radii, self.fixed_mm + times * other.fixed_mm)


@dataclass(frozen=True)
class PenPlace:
    """The pen's place on a wheel as a user asks for it: on a special circle, in a toy's hole, or at a distance."""

    kind: Literal["ball", "cusp", "centre", "transition", "hole", "distance"] = "cusp"
    number: int = 0  # of a transition circle or a hole
    distance: PenDistance = PenDistance()
    label: str = field(default="cusp", compare=False)  # for titles

    def on(self, gear: Gear | None) -> PenDistance:
        """The place's distance from the centre of this gear's wheel. Not for a hole, which needs a gear set."""
        if self.kind == "distance":
            return self.distance
        if self.kind == "transition":
            return PenDistance(_transition_r(gear, self.number))
        if gear:
            return PenDistance({"ball": ball_radius_r(gear), "cusp": 1.0, "centre": gear.carrier_r}[self.kind])
        if self.kind == "centre":
            raise InputError("A wheel on a line has no centre circle", "use cusp, transition:1 or a distance like 0.8r")
        return PenDistance(float(self.kind == "cusp"))


def pen_at_distance(radii: float = 0.0, fixed_mm: float = 0.0) -> PenPlace:
    label = f"{decimal(fixed_mm, 6)}mm" if fixed_mm else f"{decimal(radii, 12)}r"
    return PenPlace("distance", distance=PenDistance(radii, fixed_mm), label=label)


def read_pen_place(value: object, name: Words = "") -> PenPlace:
    word = plain(str(value))
    if found := re.fullmatch(r"(ball|cusp|centre)|(transition|hole)[\s:]*(-?[0-9]{1,9})", word):
        return PenPlace(cast(Any, found[1] or found[2]), int(found[3] or 0), label=word)
    if (distance := distance_in(word)) is None:
        raise InputError(f"{quoted(str(value))} is not a pen position; {suggest(word, _FORMS)}")
    if min(distance.radii, distance.fixed_mm) < 0:
        raise InputError("The pen distance cannot be negative", f"use {word.lstrip('-')}")
    return PenPlace("distance", distance=distance, label=word)


def distance_in(text: str) -> PenDistance | None:
    """The distance that '0.8r' or '12.5mm' stands for, of either sign. None for other text."""
    word = plain(text)
    if exact_number(word):
        raise InputError(f"The pen distance {word} needs a unit", f"write {word}r for wheel radii or {word}mm")
    if (radii := exact_number(word.removesuffix("r"))) is not None:
        return PenDistance(radii=float(radii))
    return None if (fixed_mm := length_in_mm(word)) is None else PenDistance(fixed_mm=fixed_mm)


def _transition_r(gear: Gear | None, number: int) -> float:
    radii = (transitions(gear) if gear else ortho_transitions(_ORTHO_CIRCLES)).radii_r
    if not radii.size:
        raise InputError(f"{gear} has no transition circle; use ball, cusp, centre or a distance like 0.8r.")
    if not 1 <= number <= radii.size:
        has = "1 transition circle" if radii.size == 1 else f"{radii.size} transition circles"
        choices = "transition:1" if radii.size == 1 else f"transition:1 to transition:{radii.size}"
        cause = f"{gear} has {has}, so there is no" if gear else "ortho cannot take"
        raise InputError(f"{cause} transition:{number}; use {choices}.")
    return float(radii[number - 1])
