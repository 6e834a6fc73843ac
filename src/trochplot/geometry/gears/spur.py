"""Outlines of spur gears, with involute or cycloidal flanks.

A gear lies about the origin with a gap between two teeth on +x. Proportions are those of DIN 867, with no backlash.
"""

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Flags, Floats, bisect
from trochplot.core.errors import InputError
from trochplot.core.units import decimal
from trochplot.geometry.curves.curve import Curve, Formula, ends
from trochplot.geometry.curves.derivatives import Derivatives, power, product, quotient
from trochplot.geometry.curves.linkage import Linkage
from trochplot.geometry.curves.path import Path
from trochplot.geometry.curves.shapes import Piece, arc
from trochplot.geometry.curves.transforms import Placed, Transformed
from trochplot.geometry.roulettes.involute import involute_from

ADDENDUM, DEDENDUM = 1.0, 1.25  # in modules
MIN_TEETH, MAX_TEETH = 5, 400
MIN_BETA_DEG, DEFAULT_BETA_DEG, MAX_BETA_DEG = 60, 70.0, 80


@dataclass(frozen=True)
class SpurGear(ABC):
    """A spur gear of a given module and number of teeth. Each subclass supplies the shape of the flanks."""

    module_mm: float
    teeth: int

    def __post_init__(self) -> None:
        if not MIN_TEETH <= self.teeth <= MAX_TEETH:
            raise InputError(f"A gear cannot have {self.teeth} teeth; use {MIN_TEETH} to {MAX_TEETH}.")
        if not self.module_mm > 0:
            raise InputError(f"The module must be above 0, not {self.module_mm:g}; leave it out to fit the paper.")

    @property
    def pitch_radius_mm(self) -> float:
        return self.module_mm * self.teeth / 2

    @property
    def tip_radius_mm(self) -> float:
        return self.pitch_radius_mm + ADDENDUM * self.module_mm

    @property
    def root_radius_mm(self) -> float:
        return self.pitch_radius_mm - DEDENDUM * self.module_mm

    @property
    def pitch_rad(self) -> float:
        return math.tau / self.teeth

    @abstractmethod
    def flank(self) -> list[Piece]:
        """The side of the gap at positive angles, from the root circle to the tip circle."""

    @cached_property
    def outline(self) -> Curve:
        rising = self.flank()
        root_rad, tip_rad = cmath.phase(ends(rising[0])[0]), cmath.phase(ends(rising[-1])[1])
        angles = np.concatenate([np.angle(piece.points(np.linspace(0, 1, 65))) for piece in rising])
        if not 0 < angles.min() <= angles.max() < self.pitch_rad / 2:
            raise InputError(f"With {self.teeth} teeth the two flanks of a tooth run into each other; use more teeth.")
        mirrored = [Transformed(Piece(piece.formula, piece.end, piece.start), y_axis=-1j) for piece in rising[::-1]]
        tooth: list[Curve] = [
            arc(0, self.root_radius_mm, -root_rad, root_rad),
            *rising,
            arc(0, self.tip_radius_mm, tip_rad, self.pitch_rad - tip_rad),
            *(Placed(piece, 0, self.pitch_rad) for piece in mirrored),
        ]
        return Path(tuple(tooth), copies=self.teeth)


@dataclass(frozen=True)
class Fillet(Formula):
    """The curve between a tooth's root circle and its involute flank.

    A round corner of the rack cuts it while the rack's pitch line rolls by the angle t. The corner's centre draws a
    trochoid, and the cut lies one corner radius farther along the normal, which is the line from the pitch point.
    In the rolling frame the centre is at v = −depth + i·(aside − R·t) from that point.
    """

    pitch_radius_mm: float
    depth_mm: float
    aside_mm: float
    radius_mm: float
    pressure_rad: float

    @property
    def start(self) -> float:
        return self.aside_mm / self.pitch_radius_mm

    @property
    def end(self) -> float:
        """The parameter at which the corner runs into the rack's straight side."""
        return self.start - self.depth_mm / math.tan(self.pressure_rad) / self.pitch_radius_mm

    @property
    def straight_depth_mm(self) -> float:
        return self.depth_mm + self.radius_mm * math.sin(self.pressure_rad)

    @property
    def fastest_rate(self) -> float:
        return 1 + self.pitch_radius_mm / self.depth_mm

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        big_r, zero = self.pitch_radius_mm, 0j * t
        v = [-self.depth_mm + 1j * (self.aside_mm - big_r * t), zero - 1j * big_r, *[zero] * order][: order + 1]
        normal = quotient(v, power(product(v, [part.conj() for part in v]), 0.5))
        cut, *changes = (part + self.radius_mm * along for part, along in zip(v, normal, strict=True))
        return product(Linkage(p=1, carrier=1).derivatives(t, order), [big_r + cut, *changes])


