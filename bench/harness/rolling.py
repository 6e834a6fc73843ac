"""Epicycles, drifting curves, wheels on tracks and parallel curves, worked out apart from the program's geometry."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipeinc

from bench.harness.machines import BED_MM

Formula = Callable[[np.ndarray], np.ndarray]  # of the share of the way through the curve
TAU = 2 * np.pi


def arms(*terms: tuple[float, float, float], cycles: float = 1) -> Formula:
    """Each term is a radius, its turns and its phase in degrees."""
    return lambda u: sum(r * np.exp(1j * (n * TAU * cycles * u + np.radians(phase))) for r, n, phase in terms)


def drifting(first: Formula, last: Formula, laps: float, twist_deg: float = 0, scale_to: float = 1) -> Formula:
    """A closed curve that blends evenly into another."""
    return lambda u: (
        ((1 - u) * first(laps * u) + u * last(laps * u)) * scale_to**u * np.exp(1j * np.radians(twist_deg) * u)
    )


def _pen(contact: np.ndarray, outward: np.ndarray, rolled_mm: np.ndarray, wheel_mm: float, pen_r: float) -> np.ndarray:
    """The pen of a wheel that has rolled so far. A wheel inside its track has a negative radius."""
    return contact + outward * (wheel_mm + pen_r * abs(wheel_mm) * np.exp(1j * rolled_mm / wheel_mm))


def on_ellipse(a_mm: float, b_mm: float, lobes: float, pen_r: float, laps: float = 1) -> Formula:
    """A wheel on an ellipse of those half axes. Negative lobes stand for a wheel inside it."""

    def rolled_mm(angle: np.ndarray) -> np.ndarray:
        return b_mm * ellipeinc(angle, 1 - (a_mm / b_mm) ** 2)

    def pen(u: np.ndarray) -> np.ndarray:
        cos, sin = np.cos(angle := TAU * laps * u), np.sin(angle)
        outward = (b_mm * cos + 1j * a_mm * sin) / np.hypot(b_mm * cos, a_mm * sin)
        return _pen(a_mm * cos + 1j * b_mm * sin, outward, rolled_mm(angle), rolled_mm(TAU) / TAU / lobes, pen_r)

    return pen


def on_sides(start: complex, parts: list[tuple[float, float]], lobes: float, pen_r: float) -> Formula:
    """A wheel on a track that sets off upward. Each part is a length, and the turn along it: a corner has no length."""
    lengths_mm, turns = np.array(parts).T
    wheel_mm = lengths_mm.sum() / TAU / lobes
    before_mm, before_rad = (np.append(0, np.cumsum(one)) for one in (lengths_mm, turns))

    def chord(n: np.ndarray, share: np.ndarray) -> np.ndarray:
        half = share * turns[n] / 2
        return share * lengths_mm[n] * np.sinc(half / np.pi) * 1j * np.exp(1j * (before_rad[n] + half))

    starts = start + np.append(0, np.cumsum(chord(np.arange(len(parts)), np.ones(len(parts)))))
    hub_mm = before_mm + wheel_mm * before_rad

    def pen(u: np.ndarray) -> np.ndarray:
        place = np.interp(u % 1 * hub_mm[-1], hub_mm, np.arange(hub_mm.size))
        n = np.minimum(place.astype(int), len(parts) - 1)
        share = place - n
        outward = np.exp(1j * (before_rad[n] + share * turns[n]))
        return _pen(starts[n] + chord(n, share), outward, before_mm[n] + share * lengths_mm[n], wheel_mm, pen_r)

    return pen


def on_rectangle(width_mm: float, height_mm: float, corner_mm: float, lobes: float, pen_r: float) -> Formula:
    up, across, bend = (height_mm / 2 - corner_mm, 0), (width_mm - 2 * corner_mm, 0), (corner_mm * TAU / 4, TAU / 4)
    return on_sides(width_mm / 2, [up, bend, across, bend, up] * 2, lobes, pen_r)


def on_polygon(sides: int, size_mm: float, lobes: float, pen_r: float) -> Formula:
    half_corner = 0, np.pi / sides
    return on_sides(size_mm / 2, [half_corner, (size_mm * np.sin(np.pi / sides), 0), half_corner] * sides, lobes, pen_r)


def beside_epitrochoid(lobes: int, wheel_mm: float, pen_r: float, offset_mm: float, trim: bool = False) -> Formula:
    """The outer parallel of a curtate epitrochoid. Trimmed, each lobe ends on the line of symmetry beside it."""

    def point(t: np.ndarray) -> np.ndarray:
        carrier, arm = (lobes + 1) * wheel_mm * np.exp(1j * t), pen_r * wheel_mm * np.exp(1j * (lobes + 1) * t)
        outward = carrier + (lobes + 1) * arm
        return carrier + arm + offset_mm * outward / np.abs(outward)

    if not trim:
        return lambda u: point(TAU * u)
    half = np.pi / lobes
    end = brentq(lambda t: np.angle(point(t)) - half, 0, 0.999 * half, xtol=1e-15)
    return lambda u: point(2 * half * np.round(lobes * u) + 2 * end * (lobes * u - np.round(lobes * u)))


_STAR = arms((45, 2, 0), (35, -3, 0), (10, 5, 0))
_FLOWER = arms((56, 2, 0), (24, 7, 0))
FORMULAS: dict[str, tuple[Formula, float]] = {  # by its words, with about how often its parts turn
    "epicycles 60@1 25@-6 8@31+90": (arms((60, 1, 0), (25, -6, 0), (8, 31, 90)), 38),
    "epicycles 40@1 20@-2.5 10@7/2+30 4@13": (arms((40, 1, 0), (20, -2.5, 0), (10, 3.5, 30), (4, 13, 0), cycles=2), 40),
    "epicycles 72@1 9@-4 4@-9": (arms((72, 1, 0), (9, -4, 0), (4, -9, 0)), 14),
    "hypo 7/3 --wheel-radius 30 --pen 0.7r --laps 5 --pen-to 1.3r": (
        drifting(arms((40, 3, 0), (21, -4, 0)), arms((40, 3, 0), (39, -4, 0)), 5),
        35,
    ),
    "epi 5/2 --wheel-radius 16 --pen 1.5r --laps 5 --twist 40 --scale-to 0.4": (
        drifting(_FLOWER, _FLOWER, 5, 40, 0.4),
        45,
    ),
    "epicycles 45@2 35@-3 10@5 --laps 6 --scale-to 0.15": (drifting(_STAR, _STAR, 6, 0, 0.15), 60),
    "roll ellipse:160x100 --lobes 24 --pen 1.5r": (on_ellipse(80, 50, 24, 1.5), 26),
    "roll rect:160x100:15 --inside --lobes 18": (on_rectangle(160, 100, 15, -18, 1), 20),
    "roll polygon:5:140 --lobes 12 --pen 1.8r": (on_polygon(5, 140, 12, 1.8), 14),
    "epi 5/1 --wheel-radius 9 --pen 0.7r --offset 20": (beside_epitrochoid(5, 9, 0.7, 20), 30),
    "epi 5/1 --wheel-radius 9 --pen 0.7r --offset 20 --trim": (beside_epitrochoid(5, 9, 0.7, 20, trim=True), 30),
}


@dataclass(frozen=True)
class RollingCurve:
    """One of those formulas for t from 0 to 2π, in the middle of the bed."""

    text: str

    def __str__(self) -> str:
        return self.text

    @property
    def words(self) -> list[str]:
        return self.text.split()

    @property
    def is_closed(self) -> bool:
        return "--laps" not in self.text

    @property
    def turns(self) -> float:
        return FORMULAS[self.text][1]

    def at(self, t: np.ndarray, derivative: int = 0) -> np.ndarray:
        if not derivative:
            return BED_MM / 2 * (1 + 1j) + FORMULAS[self.text][0](t / TAU)
        half = np.pi / 2000 / self.turns  # as wide as the judge's steps, so that none misses a corner
        return (self.at(t + half, derivative - 1) - self.at(t - half, derivative - 1)) / (2 * half)

    def parameters(self, spacing_mm: float) -> np.ndarray:
        t = np.linspace(0, TAU, int(2000 * self.turns))
        along_mm = np.append(0, np.cumsum(np.abs(np.diff(self.at(t)))))
        return np.interp(np.linspace(0, along_mm[-1], int(along_mm[-1] / spacing_mm)), along_mm, t)


ROLLING = [RollingCurve(text) for text in FORMULAS]
