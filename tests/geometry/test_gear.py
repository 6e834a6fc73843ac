from fractions import Fraction

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.support import gear
from trochplot.core.errors import InputError
from trochplot.drawing.kinds import read_figure
from trochplot.geometry.roulettes.gear import Kind, read_gear


@pytest.mark.parametrize("text", ["7/2", "7:2", "3.5", "3,5", "84/24", " 7 / 2 ", "1.75/0.5"])
def test_ratio_forms(text):
    assert read_gear(Kind.EPI, text).ratio == Fraction(7, 2)


@pytest.mark.parametrize("text", ["EPI", "Epitrochoid", "epicycloid"])
def test_kind_forms(text):
    assert read_figure(text, "3", {}).motif.rolling.kind is Kind.EPI


@pytest.mark.parametrize(
    ("text", "p", "q", "outward"),
    [("epi 7/2", 2, 9, True), ("peri 5/7", -7, -2, False), ("hypo 7/2", 2, -5, True), ("hypo 5/4", 4, -1, False)],
)
def test_signed_numbers(text, p, q, outward):
    assert (gear(text).p, gear(text).q, gear(text).outward) == (p, q, outward)


@given(st.sampled_from(Kind), st.integers(1, 10**7), st.integers(1, 10**7))
def test_a_ratio_beyond_the_limit_comes_with_one_that_works(kind, fixed, rolling):
    ratio = Fraction(fixed, rolling)
    assume(kind.allows(ratio) and max(ratio.numerator, ratio.denominator) > 10_000)
    with pytest.raises(InputError) as refusal:
        read_gear(kind, f"{fixed}/{rolling}")
    suggested = gear(str(refusal.value).split("try ")[1].rstrip("."))
    assert suggested.kind is kind
    assert min(suggested.ratio, 1 / suggested.ratio) == pytest.approx(min(ratio, 1 / ratio), abs=1.1e-4)


@given(st.integers(1, 10_000), st.integers(1, 10_000), st.sampled_from(["{:.25f}", "{:.15g}"]))
def test_the_digits_of_a_quotient_are_read_as_its_fraction(fixed, rolling, form):
    assert read_gear(Kind.EPI, form.format(fixed / rolling)).ratio == Fraction(fixed, rolling)


def test_a_short_decimal_is_still_taken_exactly():
    assert read_gear(Kind.HYPO, "2.333").ratio == Fraction(2333, 1000)
    with pytest.raises(InputError, match="try hypo 7/3"):
        read_gear(Kind.HYPO, "2.333333")
