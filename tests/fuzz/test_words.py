"""Whatever words or file it is given, the program does the work or says what is wrong."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import DATA, run
from trochplot.core.errors import InputError
from trochplot.core.ink import read_colour
from trochplot.core.schema import load
from trochplot.core.sheet import read_paper
from trochplot.core.units import read_length_mm, read_point_mm
from trochplot.drawing.design import DesignFile
from trochplot.drawing.gear_set import GearSet
from trochplot.drawing.kinds import read_figure
from trochplot.kiosk.exhibit import Exhibit
from trochplot.machine.profile import Machine

PIECES = [*'0123456789,.:/;-+ xr#%()"\0\n٣²é', "mm", "cm", "in", "e9", "nan", "9" * 30, "0" * 29, "A4", "rgb", "hsl"]
PIECES += ["transition", "hole", "ball", "centre", "cusp"]
words = st.lists(st.sampled_from(PIECES), max_size=7).map("".join)
PARSERS = [
    read_colour,
    read_paper,
    lambda text: read_length_mm(text, "size"),
    lambda text: read_point_mm(text, "at"),
    lambda text: read_figure("hypo", text, {}),
    lambda text: read_figure("hypo", "96/60", {"pen": text}).motif.curves(1),
    lambda text: read_figure("ortho", None, {"pen": text}).motif.curves(1),
]
FILES = {
    "version-1-design.toml": DesignFile,
    "version-1-exhibit.toml": Exhibit,
    "version-1-gear-set.toml": GearSet,
    "version-1-profile-corexy.toml": Machine,
    "version-1-profile-turntable.toml": Machine,
}
VALUES = ["0", "-1", "1e308", "1e-320", "nan", "true", '""', "[]", "{}", "[[]]", "[0, 0]", "1979-05-27", "9" * 400]


def refusal(read, *given):
    """Any other exception fails the test."""
    try:
        read(*given)
    except InputError as error:
        return str(error)
    return None


@settings(max_examples=300)
@given(words)
def test_any_word_is_read_or_refused_in_one_line(text):
    assert all((refusal(parse, text) or "").isprintable() for parse in PARSERS)


@given(st.integers(0, 10**6), st.sampled_from([".", ","]), st.sampled_from([("", 1), (" CM", 10), ("in", 25.4)]))
def test_a_length_is_what_it_says(hundredths, point, unit):
    text = f"{hundredths // 100}{point}{hundredths % 100:02}{unit[0]}"
    assert read_length_mm(text, "size") == pytest.approx(hundredths / 100 * unit[1])


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=60)
@given(st.data())
def test_any_value_in_a_file_is_read_or_refused_by_name(name, data):
    text = (DATA / name).read_text(encoding="utf-8")
    value = data.draw(st.sampled_from(list(re.finditer(r"(?<= = ).*", text))))
    other = data.draw(st.sampled_from(VALUES) | words | words.map('"{}"'.format))
    Path("mine.toml").write_text(text[: value.start()] + other + text[value.end() :], encoding="utf-8")
    message = refusal(load, Path("mine.toml"), FILES[name])
    assert message is None or (message.startswith("mine.toml") and message.isprintable())


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["ortho", "--pen", "ball"], 0),  # a straight line, which loads neither motor in its middle
        (["hypo", "2", "--caption", "a" * 30_000], 2),  # is not laid out first
    ],
)
def test_what_whole_commands_have_tripped_over(words, status):
    assert run(["gcode", *words]).exit_code == status
