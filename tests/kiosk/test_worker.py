"""The exhibit's worker, on the virtual clock. What was drawn is judged by the board's ink."""

import itertools
import logging
import shutil
from dataclasses import replace

import numpy as np
import pytest

from bench.harness.trial import own_home
from bench.harness.virtual_kiosk import OPENING
from bench.measurements.exhibit import FAILURES, Day
from tests.kiosk.sheets import BALL, CUSP, finish, found_on, is_drawn_once, stands_still, stop_in_a_stroke
from tests.support import DATA, gear, run
from trochplot.core.errors import MachineError
from trochplot.job import journal_store
from trochplot.job.connection import Connection
from trochplot.job.journal import Journal, paths
from trochplot.job.journal import folder as journal_folder
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.refusal import Refusal
from trochplot.machine.controller import GrblController

pytestmark = pytest.mark.sampled(1)


def test_a_first_start_assumes_neither_a_blank_sheet_nor_a_position(kiosk_with):
    kiosk = kiosk_with(is_ready=False, auto_resume=True)
    kiosk.submit(BALL)
    assert stands_still(kiosk)
    assert kiosk.view.for_operators()["fault"]["needs"] == "origin"
    with pytest.raises(Refusal, match="put the pen on the origin"):
        kiosk.controls.resume()
    kiosk.controls.resume(at_origin=True)
    assert stands_still(kiosk)
    assert (kiosk.status, kiosk.board.carriage.steps) == ("paper", [0, 0, 0])
    kiosk.controls.new_sheet()
    finish(kiosk)
    assert is_drawn_once(found_on(kiosk)[0])


def test_a_full_sheet_stops_everything_even_homing(kiosk_with):
    kiosk = kiosk_with("reference+homing", auto_resume=True)
    numbers = [kiosk.submit(words) for words in (BALL, CUSP, BALL)]
    kiosk.controls.reorder(numbers[1], 1)
    kiosk.run_until(lambda: kiosk.status == "paper")
    assert [(found.number, is_drawn_once(found)) for found in found_on(kiosk)] == [(2, True), (1, True)]
    kiosk.board.power_on()
    kiosk.restart()
    assert stands_still(kiosk)
    with pytest.raises(Refusal, match="new sheet"):
        kiosk.controls.home()
    state = kiosk.view.for_operators()
    assert (state["queue"][0]["wait_s"], state["drawings"], state["drawings_today"]) == (None, 2, 2)
    assert state["ink_mm"] == pytest.approx(kiosk.take_sheet().length_mm, rel=0.02)
    finish(kiosk)
    assert is_drawn_once(found_on(kiosk)[0])


def test_a_pause_for_a_new_pen_with_a_trip_home(kiosk_with):
    kiosk = kiosk_with()
    stop_in_a_stroke(kiosk, "change pen")
    assert stands_still(kiosk)
    current, (found, _) = kiosk.view.state()["current"], found_on(kiosk)
    assert (kiosk.status, kiosk.board.carriage.touching) == ("pen", False)
    assert (current["t"] - current["t_start"]) / (2 * np.pi) == pytest.approx(found.ink_mm / found.length_mm, abs=0.03)
    with pytest.raises(Refusal, match="not finished"):
        kiosk.controls.new_sheet()
    kiosk.controls.home()
    kiosk.run_for(15)
    assert kiosk.board.carriage.position_mm == 0
    kiosk.controls.resume()
    finish(kiosk)
    whole, state = found_on(kiosk)[0], kiosk.store.state()
    assert is_drawn_once(whole)
    assert (state.ink_mm, state.pen_ink_mm) == pytest.approx((whole.ink_mm, whole.ink_mm - found.ink_mm), abs=3)


@pytest.mark.parametrize("kind", ["cancel", "pause", "power cut"])
def test_a_cancelled_drawing_keeps_its_slot(kiosk_with, kind):
    kiosk = kiosk_with()
    number = stop_in_a_stroke(kiosk, kind)
    if kind != "cancel":
        kiosk.controls.cancel(number)
    kiosk.submit(BALL)
    finish(kiosk, attended=True)
    half, whole = found_on(kiosk)
    assert (half.is_clean, half.is_whole, is_drawn_once(whole), paths()) == (True, False, True, [])


