"""The paper as people have it: curled, bowed, folded and ruled."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from bench.harness.camera.paper import Floats, Points, linear
from bench.harness.camera.shared import corners_mm, middle_mm, turn
from trochplot.core.sheet import Sheet

_PLACES = np.linspace(0, 1, 2001)  # across the sheet


@dataclass(frozen=True)
class Bend:
    """A bend that is the same all along parallel lines, and so does not stretch the paper."""

    kind: Literal["curl", "end", "bow", "fold", "ridge", "wave"]
    height_mm: float
    direction_deg: float = 0.0  # in which the height changes. An "end" at 45° is a lifted corner
    share: float = 0.3  # of the way across: how much of it curls, or where the fold is
    power: float = 2.0  # of the distance, by which a curl rises

    @classmethod
    def random(cls, rng: np.random.Generator) -> tuple[Self, ...]:
        """The bends of one sheet: most have one, along a side or a diagonal, and some have a lifted corner too."""
        kind = rng.choice(["flat", "curl", "curl", "curl", "end", "bow", "bow", "fold", "ridge", "wave"])
        height_mm = rng.uniform(1, 2.5) if kind in ("fold", "ridge", "wave") else rng.uniform(1.5, 6)
        direction_deg = 90 * rng.integers(4) + (rng.normal(0, 2) if rng.random() < 0.7 else rng.uniform(20, 70))
        main = cls(kind, height_mm, direction_deg, rng.uniform(0.2, 0.5), rng.uniform(2, 3))
        corner_deg = 90 * rng.integers(4) + rng.uniform(30, 60)
        corner = cls("end", rng.uniform(2, 6), corner_deg, rng.uniform(0.12, 0.3), rng.uniform(2, 3))
        return (main,) * (kind != "flat") + (corner,) * (rng.random() < 0.3)

    def moves_mm(self, sheet: Sheet, points_mm: Points) -> tuple[Points, Floats]:
        """How far each point is drawn in towards the middle, and how high it is lifted."""
        way = turn(self.direction_deg)
        span_mm = np.ptp((corners_mm(sheet) / way).real)
        heights_mm, step_mm = self.height_mm * self._profile(), span_mm * _PLACES[1]
        lost_mm = np.cumsum(np.sqrt(step_mm**2 - np.diff(heights_mm, prepend=heights_mm[0]) ** 2) - step_mm)
        places = ((points_mm - middle_mm(sheet)) / way).real / span_mm + 0.5
        drawn_in_mm = np.interp(places, _PLACES, lost_mm - lost_mm[len(lost_mm) // 2])
        return way * drawn_in_mm, np.interp(places, _PLACES, heights_mm)

    def _profile(self) -> Floats:
        end = np.maximum((_PLACES - 1) / self.share + 1, 0) ** self.power
        return {
            "end": end,
            "curl": end + end[::-1],
            "bow": np.sin(np.pi * _PLACES) ** (self.power - 1),
            "fold": np.interp(_PLACES, [0, self.share, 1], [0, 1, 0]),
            "ridge": np.maximum(1 - np.abs(_PLACES - self.share) / 0.15, 0) ** (self.power - 1),
            "wave": np.sin(np.pi * (_PLACES * (self.power - 0.5) + self.share)) ** 2,
        }[self.kind]


def cockles_mm(points_mm: Points, seed: int) -> Floats:
    """The height of ripples that are 1 mm RMS and run every way, as damp leaves them."""
    rng = np.random.default_rng(seed)
    waves = 2 * np.pi / rng.uniform(70, 200, 8) * np.exp(2j * np.pi * rng.random(8))
    return sum(np.cos((points_mm * wave).real + rng.uniform(0, 7)) for wave in waves) / 2


@dataclass(frozen=True)
class Ruling:
    """Printed lines, which run parallel to the paper's edges."""

    pitch_mm: float = 8.0
    ways: tuple[complex, ...] = (1j,)  # from each line to the next: 1j or 1, or both for squares
    colour: str = "#9db8dc"
    width_mm: float = 0.2
    margin_mm: float | None = None  # of a red line across them
    offset_mm: float = 2.0

    @classmethod
    def random(cls, rng: np.random.Generator) -> Self:
        colour = str(rng.choice(["#9db8dc", "#7fa6d6", "#b4b4b4", "#989ca4", "#a5cfc4"]))
        looks = {"colour": colour, "width_mm": rng.uniform(0.12, 0.28), "offset_mm": rng.uniform(0, 9)}
        if rng.random() < 0.5:
            return cls(5.0, (1, 1j), **looks)
        margin_mm = rng.uniform(18, 35) if rng.random() < 0.6 else None
        return cls(rng.uniform(6, 9), (complex(rng.choice([1, 1j])),), margin_mm=margin_mm, **looks)

    def transmittance(self, x_mm: Floats, y_mm: Floats, blur_mm: Floats) -> Floats:
        """The share of light that the print lets through, by channel, row and column."""
        places_mm, half_mm = {1: x_mm, 1j: y_mm}, self.pitch_mm / 2
        lines = [((places_mm[way] - self.offset_mm) % self.pitch_mm - half_mm, self.colour) for way in self.ways]
        if self.margin_mm:
            lines.append(((x_mm if 1j in self.ways else y_mm) - self.margin_mm, "#e0707a"))
        light = np.ones((3, *x_mm.shape), np.float32)
        for aside_mm, colour in lines:
            far, near = (np.tanh(0.85 * (aside_mm + side * self.width_mm) / blur_mm) for side in (0.5, -0.5))
            light *= 1 - (1 - linear(colour))[:, None, None] * ((far - near) / 2)
        return light