@dataclass(frozen=True)
class InvoluteGear(SpurGear):
    """A gear as a rack cutter leaves it: its straight sides cut involute flanks, and its round corners the root."""

    beta_deg: float = DEFAULT_BETA_DEG  # between the generating line and the line of centres

    def __post_init__(self) -> None:
        super().__post_init__()
        if not MIN_BETA_DEG <= self.beta_deg <= MAX_BETA_DEG:
            raise InputError(
                f"β = {self.beta_deg:g}° is a pressure angle of {90 - self.beta_deg:g}°; keep β between "
                f"{MIN_BETA_DEG}° and {MAX_BETA_DEG}°, "
                f"a pressure angle of {90 - MAX_BETA_DEG}° to {90 - MIN_BETA_DEG}°."
            )

    @property
    def pressure_rad(self) -> float:
        return math.radians(90 - self.beta_deg)

    @property
    def base_radius_mm(self) -> float:
        return self.pitch_radius_mm * math.cos(self.pressure_rad)

    @property
    def is_undercut(self) -> bool:
        """Whether the cutter's straight side reaches past where the generating line touches the base circle."""
        return self._lowest_roll_rad < -1e-9

    @property
    def fewest_teeth_without_undercut(self) -> int:
        return self._fewest_teeth(self._fillet.straight_depth_mm / self.module_mm)

    @property
    def fewest_teeth_in_tables(self) -> int:
        """The undercut limit that handbooks give, for a cutter whose straight side ends one addendum deep.

        Above a pressure angle of 21.8° the cutter's tip is too narrow for corners that large, and its side runs deeper.
        """
        return self._fewest_teeth(ADDENDUM)

    def _fewest_teeth(self, straight_depth_modules: float) -> int:
        return math.ceil(2 * straight_depth_modules / math.sin(self.pressure_rad) ** 2 - 1e-9)

    @cached_property
    def form_radius_mm(self) -> float:
        """The radius at which the fillet ends and the involute begins."""
        return float(abs(ends(self.flank()[1])[0]))

    @cached_property
    def _fillet(self) -> Fillet:
        m, alpha = self.module_mm, self.pressure_rad
        widest_mm = m * (math.pi / 4 - DEDENDUM * math.tan(alpha)) / math.tan(math.pi / 4 - alpha / 2)
        radius_mm = min(m * (DEDENDUM - ADDENDUM) / (1 - math.sin(alpha)), 0.95 * widest_mm)
        depth_mm = DEDENDUM * m - radius_mm
        aside_mm = math.pi * m / 4 - depth_mm * math.tan(alpha) - radius_mm / math.cos(alpha)
        return Fillet(self.pitch_radius_mm, depth_mm, aside_mm, radius_mm, alpha)

    @property
    def _lowest_roll_rad(self) -> float:
        alpha = self.pressure_rad
        return math.tan(alpha) - self._fillet.straight_depth_mm / math.sin(alpha) / self.base_radius_mm

    def flank(self) -> list[Piece]:
        fillet, base_mm, alpha = self._fillet, self.base_radius_mm, self.pressure_rad
        start_rad = self.pitch_rad / 4 - (math.tan(alpha) - alpha)

        def roll_rad(radius_mm: Floats | float) -> Floats:
            return np.asarray(np.sqrt(np.maximum((radius_mm / base_mm) ** 2 - 1, 0)))

        def clears_involute(t: Floats) -> Flags:
            z = fillet.points(t)
            roll = roll_rad(np.abs(z))
            return np.asarray((roll > 0) & (np.angle(z) < start_rad + roll - np.arctan(roll)))

        end, lowest_rad = fillet.end, self._lowest_roll_rad
        if self.is_undercut:
            end = float(bisect(clears_involute, np.array([fillet.start]), np.array([fillet.end]))[0])
            lowest_rad = float(roll_rad(np.abs(fillet.points(np.array([end]))))[0])
        highest_rad = float(roll_rad(self.tip_radius_mm))
        return [
            Piece(fillet, fillet.start, end),
            Piece(involute_from(cmath.rect(base_mm, start_rad)), lowest_rad, highest_rad),
        ]


