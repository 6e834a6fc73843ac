"""The plotter's side of the exhibit, on the virtual clock. What was drawn is judged by the board's ink."""

import itertools
import logging
from dataclasses import replace

import numpy as np
import pytest

from bench.harness.cable import Fault
from bench.harness.exhibit_ink import inspect
from bench.harness.museum import OPENING
from bench.harness.trial import own_home
from bench.measurements.exhibit import FAILURES, Day
from tests.support import run
from trochplot.core.errors import MachineError
from trochplot.job import journal_store
from trochplot.job.connection import Connection
from trochplot.job.journal import Journal, paths
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.refusal import Refusal
from trochplot.machine.controller import GrblController

pytestmark = pytest.mark.sampled(1)

BALL, CUSP = "hypo 4/1 ball", "hypo 4/1 cusp"


def found_on(museum):
    origin_mm = museum.config.machine.pen_at(np.zeros((2, 1)))[0]
    return inspect(museum.board.carriage.ink(), museum.view.state()["sheet"]["slots"], origin_mm)


def is_drawn_once(found):
    return found.is_whole and found.is_clean and found.ink_mm < found.length_mm + 20 * found.strokes


def finish(museum, attended=False):
    def is_over():
        if attended:
            museum.attend()
        return not (museum.store.queue() or museum.store.begun())

    museum.run_until(is_over)


def stop_in_a_stroke(museum, kind, words=CUSP):
    """Returns the job's number, once the worker has noticed."""
    number, cable, carriage = museum.ask_for(words), museum.cable, museum.board.carriage

    def read_until_the_pen_is_down(size):
        if carriage.touching and abs(carriage.position_mm) > 5:
            del cable.read
            cable.add(Fault(museum.board.now_s + 0.4, kind))
        return type(cable).read(cable, size)

    cable.read = read_until_the_pen_is_down
    museum.run_until(lambda: cable.happened)
    assert 5 < found_on(museum)[0].ink_mm < 0.9 * found_on(museum)[0].length_mm
    return number


def stands_still(museum, seconds=15):
    carriage = museum.board.carriage
    before = carriage.moves
    museum.run_for(seconds)
    return carriage.moves == before


def test_a_first_start_assumes_neither_a_blank_sheet_nor_a_position(museum_with):
    museum = museum_with(is_ready=False, auto_resume=True)
    museum.ask_for(BALL)
    assert stands_still(museum)
    assert museum.view.for_operators()["fault"]["needs"] == "origin"
    with pytest.raises(Refusal, match="put the pen on the origin"):
        museum.controls.resume()
    museum.controls.resume(at_origin=True)
    assert stands_still(museum)
    assert (museum.status, museum.board.carriage.steps) == ("paper", [0, 0, 0])
    museum.controls.new_sheet()
    finish(museum)
    assert is_drawn_once(found_on(museum)[0])


def test_a_full_sheet_stops_everything_even_homing(museum_with):
    museum = museum_with("reference+homing", auto_resume=True)
    numbers = [museum.ask_for(words) for words in (BALL, CUSP, BALL)]
    museum.controls.reorder(numbers[1], 1)
    museum.run_until(lambda: museum.status == "paper")
    assert [(found.number, is_drawn_once(found)) for found in found_on(museum)] == [(2, True), (1, True)]
    museum.board.power_on()
    museum.restart()
    assert stands_still(museum)
    with pytest.raises(Refusal, match="new sheet"):
        museum.controls.home()
    state = museum.view.for_operators()
    assert (state["queue"][0]["wait_s"], state["drawings"], state["drawings_today"]) == (None, 2, 2)
    assert state["ink_mm"] == pytest.approx(museum.take_sheet().length_mm, rel=0.02)
    finish(museum)
    assert is_drawn_once(found_on(museum)[0])


def test_a_pause_for_a_new_pen_with_a_trip_home(museum_with):
    museum = museum_with()
    stop_in_a_stroke(museum, "change pen")
    assert stands_still(museum)
    current, (found, _) = museum.view.state()["current"], found_on(museum)
    assert (museum.status, museum.board.carriage.touching) == ("pen", False)
    assert (current["t"] - current["t_start"]) / (2 * np.pi) == pytest.approx(found.ink_mm / found.length_mm, abs=0.03)
    with pytest.raises(Refusal, match="not finished"):
        museum.controls.new_sheet()
    museum.controls.home()
    museum.run_for(15)
    assert museum.board.carriage.position_mm == 0
    museum.controls.resume()
    finish(museum)
    whole, desk = found_on(museum)[0], museum.store.desk()
    assert is_drawn_once(whole)
    assert (desk.ink_mm, desk.pen_ink_mm) == pytest.approx((whole.ink_mm, whole.ink_mm - found.ink_mm), abs=3)


