"""The queue's file."""

import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from tests.support import DATA, gear
from trochplot.core.errors import InputError
from trochplot.kiosk import store as store_module
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.store import Store

BALL, TODAY = Choice.parse(gear("hypo 5/1"), "ball"), date(2030, 1, 1)


@pytest.fixture
def store():
    with closing(Store(Path("queue.sqlite"), slots=2)) as store:
        store.lay_out("one", is_blank=True)
        yield store


def begin(store, entry):
    return store.begin(entry, store.next_place(), False, TODAY)


def test_a_queue_of_version_1_opens():
    with closing(Store(Path(shutil.copy(DATA / "version-1-queue.sqlite", ".")), slots=4)) as store:
        assert [(one.state, one.slot) for one in store.on_sheet()] == [("done", 0), ("drawing", 1)]
        assert [str(one.choice) for one in store.queue()] == ["epi 7/2 transition:2"]
        assert (store.desk().hold, store.desk().drawings, store.free_slots()) == ("paused", 1, 2)
        assert store.add(BALL, 4.0).number == 4


def test_a_newer_or_damaged_queue_is_refused_and_left_alone():
    with closing(sqlite3.connect("newer")) as connection:
        connection.execute("PRAGMA user_version = 2")
    Path("damaged").write_text("no database " * 100)
    for name, words in ("newer", "reads up to 1"), ("damaged", "move it away"):
        before = Path(name).read_bytes()
        with pytest.raises(InputError, match=words):
            Store(Path(name), 1)
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize("change", ["cancel", "reorder", "new sheet", "pause"])
def test_a_job_does_not_begin_if_things_changed_while_it_was_planned(store, change):
    first, second, place = store.add(BALL, 1), store.add(BALL, 1), store.next_place()
    {
        "cancel": lambda: store.end(first.number, "cancelled"),
        "reorder": lambda: store.rank([second, first]),
        "new sheet": lambda: store.change_sheet(is_blank=True),
        "pause": lambda: store.note(hold="paused"),
    }[change]()
    assert not store.begin(first, place, False, TODAY)
    assert store.free_slots() == 2


def test_a_visitor_who_comes_while_the_playlist_plans_goes_first(store):
    played, asked = store.add(BALL, 0, from_playlist=True), store.add(BALL, 1)
    assert (begin(store, played), begin(store, asked)) == (False, True)


def test_another_layout_needs_a_new_sheet_only_if_this_one_has_ink(store):
    store.lay_out("two", is_blank=False)
    assert begin(store, entry := store.add(BALL, 1))
    store.lay_out("three", is_blank=False)
    assert (store.free_slots(), store.numbered(entry.number).state) == (0, "failed")


def test_old_jobs_are_forgotten_but_not_those_on_the_sheet_or_waiting(store, monkeypatch):
    monkeypatch.setattr(store_module, "KEPT_JOBS", 3)
    begin(store, store.add(BALL, 1))
    store.end(1, "done")
    store.add(BALL, 1)
    for _ in range(8):
        store.end(store.add(BALL, 1).number, "cancelled")
    assert [number for number in range(1, 11) if store.numbered(number)] == [1, 2, 8, 9, 10]
