"""The exhibit file, its hours and its slots."""

import re
from datetime import datetime
from itertools import combinations
from pathlib import Path

import pytest

from tests.support import REFERENCE, gear
from trochplot.core.errors import InputError
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.exhibit import Exhibit, load_exhibit
from trochplot.kiosk.hours import Hours
from trochplot.kiosk.server.menu import Menu
from trochplot.machine.catalogue import built_in, load_machine


def test_the_example_can_be_drawn():
    exhibit = load_exhibit("museum")
    offer = Menu(KioskConfig.of(exhibit.model_copy(update={"gears": exhibit.gears[:1]}), REFERENCE, "sim://")).as_json()
    assert [(one["ratio"], one["pen"]) for one in offer["showcase"]] == [("5/1", "ball")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 2", "reads up to 1"),
        ("gear = []", "did you mean gears?"),
        ("gears = []", "gears is empty"),
        ('gears = ["hypo 5/1", "hypo 1/5"]', "gears[2] = In hypo 1/5 the rolling wheel is larger"),
        ('gears = ["ortho 1"]', "never closes"),
        ('gears = ["hypo 190/37"]', "too intricate"),
        ("gears = [5]", "a kind and a ratio"),
        ("longest_s = nan", "longest_s"),
        ("longest_s = 1", "the gear hypo 5/1 takes"),
        ('[visitors]\naddress = "javascript:alert(1)"', "visitors.address"),
        ('[visitors]\naddress = "http://a/<b>"', "with no path"),
        ('[visitors]\naddress = "http://10.42.0.1:80000"', "visitors.address"),
        ('[visitors]\nscreens = ["tablet"]', "must be an IP address"),
        ('[hours]\nmonday = "10 to 6"', "hours.monday has '10 to 6'"),
        ('[hours]\ndaily = "9:00-9:00"', "all day is"),
        ('[hours]\ndaily = "9:00-24:30"', "write hours like"),
        ('[hours]\nclosed = ["02-30"]', "hours.closed[1]"),
        ('[playlist]\ncurves = ["hypo 5/1"]', "playlist.curves[1]"),
        ('[playlist]\ncurves = ["hypo 5/1 12mm"]', "cannot have its pen at '12mm'"),
        ('longest_s = 9\n[playlist]\ncurves = ["hypo 35/12 cusp"]', "the playlist's hypo 35/12 cusp takes"),
        ("[sheet]\ncolumns = 10\ngap_mm = 20", "under 10 mm across"),
    ],
)
def test_a_wrong_file_is_refused_before_anything_starts(text, words):
    Path("x.toml").write_text(text if text.startswith("gear") else f'gears = ["hypo 5/1"]\n{text}')
    with pytest.raises(InputError, match=re.escape(words)):
        Menu(KioskConfig.of(load_exhibit("x.toml"), REFERENCE, "sim://"))


def config_of(text):
    Path("x.toml").write_text(text, encoding="utf-8")
    return KioskConfig.of(load_exhibit("x.toml"), REFERENCE, "sim://", file="x.toml")


@pytest.mark.parametrize(
    ("text", "words", "mended"),
    [
        ('[hours]\ndaily = "9-5"', "hours.daily has 9:00-5:00, which is open at night", ("9-5", "9:00-17:00")),
        ('[hours]\nfriday = "9-12, 1-5.30"', "hours.friday has 1:00-5:30", ("1-5.30", "13:00-17:30")),
        ('[hours]\ndaily = "12-4"', "12:00-4:00", ("12-4", "12:00-16:00")),
        ('[hours]\ndaily = "closed"', "no opening", None),
        ('[playlist]\ncurves = "hypo 5/1 ball"\nkeep_free = 4', "can never play", ("4", "3")),
        ('[playlist]\ncurves = "hypo 5/1 ball"\nmost_per_day = 0', "can never play", None),
        ('[sheet]\npaper = "A3"', "keep to 215 × 215 mm", None),
    ],
)
def test_what_can_hardly_be_meant_runs_with_a_warning_whose_advice_works(text, words, mended):
    (warning,) = config_of(text).warnings
    assert warning.startswith("x.toml: ")
    assert words in warning
    if mended:
        assert (mended[1] in warning, config_of(text.replace(*mended)).warnings) == (True, [])