@pytest.mark.parametrize("kind", ["cancel", "pause", "power cut"])
def test_a_cancelled_drawing_keeps_its_slot(museum_with, kind):
    museum = museum_with()
    number = stop_in_a_stroke(museum, kind)
    if kind != "cancel":
        museum.controls.cancel(number)
    museum.ask_for(BALL)
    finish(museum, attended=True)
    half, whole = found_on(museum)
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
    museum_with, machine, kind, auto_resume, needs
):
    museum = museum_with(machine, auto_resume=auto_resume, gears=["hypo 5/2"])
    stop_in_a_stroke(museum, kind, "hypo 5/2 cusp")  # which is more than a board's queue holds
    if needs:
        museum.run_for(6)
        assert stands_still(museum)
        assert (museum.status, museum.store.desk().needs, museum.board.carriage.touching) == ("fault", needs, False)
        museum.attend()
    museum.run_until(lambda: museum.status == "idle")
    found = found_on(museum)[0]
    assert (found.is_whole, found.is_clean, found.ink_mm < 1.6 * found.length_mm) == (True, True, True)


def test_an_operators_word_does_not_outlast_a_restart(museum_with):
    museum = museum_with(is_ready=False)
    museum.turn()
    museum.controls.resume(at_origin=True)
    museum.restart()
    museum.run_for(5)
    assert museum.store.desk().needs == "origin"


def test_a_plotter_that_is_lost_at_rest_shows_and_is_logged_once(museum_with, caplog):
    museum = museum_with(auto_resume=True)
    museum.cable.is_unplugged = True
    museum.run_for(30)
    assert (museum.status, museum.store.desk().needs) == ("fault", "plotter")
    assert caplog.text.count("was lost") == 1
    museum.cable.is_unplugged = False
    museum.run_until(lambda: museum.status == "idle", 10)
    museum.board.power_on()
    museum.run_for(15)
    assert museum.store.desk().needs == "origin"


def test_a_drawing_that_fails_again_and_again_waits_for_an_operator(museum_with, mocker):
    museum = museum_with(auto_resume=True)
    approach = mocker.patch.object(Connection, "approach", side_effect=MachineError("Jammed."))
    museum.ask_for(BALL)
    museum.run_for(40)
    assert (approach.call_count, museum.view.for_operators()["fault"]) == (3, {"message": "Jammed.", "needs": "resume"})


def test_so_does_one_that_brings_the_process_down(museum_with, mocker):
    museum = museum_with(auto_resume=True)
    approach = mocker.patch.object(Connection, "approach", side_effect=museum.kill)
    museum.ask_for(BALL)
    museum.run_for(40)
    assert (approach.call_count, museum.store.desk().fault) == (3, "The drawing was cut off 3 times in a row.")


def test_a_drawing_that_cannot_be_planned_takes_no_slot_and_holds_up_nobody(museum_with, mocker):
    museum, order = museum_with(), KioskConfig.job_spec
    first, second = museum.ask_for(CUSP), museum.ask_for(BALL)
    mocker.patch.object(
        KioskConfig, "job_spec", lambda own, choice, *more: order(own, choice, *more) if choice.pen_r < 1 else 0
    )
    finish(museum)
    assert (museum.store.numbered(first).state, found_on(museum)[0].number) == ("failed", second)


@pytest.mark.slow
def test_a_kill_before_any_write_neither_loses_nor_repeats_a_drawing(museum_with):
    museum = museum_with("reference-native", auto_resume=True, pen_speed_mm_s=200)
    for writes in itertools.count():
        museum.writes_until_kill, number = writes, museum.ask_for(BALL)
        finish(museum)
        was_killed, museum.writes_until_kill = museum.writes_until_kill is None, None
        museum.run_for(1)
        found, blank = found_on(museum)
        assert (found.number, is_drawn_once(found), blank.ink_mm, paths()) == (number, True, 0, [])
        assert museum.store.desk().drawings == writes + 1
        museum.take_sheet()
        if not was_killed:
            break
    assert writes > 12


