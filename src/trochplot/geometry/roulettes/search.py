"""Finds gears and pens by the features of their curves."""

import heapq
import math
from collections.abc import Callable, Iterator
from fractions import Fraction

from trochplot.geometry.roulettes.gear import MAX_TERM, Gear, Kind
from trochplot.geometry.roulettes.zones import Zone, fewest_crossings, most_crossings, zones

FEATURES: dict[str, Callable[[Zone], bool]] = {
    "flat": lambda zone: zone.counts.flat_points > 0,
    "cusp": lambda zone: zone.counts.cusps > 0,
    "touch": lambda zone: zone.counts.tangencies > 0,
    "inflection": lambda zone: zone.counts.inflections > 0,
    "centre": lambda zone: zone.is_centre_circle,
}
_CURTATE = ("flat", "cusp", "inflection")


def find(lobes: int | None, feature: str | None, crossings: int | None) -> Iterator[tuple[Gear, Zone]]:
    """The gears and zones that match, simplest first. The inward family is left out: its twins draw the same curves."""

    def gears(lobes: int) -> Iterator[Gear]:
        # In this family n_S0 = (turns − 1)·lobes, and no zone has more than lobes² on top of that.
        most_turns = MAX_TERM if crossings is None else min(MAX_TERM, crossings // lobes + 1)
        for turns in range(1 if crossings is None else max(1, crossings // lobes + 1 - lobes), most_turns + 1):
            if math.gcd(lobes, turns) == 1:
                kinds = [Kind.HYPO, Kind.EPI] if lobes >= 2 * turns else [Kind.EPI]
                yield from (Gear(kind, Fraction(lobes, turns)) for kind in kinds)

    def may_match(gear: Gear) -> bool:
        if feature == "touch" and min(gear.lobes, abs(gear.p + gear.q)) < 2:
            return False
        if crossings is None:
            return True
        loops = (crossings - fewest_crossings(gear)) // gear.lobes
        if feature in _CURTATE:
            return loops == 0
        if feature == "touch":
            return loops % 2 == 1 and crossings < most_crossings(gear)
        if feature == "centre":
            return crossings == most_crossings(gear) - gear.lobes * (gear.lobes % 2 == 0)
        return crossings <= most_crossings(gear) and (loops % 2 == 1 or loops == 0 or crossings == most_crossings(gear))

    choices = [n for n in ([lobes] if lobes else range(1, MAX_TERM + 1)) if not (crossings or 0) % n]
    for gear in filter(may_match, heapq.merge(*map(gears, choices), key=lambda gear: gear.lobes + gear.turns)):
        for zone in zones(gear):
            if (feature is None or FEATURES[feature](zone)) and crossings in (None, zone.counts.crossings):
                yield gear, zone