@pytest.mark.parametrize("hours", ["20:00-2:00", "14-1", "10-0", "10-24", "0-24", "7-12", "18-6", "0-6"])
def test_hours_that_may_well_be_meant_get_no_warning(hours):
    assert config_of(f'hours.daily = "{hours}"\nsheet.paper = "220x220"').warnings == []


def test_a_list_of_one_needs_no_brackets_and_a_title_in_one_language_serves_for_both():
    lines = 'gears = {"hypo 7/3"}', 'hours.closed = {"12-24"}', 'playlist.curves = {"hypo 5/1 ball"}'
    text = "\n".join([*lines, 'visitors.screens = {"10.0.0.2"}'])
    bare, listed = (config_of(text.translate({ord("{"): a, ord("}"): b})).exhibit for a, b in (("", ""), "[]"))
    assert (bare == listed, bare.hours.closed) == (True, ("12-24",))
    assert config_of("hours.closed = 2030-04-19").exhibit.hours.closed == ("2030-04-19",)
    for language in "en", "de", "DE":
        assert config_of(f'title.{language} = "Räder"').exhibit.title.model_dump() == {"en": "Räder", "de": "Räder"}
    with pytest.raises(InputError, match=r"title\.fr is not a known key"):
        config_of('title.fr = "Roues"')


HOURS = Hours(daily="10-18", monday="closed", friday="9.30-12:00, 20:00-2:00", closed=["01-05", "2030-01-11"])


@pytest.mark.parametrize(
    ("now", "opens"),
    [
        ("2030-01-01 09:59", "2030-01-01 10:00"),  # a Tuesday
        ("2030-01-01 10:00", None),
        ("2030-01-01 18:00", "2030-01-02 10:00"),
        ("2030-01-04 12:30", "2030-01-04 20:00"),
        ("2030-01-05 01:59", None),  # Friday's night, on a closing day
        ("2030-01-05 02:00", "2030-01-06 10:00"),
        ("2030-01-06 19:00", "2030-01-08 10:00"),
        ("2030-01-12 01:00", "2030-01-12 10:00"),  # the night of a Friday that is a closing day
        ("2031-01-05 12:00", "2031-01-07 10:00"),
    ],
)
def test_opening_hours(now, opens):
    now = datetime.fromisoformat(now)
    assert HOURS.is_open(now) == (opens is None)
    assert opens is None or HOURS.next_opening(now) == datetime.fromisoformat(opens)


def test_hours_that_never_open():
    assert Hours(daily="closed").next_opening(datetime(2030, 1, 1)) is None


@pytest.mark.parametrize("name", built_in())
def test_slots_lie_apart_and_within_every_machines_reach(name):
    machine = load_machine(name)
    machine = machine.with_arms(50, 50) if machine.has_adjustable_arms else machine
    config = KioskConfig.of(Exhibit(sheet={"columns": 3, "rows": 3}), machine, "sim://")
    assert all(abs(a.centre_mm - b.centre_mm) > a.size_mm + 3 for a, b in combinations(config.slots, 2))
    for slot in 0, 4:  # a corner, and the pivot
        assert config.job_spec(Choice.parse(gear("hypo 3/1"), "centre"), slot).plan(0).stroke_numbers.size == 1


def test_a_rigs_arms_must_be_fixed_and_reach_the_slots():
    turntable = load_machine("turntable")
    with pytest.raises(InputError, match=r"arms_mm=\(75.0, 75.0\)"):
        KioskConfig.of(Exhibit(), turntable, "sim://")
    with pytest.raises(InputError, match="within 30 mm of the pivot"):
        KioskConfig.of(Exhibit(), turntable.with_arms(60, 30), "sim://")
