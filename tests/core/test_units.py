import pytest

from trochplot.core.errors import InputError
from trochplot.core.units import decimal, format_duration, format_length, read_length_mm


@pytest.mark.parametrize(("text", "mm"), [("180", 180), ("18cm", 180), ("7IN", 177.8), (" 12,5 mm", 12.5), (".5", 0.5)])
def test_lengths(text, mm):
    assert read_length_mm(text, "size") == pytest.approx(mm)


@pytest.mark.parametrize("text", ["", "mm", "nan", "inf", "1e3", "1,000.5", "3ft", "٣", "9" * 400])
def test_what_is_no_length(text):
    with pytest.raises(InputError, match="is not a length"):
        read_length_mm(text, "size")


@pytest.mark.parametrize(
    ("value", "places", "text"),
    [(1e-7, 3, "0"), (-1e-7, 3, "0"), (100, 3, "100"), (100, 0, "100"), (-1.25, 3, "-1.25")],
)
def test_decimals_have_no_exponent_and_no_negative_zero(value, places, text):
    assert decimal(value, places) == text


def test_readable_amounts():
    assert [format_duration(s) for s in (4.26, 59.99, 125, 7400)] == ["4.3 s", "1 min 0 s", "2 min 5 s", "2 h 3 min"]
    assert [format_length(mm) for mm in (12.34, 999.7, 2390, 2.5e6)] == ["12.3 mm", "1.00 m", "2.39 m", "2.50 km"]