def test_resume_leaves_the_exhibits_job_alone_and_discarding_it_draws_nothing_twice(museum_with):
    museum = museum_with(auto_resume=True)
    number = stop_in_a_stroke(museum, "interrupt")
    assert "Exhibit, drawing 1: hypo 4/1 cusp" in run("jobs").stdout
    refusal = run("resume")
    assert (refusal.exit_code, "`trochplot kiosk` finishes it" in refusal.stderr) == (2, True)
    run("jobs --discard all")
    museum.ask_for(BALL)
    assert stands_still(museum)
    assert (museum.store.numbered(number).state, museum.store.desk().needs) == ("failed", "origin")
    finish(museum, attended=True)
    assert [(found.is_whole, found.is_clean) for found in found_on(museum)] == [(False, True), (True, True)]


def test_after_someone_elses_job_the_sheet_is_not_trusted(museum_with):
    museum = museum_with("reference+homing", auto_resume=True)
    number = stop_in_a_stroke(museum, "interrupt")
    journal_store.overtake(Journal.start("", museum.cable.port, museum.config.machine, None, print))
    assert stands_still(museum)
    assert (museum.status, museum.store.numbered(number).state) == ("paper", "failed")


@pytest.mark.slow
def test_the_playlist_yields_to_visitors_and_keeps_to_its_paper(museum_with, caplog):
    caplog.set_level(logging.INFO)
    playlist = {"curves": [BALL, "epi 3/1 cusp"], "after_s": 20, "keep_free": 1, "most_per_day": 3}
    museum = museum_with(playlist=playlist, sheet={"paper": "60x60"})
    assert stands_still(museum, 10)
    museum.ask_for(CUSP)
    museum.run_for(100)
    assert [str(one.choice) for one in museum.store.on_sheet()] == [CUSP, *playlist["curves"]]
    assert (museum.view.for_operators()["playlist"], museum.status) == ("keep_free", "idle")
    assert all(map(is_drawn_once, found_on(museum)[:3]))
    museum.take_sheet()
    museum.run_for(80)
    assert (museum.view.for_operators()["playlist"], museum.store.free_slots()) == ("most_per_day", 3)
    assert (caplog.text.count("playlist.keep_free"), caplog.text.count("playlist.most_per_day")) == (1, 1)


def test_at_closing_time_the_drawing_is_finished_and_the_queue_waits(museum_with):
    museum = museum_with(hours={"daily": "10:00-10:01, 10:02-11:00"})
    museum.run_for(58 - museum.board.now_s)
    museum.ask_for(BALL)
    museum.ask_for(CUSP)
    museum.turn()
    assert stands_still(museum, 40)
    state = museum.view.state()
    assert (state["status"], state["opens_at"], state["opens_on"]) == ("closed", "10:02", f"{OPENING:%Y-%m-%d}")
    with pytest.raises(Refusal, match="closed"):
        museum.ask_for(BALL)
    finish(museum)
    assert all(map(is_drawn_once, found_on(museum)))


@pytest.mark.slow
@pytest.mark.parametrize("can_turn_back", [True, False])
def test_a_rig_on_grbl_never_winds_beyond_its_count(museum_with, monkeypatch, caplog, can_turn_back):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(GrblController, "farthest_steps", 40_000)  # which three of these drawings would use up
    if not can_turn_back:
        monkeypatch.setattr("trochplot.kiosk.worker.dispatcher.winds_further", lambda *_: False)
    museum = museum_with("turntable-grbl", sheet={"paper": "50x50", "columns": 1, "rows": 1}, pen_speed_mm_s=200)
    for _ in range(5):
        museum.ask_for(BALL)
        finish(museum)
        assert is_drawn_once(found_on(museum)[0])
        assert np.abs(museum.board.carriage.steps[:2]).max() <= 40_000
        museum.take_sheet()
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
    mocker.patch("bench.measurements.exhibit._MISHAP_SHARE", 0)
    with own_home():
        take_sheet = (day := Day("reference-native", seed=1)).museum.take_sheet

        def spoilt():
            ink = take_sheet()
            spoil = {"drawn twice": lambda s: [s, s], "lost": lambda s: [s[:-20]], "stray ink": lambda s: [s + 0.2]}
            strokes = tuple(one for stroke in ink.strokes for one in spoil[verdict](stroke))
            return replace(ink, layers=(replace(ink.layers[0], strokes=strokes),)) if strokes else ink

        day.museum.take_sheet = spoilt
        assert day.run(1).counts[verdict] == 1