@pytest.mark.parametrize(
    ("machine", "kind", "auto_resume", "needs"),
    [
        ("reference", "killed host", True, None),
        ("reference", "killed host", False, "resume"),
        ("reference", "interrupt", False, "resume"),
        ("reference", "power cut", True, "origin"),
        ("reference", "alarm", True, "origin"),
        ("reference+homing", "power cut", True, None),
        ("reference+homing", "reset", False, "resume"),
        ("reference-native", "alarm", True, "resume"),  # which there is the stop button
    ],
)
def test_motion_restarts_only_if_the_position_is_certain_and_the_file_allows(
    kiosk_with, machine, kind, auto_resume, needs
):
    kiosk = kiosk_with(machine, auto_resume=auto_resume, gears=["hypo 5/2"])
    stop_in_a_stroke(kiosk, kind, "hypo 5/2 cusp")  # which is more than a board's queue holds
    if needs:
        kiosk.run_for(6)
        assert stands_still(kiosk)
        assert (kiosk.status, kiosk.store.state().needs, kiosk.board.carriage.touching) == ("fault", needs, False)
        kiosk.resume_if_asked()
    kiosk.run_until(lambda: kiosk.status == "idle")
    found = found_on(kiosk)[0]
    assert (found.is_whole, found.is_clean, found.ink_mm < 1.6 * found.length_mm) == (True, True, True)


def test_an_operators_word_does_not_outlast_a_restart(kiosk_with):
    kiosk = kiosk_with(is_ready=False)
    kiosk.turn()
    kiosk.controls.resume(at_origin=True)
    kiosk.restart()
    kiosk.run_for(5)
    assert kiosk.store.state().needs == "origin"


def test_a_plotter_that_is_lost_at_rest_shows_and_is_logged_once(kiosk_with, caplog):
    kiosk = kiosk_with(auto_resume=True)
    kiosk.cable.is_unplugged = True
    kiosk.run_for(30)
    assert (kiosk.status, kiosk.store.state().needs) == ("fault", "plotter")
    assert caplog.text.count("was lost") == 1
    kiosk.cable.is_unplugged = False
    kiosk.run_until(lambda: kiosk.status == "idle", 10)
    kiosk.board.power_on()
    kiosk.run_for(15)
    assert kiosk.store.state().needs == "origin"


def test_a_drawing_that_fails_again_and_again_waits_for_an_operator(kiosk_with, mocker):
    kiosk = kiosk_with(auto_resume=True)
    approach = mocker.patch.object(Connection, "approach", side_effect=MachineError("Jammed."))
    kiosk.submit(BALL)
    kiosk.run_for(40)
    fault = {"code": "repeated", "message": "Jammed.", "needs": "resume"}
    assert (approach.call_count, kiosk.view.for_operators()["fault"]) == (3, fault)


def test_so_does_one_that_brings_the_process_down(kiosk_with, mocker):
    kiosk = kiosk_with(auto_resume=True)
    approach = mocker.patch.object(Connection, "approach", side_effect=kiosk.kill)
    kiosk.submit(BALL)
    kiosk.run_for(40)
    assert (approach.call_count, kiosk.store.state().fault) == (3, "The drawing was cut off 3 times in a row.")


def test_a_drawing_that_cannot_be_planned_takes_no_slot_and_holds_up_nobody(kiosk_with, mocker):
    kiosk, job_spec = kiosk_with(), KioskConfig.job_spec
    first, second = kiosk.submit(CUSP), kiosk.submit(BALL)
    mocker.patch.object(
        KioskConfig, "job_spec", lambda own, choice, *more: job_spec(own, choice, *more) if choice.pen_r < 1 else 0
    )
    finish(kiosk)
    assert (kiosk.store.by_number(first).state, found_on(kiosk)[0].number) == ("failed", second)


@pytest.mark.slow
def test_a_kill_before_any_write_neither_loses_nor_repeats_a_drawing(kiosk_with):
    kiosk = kiosk_with("reference-native", auto_resume=True, pen_speed_mm_s=200)
    for writes in itertools.count():
        kiosk.writes_until_kill, number = writes, kiosk.submit(BALL)
        finish(kiosk)
        was_killed, kiosk.writes_until_kill = kiosk.writes_until_kill is None, None
        kiosk.run_for(1)
        found, blank = found_on(kiosk)
        assert (found.number, is_drawn_once(found), blank.ink_mm, paths()) == (number, True, 0, [])
        assert kiosk.store.state().drawings == writes + 1
        kiosk.take_sheet()
        if not was_killed:
            break
    assert writes > 12