@dataclass(frozen=True)
class CycloidalGear(SpurGear):
    """A gear whose flanks one circle draws, rolling outside the pitch circle for the tip and inside it for the root."""

    rolling_radius_mm: float

    def __post_init__(self) -> None:
        super().__post_init__()
        # Under the first, the flanks of a gap would cross. At the second they are radial.
        least_mm, most_mm = DEDENDUM * self.module_mm, self.pitch_radius_mm / 2
        if not least_mm * (1 - 1e-9) <= self.rolling_radius_mm <= most_mm * (1 + 1e-9):
            least_mm, most_mm = math.ceil(1e6 * least_mm - 1e-4) / 1e6, math.floor(1e6 * most_mm + 1e-4) / 1e6
            raise InputError(
                f"A rolling circle of {self.rolling_radius_mm:g} mm does not suit {self.teeth} teeth of module "
                f"{self.module_mm:g}; use a radius of {decimal(least_mm, 6)} to {decimal(most_mm, 6)} mm."
            )

    def flank(self) -> list[Piece]:
        pitch_mm, start = self.pitch_radius_mm, cmath.rect(1, self.pitch_rad / 4)

        def cycloid(r: float, to_radius_mm: float) -> tuple[Linkage, float]:
            """A circle's cycloid, and the carrier's angle at to_radius_mm. With a negative r it rolls inside."""
            path = Linkage(p=1, carrier=(pitch_mm + r) * start, q=(pitch_mm + r) / r, arm=-r * start)
            cosine = ((pitch_mm + r) ** 2 + r**2 - to_radius_mm**2) / (2 * r * (pitch_mm + r))
            return path, math.acos(cosine) * r / pitch_mm

        root, root_end = cycloid(-self.rolling_radius_mm, self.root_radius_mm)
        tip, tip_end = cycloid(self.rolling_radius_mm, self.tip_radius_mm)
        return [Piece(root, root_end, 0), Piece(tip, 0, tip_end)]


@dataclass(frozen=True)
class Pair:
    """Two gears of one kind and module in mesh. The pitch point is the origin, and the first gear is on the left."""

    first: SpurGear
    second: SpurGear

    @property
    def centres_mm(self) -> tuple[float, float]:
        return -self.first.pitch_radius_mm, self.second.pitch_radius_mm

    def outlines(self, pitches: float = 0.0) -> tuple[Placed[Curve], Placed[Curve]]:
        """Both outlines, with the first turned anticlockwise by so many pitches. At 0, flanks touch at the origin."""
        left, right = self.centres_mm
        return (
            Placed(self.first.outline, left, (pitches + 0.25) * self.first.pitch_rad),
            Placed(self.second.outline, right, math.pi - (pitches - 0.25) * self.second.pitch_rad),
        )

    @property
    def contact_ratio(self) -> float:
        """How many pairs of teeth touch, on average. Under 1, the gears do not run smoothly."""
        if isinstance(self.first, InvoluteGear) and isinstance(self.second, InvoluteGear):

            def past_pitch_point_mm(gear: InvoluteGear, radius_mm: float) -> float:
                """The distance along the generating line from the pitch point to that radius."""
                along_mm = math.sqrt(max(radius_mm**2 - gear.base_radius_mm**2, 0))
                return along_mm - gear.pitch_radius_mm * math.sin(gear.pressure_rad)

            path_mm = sum(
                min(past_pitch_point_mm(one, one.tip_radius_mm), -past_pitch_point_mm(other, other.form_radius_mm))
                for one, other in ((self.first, self.second), (self.second, self.first))
            )
            return max(path_mm, 0) / (self.first.base_radius_mm * self.first.pitch_rad)
        return sum(gear.flank()[-1].end / gear.pitch_rad for gear in (self.first, self.second))
