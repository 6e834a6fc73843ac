"""A curve as a visitor chooses it: a gear, and a place for the pen on its wheel."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

from trochplot.core.errors import InputError, about, quoted
from trochplot.core.units import decimal
from trochplot.drawing.wheel_series import WheelSeries
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.pen_place import pen_at_distance, read_pen_place
from trochplot.geometry.roulettes.roulette import ON_CIRCLE
from trochplot.geometry.roulettes.zones import zones
from trochplot.kiosk.exhibit import Playlist, small_gear
from trochplot.kiosk.refusal import Refusal

_BEYOND_CIRCLES, _LEAST_REACH_R = 1.2, 1.6
_PLACES = 4


@cache  # an exhibit has few gears
def circles_r(gear: Gear) -> dict[str, float]:
    """The radii of a gear's special circles by their names, from the hub outwards."""
    circles = sorted((zone for zone in zones(gear) if zone.is_circle), key=lambda zone: zone.inner_r)
    return {"centre" if zone.is_centre_circle else str(zone.pen): zone.inner_r for zone in circles}


def most_pen_r(gear: Gear) -> float:
    """The farthest from the hub that a visitor may put the pen, in wheel radii."""
    return round(max(_BEYOND_CIRCLES * max(circles_r(gear).values()), _LEAST_REACH_R), 2)


@dataclass(frozen=True)
class Choice:
    """A gear, and its pen's place both as text and as a distance from the hub in wheel radii."""

    gear: Gear
    pen: str  # in our own words, so that none of a request's text is kept
    pen_r: float

    @classmethod
    def at(cls, gear: Gear, pen_r: float) -> Self:
        """The choice with its pen at that distance, which is rounded and named for any special circle it lies on."""
        for near_r in pen_r, (rounded_r := round(pen_r, _PLACES)):
            for word, radius_r in circles_r(gear).items():
                if math.isclose(near_r, radius_r, rel_tol=ON_CIRCLE):
                    return cls(gear, word, radius_r)
        return cls(gear, f"{decimal(rounded_r, _PLACES)}r", rounded_r)

    @classmethod
    def parse(cls, gear: Gear, pen: str) -> Self:
        most_r = most_pen_r(gear)
        try:
            distance = None if (place := read_pen_place(pen)).kind == "hole" else place.on(gear)
        except InputError:
            distance = None
        if distance is None or distance.fixed_mm or distance.radii > most_r:
            choices = f"{', '.join(circles_r(gear))}, or 0r to {most_r:g}r"
            raise Refusal("bad_pen", f"{gear} cannot have its pen at {quoted(pen)}; use {choices}.")
        return cls.at(gear, distance.radii)

    def __str__(self) -> str:
        return f"{self.gear} {self.pen}"

    @property
    def motif(self) -> WheelSeries:
        return WheelSeries(self.gear, pen=pen_at_distance(self.pen_r))

    def as_json(self) -> dict[str, object]:
        gear = self.gear
        words = {"kind": gear.kind.value, "ratio": gear.ratio_text, "pen": self.pen}
        return {**words, "pen_r": self.pen_r, "p": gear.p, "q": gear.q, "carrier_r": gear.carrier_r}


def choices_in(playlist: Playlist) -> list[Choice]:
    """The playlist's curves, parsed. Their gears need not be among those that visitors are offered."""
    choices = []
    for number, text in enumerate(playlist.curves, 1):
        with about(f"playlist.curves[{number}]"):
            if len(words := text.split()) != 3:
                raise InputError(f'{quoted(text)} is not a kind, a ratio and a pen; write it like "hypo 7/3 0.8r".')
            choices.append(Choice.parse(small_gear(*words[:2]), words[2]))
    return choices
