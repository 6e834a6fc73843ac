"""A wheel rolling on a fixed wheel, described by whole numbers.

In Jäkel's signed notation the fixed wheel has i_Z teeth and the rolling wheel i_N. While the parameter t runs
once from 0 to 2π, the carrier turns p = i_N times and the rolling wheel q = i_Z + i_N times.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from numbers import Rational
from typing import Literal

import numpy as np

from trochplot.core.errors import InputError, quoted
from trochplot.core.units import exact_number, refuse_thousands

MAX_TERM = 10_000

_FLOAT_ERROR = 1e-14  # relative, of a quotient that a program or a spreadsheet prints with 15 digits
_MAX_FLOAT32_TERM = 1000  # with larger terms, some fraction would match any float32
_MAX_ADVISED_TURNS = 1000  # of the slower wheel; a cycloid of 500 mm then has at most 2 km of line


class Kind(StrEnum):
    """Where the wheel rolls."""

    EPI = "epi"  # rolls outside the fixed wheel
    PERI = "peri"  # rolls around it, like a hoop
    HYPO = "hypo"  # rolls inside it

    def allows(self, ratio: Fraction) -> bool:
        return {Kind.EPI: ratio > 0, Kind.PERI: 0 < ratio < 1, Kind.HYPO: ratio > 1}[self]


@dataclass(frozen=True)
class Gear:
    """A fixed wheel and a rolling one, as a kind and a ratio. It has no size."""

    kind: Kind
    ratio: Fraction  # fixed wheel over rolling wheel, unsigned
    teeth: tuple[Fraction, Fraction] | None = field(default=None, compare=False)  # as typed, before reducing

    def __post_init__(self) -> None:
        if self.ratio <= 0:
            example = "5/7" if self.kind is Kind.PERI else "7/2"
            raise InputError(f"The ratio must be above 0, not {self.ratio}; write fixed/rolling, like {example}.")
        if not self.kind.allows(self.ratio):
            raise InputError(self._wheels_do_not_fit())

    def __str__(self) -> str:
        return f"{self.kind} {self.ratio_text}"

    @property
    def ratio_text(self) -> str:
        return f"{self.lobes}/{self.turns}"

    @property
    def full_name(self) -> str:
        return f"{self.kind.capitalize()}trochoid {self.ratio_text}"

    @property
    def p(self) -> int:
        return -self.turns if self.kind is Kind.PERI else self.turns

    @property
    def q(self) -> int:
        return self.p + (-self.lobes if self.kind is Kind.HYPO else self.lobes)

    @property
    def lobes(self) -> int:
        return self.ratio.numerator

    @property
    def turns(self) -> int:
        """Turns of the carrier until the curve closes."""
        return self.ratio.denominator

    @property
    def carrier_r(self) -> float:
        """Distance between the wheels' centres, in radii of the rolling wheel."""
        return abs(self.q / self.p)

    @property
    def outward(self) -> bool:
        """Whether the loops grow as the pen moves outward. In the inward family they grow as it moves in."""
        return abs(self.q) >= abs(self.p)

    @property
    def i_z(self) -> int:
        return self.q - self.p

    @property
    def within_limit(self) -> bool:
        return max(self.lobes, self.turns) <= MAX_TERM

    @property
    def twin(self) -> "Gear":
        """The gear that draws the same curves, with carrier and pen arm exchanged."""
        kind = {Kind.EPI: Kind.PERI, Kind.PERI: Kind.EPI, Kind.HYPO: Kind.HYPO}[self.kind]
        return Gear(kind, Fraction(self.lobes, abs(self.q)))

    def simpler(self) -> Iterator["Gear"]:
        """Gears of the same kind with ever smaller terms, each close to this one for its size."""
        limit = min(MAX_TERM, max(self.lobes, self.turns) - 1)
        below_one = min(self.ratio, 1 / self.ratio)
        while limit >= 1:
            near = below_one.limit_denominator(limit)
            if near == 1 and self.kind is not Kind.EPI:
                near = Fraction(limit - 1, limit)
            if near == 0:
                near = Fraction(1, limit)
            ratio = near if self.ratio < 1 else 1 / near
            if self.kind.allows(ratio):
                yield Gear(self.kind, ratio)
            limit = near.denominator * 9 // 10

    def _wheels_do_not_fit(self) -> str:
        if self.ratio == 1:
            example = "hypo 7/3" if self.kind is Kind.HYPO else "peri 5/7"
            return f"In {self} the wheels are the same size, so neither can roll inside the other; try {example}."
        fixed, rolling = self.lobes, self.turns
        if self.kind is Kind.HYPO:
            cause, other = "the rolling wheel is larger than its ring", Kind.PERI
        else:
            cause, other = "the rolling ring is smaller than the wheel it must enclose", Kind.HYPO
        return f"In {self} {cause}; use {self.kind} {rolling}/{fixed} or {other} {fixed}/{rolling}."


OpenKind = Literal["ortho", "involute"]

_SHORT_NAMES: dict[str, Kind | OpenKind] = {kind.value: kind for kind in Kind}
_SHORT_NAMES |= {"ortho": "ortho"}
KIND_NAMES = {name + ending: kind for ending in ("", "trochoid", "cycloid") for name, kind in _SHORT_NAMES.items()}
KIND_NAMES |= {"involute": "involute"}


def read_terms(ratio: object) -> tuple[Fraction, Fraction]:
    """A ratio's two terms, exactly, from a program's number or from text like '7/2', '7:2', '96/60', '3.5' or '3,5'."""
    if isinstance(ratio, Rational) and not isinstance(ratio, bool):
        return Fraction(int(ratio.numerator)), Fraction(int(ratio.denominator))
    if isinstance(ratio, float | np.floating) and 1e-25 < abs(float(ratio)) < 1e30:
        exact = Fraction(float(ratio))
        near = exact.limit_denominator(
            _MAX_FLOAT32_TERM
        )  # a float32 has too few digits to be known as a fraction later
        if max(exact.as_integer_ratio()) > MAX_TERM:
            exact = near if type(ratio)(float(near)) == ratio else Fraction(str(ratio))
        return Fraction(exact.numerator), Fraction(exact.denominator)
    texts = re.split("[/:]", text := str(ratio), maxsplit=1)
    fixed, rolling = map(exact_number, [*texts, "1"][:2])
    if fixed is None or rolling is None:
        raise InputError(f"{quoted(text)} is not a ratio", "write fixed/rolling, like 7/2, 7:2 or 3.5")
    for term in texts if texts[1:] else []:
        refuse_thousands(term)
    if rolling <= 0:
        raise InputError(f"In the ratio {quoted(text)} the rolling wheel must be above 0", "write it like 7/2")
    return fixed, rolling


def read_gear(kind: Kind, ratio: object) -> Gear:
    """The gear of exactly that ratio. A float's digits, like 2.3333333333333335, stand for the fraction they round."""
    fixed, rolling = read_terms(ratio)
    gear = Gear(kind, fixed / rolling, (fixed, rolling))
    if gear.within_limit:
        return gear
    nearest = next(gear.simpler())
    if abs(nearest.ratio / gear.ratio - 1) < _FLOAT_ERROR:
        return nearest
    drawable = next(one for one in gear.simpler() if min(abs(one.p), abs(one.q)) <= _MAX_ADVISED_TURNS)
    advice = f"try {nearest}" if drawable == nearest else f"to draw it, use {drawable}; to analyse it, try {nearest}"
    raise InputError(f"{gear} has a term above the limit of {MAX_TERM:,}; {advice}.")