def test_resume_leaves_the_exhibits_job_alone_and_discarding_it_draws_nothing_twice(kiosk_with):
    kiosk = kiosk_with(auto_resume=True)
    number = stop_in_a_stroke(kiosk, "interrupt")
    assert "Exhibit, drawing 1: hypo 4/1 cusp" in run("jobs").stdout
    refusal = run("resume")
    assert (refusal.exit_code, "`trochplot kiosk` finishes it" in refusal.stderr) == (2, True)
    run("jobs --discard all")
    kiosk.submit(BALL)
    assert stands_still(kiosk)
    assert (kiosk.store.by_number(number).state, kiosk.store.state().needs) == ("failed", "origin")
    finish(kiosk, attended=True)
    assert [(found.is_whole, found.is_clean) for found in found_on(kiosk)] == [(False, True), (True, True)]


def test_a_half_drawn_curve_of_the_first_release_is_counted_and_finished(kiosk_with):
    kiosk = kiosk_with()
    entry = kiosk.store.add(Choice.parse(gear("hypo 4/1"), "cusp"), 3.0, job_id="5cKf6MJb1S4Xayrd")
    assert kiosk.store.begin(entry, kiosk.store.next_place(), False, OPENING.date())
    journal_folder().mkdir(exist_ok=True)
    shutil.copy(DATA / "exhibit-version-1.journal", journal_folder() / "1.journal")  # which stopped at the second cusp
    kiosk.restart()
    assert kiosk.store.state().ink_mm == pytest.approx(90 / 4, abs=1)
    finish(kiosk, attended=True)
    found = found_on(kiosk)[0]
    assert (found.is_clean, found.ink_mm, kiosk.store.state().ink_mm) == pytest.approx((True, 90 * 3 / 4, 90), abs=0.5)


def test_after_someone_elses_job_the_sheet_is_not_trusted(kiosk_with):
    kiosk = kiosk_with("reference+homing", auto_resume=True)
    number = stop_in_a_stroke(kiosk, "interrupt")
    journal_store.overtake(Journal.start("", kiosk.cable.port, kiosk.config.machine, None, print))
    assert stands_still(kiosk)
    assert (kiosk.status, kiosk.store.by_number(number).state) == ("paper", "failed")


@pytest.mark.slow
def test_the_playlist_yields_to_visitors_and_keeps_to_its_paper(kiosk_with, caplog):
    caplog.set_level(logging.INFO)
    playlist = {"curves": [BALL, "epi 3/1 cusp"], "after_s": 20, "keep_free": 1, "most_per_day": 3}
    kiosk = kiosk_with(playlist=playlist, sheet={"paper": "60x60"})
    assert stands_still(kiosk, 10)
    kiosk.submit(CUSP)
    kiosk.run_for(100)
    assert [str(one.choice) for one in kiosk.store.on_sheet()] == [CUSP, *playlist["curves"]]
    assert (kiosk.view.for_operators()["playlist"], kiosk.status) == ("keep_free", "idle")
    assert all(map(is_drawn_once, found_on(kiosk)[:3]))
    kiosk.take_sheet()
    kiosk.run_for(80)
    assert (kiosk.view.for_operators()["playlist"], kiosk.store.free_slots()) == ("most_per_day", 3)
    assert (caplog.text.count("playlist.keep_free"), caplog.text.count("playlist.most_per_day")) == (1, 1)


def test_at_closing_time_the_drawing_is_finished_and_the_queue_waits(kiosk_with):
    kiosk = kiosk_with(hours={"daily": "10:00-10:01, 10:02-11:00"})
    kiosk.run_for(58 - kiosk.board.now_s)
    kiosk.submit(BALL)
    kiosk.submit(CUSP)
    kiosk.turn()
    assert stands_still(kiosk, 40)
    state = kiosk.view.state()
    assert (state["status"], state["opens_at"], state["opens_on"]) == ("closed", "10:02", f"{OPENING:%Y-%m-%d}")
    with pytest.raises(Refusal, match="closed"):
        kiosk.submit(BALL)
    finish(kiosk)
    assert all(map(is_drawn_once, found_on(kiosk)))


