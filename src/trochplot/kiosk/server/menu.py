"""What visitors may choose from, and what each choice would give."""

import numpy as np

from trochplot.core.errors import InputError, blaming, quoted
from trochplot.core.units import format_duration
from trochplot.geometry.roulettes.circles import is_cardan
from trochplot.geometry.roulettes.features import FINDERS, reason
from trochplot.geometry.roulettes.gear import Gear
from trochplot.kiosk.choice import Choice, choices_in, circles_r, most_pen_r
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.exhibit import gear_of
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.preview_table import PreviewTable


class Menu:
    """The gears on offer, with previews and times for their curves. It refuses an exhibit it could never draw."""

    def __init__(self, config: KioskConfig) -> None:
        self._config, exhibit = config, config.exhibit
        self._tables = {gear: PreviewTable(gear, self._planned_s) for gear in exhibit.gears}
        with blaming(config.file):
            self._playlist = choices_in(exhibit.playlist)
        shortest_s = {f"the gear {gear}": table.shortest_s for gear, table in self._tables.items()}
        shortest_s |= {f"the playlist's {choice}": self._planned_s(choice) for choice in self._playlist}
        for what, needed_s in shortest_s.items():
            if needed_s > exhibit.longest_s:
                raise InputError(
                    f"{config.file}: longest_s is {exhibit.longest_s:g}, but on this machine {what} takes "
                    f"{format_duration(needed_s)} or more; raise longest_s, or leave that out."
                )

    def choose(self, kind: str, ratio: str, pen: str) -> Choice:
        try:
            gear = gear_of(kind, ratio)
        except InputError:
            gear = None
        if gear is None or gear not in self._tables:
            gears = ", ".join(map(str, self._tables))
            raise Refusal("gear_not_allowed", f"This exhibit has no gear {quoted(f'{kind} {ratio}')}; it has {gears}.")
        return Choice.parse(gear, pen)

    def preview(self, choice: Choice) -> dict[str, object]:
        table = self._tables[choice.gear]
        zone, found, estimate_s = table.zone(choice.pen_r), table.features(choice.pen_r), table.estimate_s(choice.pen_r)
        points = {name: np.round(spots.view(float), 4).reshape(-1, 2).tolist() for name, spots in found.items()}
        is_drawable = estimate_s <= self._config.exhibit.longest_s
        return choice.as_json() | {
            "why": reason(choice.gear, zone, choice.pen_r),
            "counts": vars(zone.counts),
            "features_r": {name: points.get(name, []) for name in FINDERS},
            "estimated_s": round(estimate_s, 1),
            "drawable": is_drawable,
            "refusal": None if is_drawable else "too_long",
        }

    def checked_duration_s(self, choice: Choice) -> float:
        """The time of the program that draws a choice. Refuses one over longest_s, unplanned if its estimate is."""
        longest_s, needed_s = self._config.exhibit.longest_s, self._tables[choice.gear].estimate_s(choice.pen_r)
        if needed_s <= longest_s:
            needed_s = self._config.job_spec(choice, 0).part(0).program.duration_s
        if needed_s > longest_s:
            takes, most = format_duration(needed_s), format_duration(longest_s)
            raise Refusal("too_long", f"{choice} would take {takes}, and a drawing may take {most}.")
        return needed_s

    def as_json(self) -> dict[str, object]:
        exhibit = self._config.exhibit
        return {
            "title": exhibit.title.model_dump(),
            "language": exhibit.language,
            "idle_s": exhibit.visitors.idle_s,
            "gears": [_described(gear) for gear in exhibit.gears],
            "showcase": [self._showcase_choice(gear, n).as_json() for n, gear in enumerate(exhibit.gears)],
        }

    def _showcase_choice(self, gear: Gear, number: int) -> Choice:
        """A gear's curve for the attract screen: the playlist's, or else one on a circle that varies by gear.

        The Cardan gear's circle gives a mere line, so it shows an ellipse.
        """
        table, radii_r = self._tables[gear], [0.5] if is_cardan(gear) else list(circles_r(gear).values())
        turn = number % len(radii_r)
        listed = [choice for choice in self._playlist if choice.gear == gear]
        choices = listed + [Choice.at(gear, radius_r) for radius_r in radii_r[turn:] + radii_r[:turn]]
        return min(choices, key=lambda one: max(table.estimate_s(one.pen_r), self._config.exhibit.longest_s))

    def _planned_s(self, choice: Choice) -> float:
        return self._config.job_spec(choice, 0).plan(0).duration_s


def _described(gear: Gear) -> dict[str, object]:
    return {
        "kind": gear.kind.value,
        "ratio": gear.ratio_text,
        "lobes": gear.lobes,
        "turns": gear.turns,
        "p": gear.p,
        "q": gear.q,
        "fixed_r": float(gear.ratio),
        "carrier_r": gear.carrier_r,
        "most_pen_r": most_pen_r(gear),
        "circles": [{"pen": word, "radius_r": radius_r} for word, radius_r in circles_r(gear).items()],
    }
