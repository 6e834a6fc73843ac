"""A wheel rolling on a fixed wheel, described by whole numbers.

In Jäkel's signed notation the fixed wheel has i_Z teeth and the rolling wheel i_N. While the parameter t runs
once from 0 to 2π, the carrier turns p = i_N times and the rolling wheel q = i_Z + i_N times.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.units import exact_number

MAX_TERM = 10_000


class Kind(StrEnum):
    EPI = "epi"  # rolls outside the fixed wheel
    PERI = "peri"  # rolls around it, like a hoop
    HYPO = "hypo"  # rolls inside it

    def allows(self, ratio: Fraction) -> bool:
        return {Kind.EPI: ratio > 0, Kind.PERI: 0 < ratio < 1, Kind.HYPO: ratio > 1}[self]


@dataclass(frozen=True)
class Gear:
    kind: Kind
    ratio: Fraction  # fixed wheel over rolling wheel, unsigned

    def __post_init__(self) -> None:
        if self.ratio <= 0:
            example = "5/7" if self.kind is Kind.PERI else "7/2"
            raise InputError(f"The ratio must be above 0, not {self.ratio}; write fixed/rolling, like {example}.")
        if not self.kind.allows(self.ratio):
            raise InputError(self._wheels_do_not_fit())
        if not _within_limit(self.ratio):
            nearby = next(self.simpler(), None)
            advice = f"try {nearby}" if nearby else f"keep the ratio between 1/{MAX_TERM} and {MAX_TERM}/1"
            raise InputError(f"{self} has a term above the limit of {MAX_TERM:,}; {advice}.")

    def __str__(self) -> str:
        return f"{self.kind} {self.ratio.numerator}/{self.ratio.denominator}"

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


def _within_limit(ratio: Fraction) -> bool:
    return max(ratio.numerator, ratio.denominator) <= MAX_TERM


def parse_kind(text: str) -> Kind:
    names = {f"{kind}{ending}": kind for kind in Kind for ending in ("", "trochoid", "cycloid")}
    word = text.strip().lower()
    if word not in names:
        choices = names if len(word) > 6 else [kind.value for kind in Kind]
        raise InputError(f"{quoted(text)} is not a kind of curve; {suggest(word, choices)}")
    return names[word]


def parse_ratio(text: str) -> Fraction:
    """'7/2', '7:2', '96/60', '3.5' or '3,5', exactly."""
    fixed_text, rolling_text = [*re.split("[/:]", text, maxsplit=1), "1"][:2]
    fixed, rolling = exact_number(fixed_text), exact_number(rolling_text)
    if fixed is None or rolling is None:
        raise InputError(f"{quoted(text)} is not a ratio; write fixed/rolling, like 7/2, 7:2 or 3.5.")
    if rolling <= 0:
        raise InputError(f"In the ratio {quoted(text)} the rolling wheel must be above 0; write it like 7/2.")
    return fixed / rolling
