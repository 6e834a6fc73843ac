"""The Spirograph toy's rings and wheels, for a pen in a numbered hole."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from trochplot.core.errors import InputError, one_of
from trochplot.core.files import home, shipped
from trochplot.core.schema import Document, KeyProblem, NotNegative, Positive, Section, load
from trochplot.geometry.roulettes.gear import Gear, Kind

Teeth = Annotated[int, Field(strict=True, ge=1, le=10_000)]


class Ring(Section):
    """A toy ring, by its numbers of teeth outside and inside."""

    outside: Teeth
    inside: Teeth


class ToyWheel(Section):
    """A toy wheel, by its number of teeth and its pen holes."""

    teeth: Teeth
    holes: Annotated[int, Field(strict=True, ge=0, le=1000)] = 0  # evenly spaced, as the set says
    holes_mm: tuple[NotNegative, ...] = ()  # or measured from the centre, hole 1 first


class GearSet(Document):
    """A gear set's file: the toy's rings and wheels, and the size of their teeth."""

    module_mm: Positive
    first_hole_mm: NotNegative  # inside the pitch circle
    hole_spacing_mm: Positive
    rings: tuple[Ring, ...]
    wheels: tuple[ToyWheel, ...]

    @model_validator(mode="after")
    def _check_wheels(self) -> Self:
        for number, wheel in enumerate(self.wheels, 1):
            if any(other.teeth == wheel.teeth for other in self.wheels[: number - 1]):
                raise KeyProblem(f"wheels[{number}]", f"is a second wheel of {wheel.teeth} teeth; keep one.")
            if not self._holes_r(wheel):
                raise KeyProblem(f"wheels[{number}]", "has no holes; give it holes or holes_mm.")
            if not all(0 <= radius_r < 1 for radius_r in self._holes_r(wheel)):
                raise KeyProblem(f"wheels[{number}]", "has a hole off the wheel; check its holes and module_mm.")
        return self

    def hole_r(self, gear: Gear, number: int) -> float:
        """The hole's distance from the centre, in wheel radii. The gear's ratio must be tooth counts."""
        if gear.kind is Kind.PERI:
            raise InputError("The toy's rings have no holes, so peri cannot take hole:N; use hypo or epi.")
        wheels = {wheel.teeth: wheel for wheel in self.wheels}
        tracks = {ring.inside for ring in self.rings}
        if gear.kind is Kind.EPI:
            tracks = {ring.outside for ring in self.rings} | set(wheels)
        fixed, rolling = gear.teeth or (gear.lobes, gear.turns)
        for name, teeth, known in (("fixed part", fixed, tracks), ("wheel", rolling, set(wheels))):
            if teeth not in known:
                choices = one_of(map(str, sorted(known))) if known else "another gear set"
                raise InputError(
                    f"hole:{number} needs the ratio in tooth counts, and the gear set has no {name} of "
                    f"{float(teeth):g} teeth for {gear.kind}; use {choices}."
                )
        holes_r = self._holes_r(wheels[int(rolling)])
        if not 1 <= number <= len(holes_r):
            raise InputError(f"Wheel {rolling} has {len(holes_r)} holes; use hole:1 to hole:{len(holes_r)}.")
        return holes_r[number - 1]

    def _holes_r(self, wheel: ToyWheel) -> list[float]:
        radius_mm = self.module_mm * wheel.teeth / 2
        spaced_mm = (radius_mm - self.first_hole_mm - n * self.hole_spacing_mm for n in range(wheel.holes))
        return [hole_mm / radius_mm for hole_mm in wheel.holes_mm or spaced_mm]


def load_gear_set(given: Path | GearSet | None) -> GearSet:
    """The gear set that was given, else the user's saved set, else the classic one."""
    if isinstance(given, GearSet):
        return given
    saved = home() / "gear-set.toml"
    return load(given or (saved if saved.exists() else shipped("gear-sets")["spirograph"]), GearSet)
