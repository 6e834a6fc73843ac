"""The queue's file."""

import math
import shutil
import sqlite3
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.support import DATA, gear
from trochplot.core.errors import InputError
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.queue import store as store_module
from trochplot.kiosk.queue.store import Store

BALL, TODAY = Choice.parse(gear("hypo 5/1"), "ball"), date(2030, 1, 1)


@pytest.fixture
def store():
    with closing(Store(Path("queue.sqlite"), slots=2)) as store:
        store.set_layout("one", is_blank=True)
        yield store


def begin(store, entry):
    return store.begin(entry, store.next_place(), False, TODAY)


def schema_of(store):
    names = [row["name"] for row in store.run("SELECT name FROM sqlite_master ORDER BY name")]
    pragmas = [f"{about}({name})" for name in names for about in ("table_info", "index_list", "index_info")]
    return {pragma: list(map(tuple, store.run(f"PRAGMA {pragma}"))) for pragma in [*pragmas, "user_version"]}


@pytest.fixture
def version_1():
    path = Path(shutil.copy(DATA / "version-1-queue.sqlite", "."))
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA user_version").fetchall() == [(1,)]
    with closing(Store(path, slots=4)) as store:
        yield store


def test_a_queue_of_version_1_opens_with_every_value(version_1):
    jobs = {
        "number": [1, 2, 3],
        "id": ["55VgQDyEqcIwO7_N", "1gWGEqkCnxV4HrNs", "FsgBOrtYTsRKM4bD"],
        "kind": ["hypo", "hypo", "epi"],
        "ratio": ["5/1", "7/3", "7/2"],
        "pen": ["ball", "0.8r", "transition:2"],
        "pen_r": [0.25, 0.8, 3.8630144943620657],
        "estimated_s": [4.2, 6.8, 9.1],
        "from_playlist": [False, False, False],
        "state": ["done", "drawing", "queued"],
        "rank": [1, 2, 3],
        "sheet": [1, 1, None],
        "slot": [0, 1, None],
        "backwards": [False, False, False],
        "day": ["2030-01-01", "2030-01-01", None],
        "ink_mm": [306, 0, 0],
        "t_start": [0, 0, 0],
        "t": [math.tau, 0, 0],
    }
    entries = [*version_1.on_sheet(), *version_1.queue()]
    assert {name: [getattr(one, name) for one in entries] for name in vars(entries[0])} == jobs
    assert [str(one.choice) for one in entries] == ["hypo 5/1 ball", "hypo 7/3 0.8r", "epi 7/2 transition:2"]
    assert vars(version_1.state()) == {
        **{"hold": "paused", "needs": "", "fault": "", "is_halted": False, "attempts": 0, "at_origin": False},
        **{"wants_home": False, "sheet": 1, "sheet_is_known": True, "layout": "sample", "played": 0},
        **{"drawings": 1, "ink_mm": 306, "pen_ink_mm": 306},
        **{"fault_code": "", "was_paused": False, "may_finish": False, "guide_stage": "aim", "guide_request": ""},
        **{"pen_is_lowered": False, "dots": 0, "dropped": 0},
    }


def test_a_queue_of_version_1_has_the_tables_of_a_new_one_and_goes_on(version_1, store):
    assert schema_of(version_1) == schema_of(store)
    assert (version_1.free_slots(), version_1.add(BALL, 4.0).number) == (2, 4)
    version_1.update_state(hold="")
    version_1.finish(2, TODAY)
    assert begin(version_1, version_1.queue()[0])
    assert (version_1.current().number, version_1.current().slot, version_1.done_on(TODAY)) == (3, 2, 2)


def test_a_newer_or_damaged_queue_is_refused_and_left_alone():
    with closing(sqlite3.connect("newer")) as connection:
        connection.execute("PRAGMA user_version = 3")
    Path("damaged").write_text("no database " * 100)
    for name, words in ("newer", "reads up to 2"), ("damaged", "move it away"):
        before = Path(name).read_bytes()
        with pytest.raises(InputError, match=words):
            Store(Path(name), 1)
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize("change", ["cancel", "reorder", "new sheet", "pause"])
def test_a_job_does_not_begin_if_things_changed_while_it_was_planned(store, change):
    first, second, place = store.add(BALL, 1), store.add(BALL, 1), store.next_place()
    {
        "cancel": lambda: store.end(first.number, "cancelled"),
        "reorder": lambda: store.set_order([second, first]),
        "new sheet": lambda: store.change_sheet(is_blank=True),
        "pause": lambda: store.update_state(hold="paused"),
    }[change]()
    assert not store.begin(first, place, False, TODAY)
    assert store.free_slots() == 2


def test_a_drawing_counts_for_the_day_on_which_it_is_finished(store):
    begin(store, entry := store.add(BALL, 1))
    store.finish(entry.number, tomorrow := TODAY + timedelta(1))
    assert (store.done_on(TODAY), store.done_on(tomorrow), store.state().drawings) == (0, 1, 1)


def test_a_visitor_who_comes_while_the_playlist_plans_goes_first(store):
    played, asked = store.add(BALL, 0, from_playlist=True), store.add(BALL, 1)
    assert (begin(store, played), begin(store, asked)) == (False, True)


def test_another_layout_needs_a_new_sheet_only_if_this_one_has_ink(store):
    store.set_layout("two", is_blank=False)
    assert begin(store, entry := store.add(BALL, 1))
    store.set_layout("three", is_blank=False)
    assert (store.free_slots(), store.by_number(entry.number).state) == (0, "failed")


def test_old_jobs_are_forgotten_but_not_those_on_the_sheet_or_waiting(store, monkeypatch):
    monkeypatch.setattr(store_module, "KEPT_JOBS", 3)
    begin(store, store.add(BALL, 1))
    store.end(1, "done")
    store.add(BALL, 1)
    for _ in range(8):
        store.end(store.add(BALL, 1).number, "cancelled")
    assert [number for number in range(1, 11) if store.by_number(number)] == [1, 2, 8, 9, 10]