@pytest.mark.parametrize("left_s", [1, 3, 6, 9, 12, 16, 20, 30, 50])
def test_every_promise_near_closing_time_is_kept(kiosk_with, left_s):
    kiosk = kiosk_with(hours={"daily": "10:00-10:01"}, sheet={"paper": "120x80", "columns": 3})
    kiosk.run_for(60 - left_s - kiosk.board.now_s)
    promises = {}
    for words in (BALL, CUSP) * 3:
        kiosk.live.heartbeat()
        before = kiosk.view.state()["next"]
        promises[kiosk.submit(words)] = before
        assert before.items() <= kiosk.view.state()["queue"][-1].items()
    ordered_s, started_s = kiosk.board.now_s, {}
    while kiosk.board.now_s < 70:
        now_s = kiosk.board.now_s
        kiosk.turn()
        started_s = {entry.number: now_s - ordered_s for entry in kiosk.store.on_sheet()} | started_s
    for number, promise in promises.items():
        if promise["wait_s"] is not None:
            assert started_s[number] == pytest.approx(promise["wait_s"], abs=0.5 * number)
        else:
            assert (promise["opens_on"], promise["opens_at"]) == ("2030-01-02", "10:00")
            assert promise["waits_for"] == ["closing"] or number not in started_s


def test_a_fault_outside_the_hours_leaves_a_drawing_until_staff_or_the_opening_come(kiosk_with):
    kiosk = kiosk_with(hours={"daily": "10:00-10:01"}, auto_resume=True)
    stop_in_a_stroke(kiosk, "pause")
    kiosk.run_for(60)
    kiosk.controls.resume()
    kiosk.restart()
    kiosk.controls.change_pen()
    kiosk.controls.release()
    assert (stands_still(kiosk), kiosk.status) == (True, "closed")
    kiosk.controls.resume()
    finish(kiosk)
    assert is_drawn_once(found_on(kiosk)[0])


@pytest.mark.slow
@pytest.mark.parametrize("can_turn_back", [True, False])
def test_a_rig_on_grbl_never_winds_beyond_its_count(kiosk_with, monkeypatch, caplog, can_turn_back):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(GrblController, "farthest_steps", 40_000)  # which three of these drawings would use up
    if not can_turn_back:
        monkeypatch.setattr("trochplot.kiosk.worker.dispatcher.winds_further", lambda *_: False)
    kiosk = kiosk_with("turntable-grbl", sheet={"paper": "50x50", "columns": 1, "rows": 1}, pen_speed_mm_s=200)
    for _ in range(5):
        kiosk.submit(BALL)
        finish(kiosk)
        assert is_drawn_once(found_on(kiosk)[0])
        assert np.abs(kiosk.board.carriage.steps[:2]).max() <= 40_000
        kiosk.take_sheet()
    assert ("Unwinding" in caplog.text) != can_turn_back


@pytest.mark.slow
@pytest.mark.parametrize("machine", ["grbl-servo", "fluidnc", "marlin", "axidraw", "polar+switches"])
def test_a_short_day_of_faults(machine):
    counts = Day(machine, seed=2).run(4).counts
    assert (counts["faults"] > 2, counts["drawn"] + counts["cancelled"]) == (True, 4)
    assert not any(counts[name] for name in FAILURES)


@pytest.mark.slow
@pytest.mark.parametrize("verdict", ["drawn twice", "lost", "stray ink"])
def test_the_days_judge_sees_what_it_is_there_for(verdict, mocker):
    mocker.patch("bench.measurements.exhibit._FAULT_SHARE", 0)
    with own_home():
        take_sheet = (day := Day("reference-native", seed=1)).kiosk.take_sheet

        def spoilt():
            ink = take_sheet()
            spoil = {"drawn twice": lambda s: [s, s], "lost": lambda s: [s[:-20]], "stray ink": lambda s: [s + 0.2]}
            strokes = tuple(one for stroke in ink.strokes for one in spoil[verdict](stroke))
            return replace(ink, layers=(replace(ink.layers[0], strokes=strokes),)) if strokes else ink

        day.kiosk.take_sheet = spoilt
        assert day.run(1).counts[verdict] == 1
