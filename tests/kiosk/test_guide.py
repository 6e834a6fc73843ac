"""Staff place a lost pen by the guide's commands, on the virtual clock. The board's ink is the judge."""

from dataclasses import replace

import numpy as np
import pytest

from bench.harness.cable import Fault
from bench.harness.exhibit_ink import inspect
from bench.harness.trial import machine_named
from tests.kiosk.sheets import BALL, finish, found_on, is_drawn_once, stands_still, stop_in_a_stroke
from tests.kiosk.staff import dots_and_lines, height_mm, steps_for, way_to_aim
from trochplot.job.journal import paths
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.exhibit import Exhibit
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.worker.loop import GUIDE_S
from trochplot.machine.catalogue import built_in, load_machine

pytestmark = pytest.mark.sampled(1)


def guide_of(kiosk):
    kiosk.live.heartbeat()
    return kiosk.view.for_operators()["guide"]


def ask(kiosk, **request):
    kiosk.controls.guide(**request)
    kiosk.run_until(lambda: not kiosk.store.state().guide_request)


def aim(kiosk):
    if (guide := guide_of(kiosk))["aim"] != "switches":
        for axis, distance in zip("xy", way_to_aim(kiosk.config.machine, kiosk.board.carriage, guide), strict=True):
            for step in steps_for(distance):
                ask(kiosk, **{axis: step})


def make_dot(kiosk, too_high_mm=0):
    """Goes through the guide up to its question, and returns the new ink of the last stage."""
    carriage = kiosk.board.carriage
    aim(kiosk)
    if "height" in guide_of(kiosk)["stages"]:
        ask(kiosk, stage="height")
        while (gap_mm := height_mm(kiosk.config.machine, carriage) - too_high_mm) > 0.05:
            ask(kiosk, up_mm=-1 if gap_mm >= 1 else -0.1)
    before = len(carriage.ink().strokes)
    ask(kiosk, stage="dot")
    return carriage.ink().strokes[before:]


def lost_in_a_stroke(kiosk_with, machine="reference", **exhibit):
    kiosk = kiosk_with(machine, gears=["hypo 5/2"], **exhibit)
    number = stop_in_a_stroke(kiosk, "power cut", "hypo 5/2 cusp", after_s=0.6)
    kiosk.run_until(lambda: kiosk.store.state().needs == "origin")
    return kiosk, number


@pytest.mark.parametrize(
    "machine",
    [
        *("reference", "reference-native", "corexy", "grbl-servo", "grbl-z-servo", "grbl-legacy", "grblhal", "fluidnc"),
        *("axidraw", "idraw", "marlin+no switches", "polar", "turntable-grbl", "two-arm-fixed", "polar+z"),
        *("marlin+z unhomed", "reference+homing+z unhomed", "reference-native+homing+z unhomed"),
    ],
)
def test_after_a_power_cut_the_guide_leads_to_a_whole_drawing(kiosk_with, machine):
    kiosk, _ = lost_in_a_stroke(kiosk_with, machine)
    carriage = kiosk.board.carriage
    (dot,) = make_dot(kiosk)
    mark = guide_of(kiosk)["mark"]
    assert np.abs(dot - complex(mark["x_mm"], mark["y_mm"])).max() < 0.2
    assert not carriage.touching
    ask(kiosk, stage="done")
    kiosk.submit("hypo 5/2 ball")
    finish(kiosk)

    ink, slots = carriage.ink(), kiosk.view.state()["sheet"]["slots"]
    lines = replace(ink, layers=(replace(ink.layers[0], strokes=tuple(dots_and_lines(ink)[1])),))
    for found in inspect(lines, slots, np.inf):
        assert max(found.stray_mm, found.missing_mm) < 0.2  # for the arrows' smallest step is 0.1 mm or degree
    assert paths() == []
    assert carriage.overrun_mm() < 0.1 or kiosk.config.machine.controller.homing  # which presses a switch


def test_a_pen_that_is_too_high_leaves_no_dot_and_a_second_try_has_a_spot_of_its_own(kiosk_with):
    kiosk, _ = lost_in_a_stroke(kiosk_with)
    assert make_dot(kiosk, too_high_mm=1) == ()
    first = guide_of(kiosk)["mark"]
    ask(kiosk, stage="aim")
    assert abs(kiosk.board.carriage.position_mm) < 0.1
    assert len(make_dot(kiosk)) == 1
    assert guide_of(kiosk)["mark"]["x_mm"] > first["x_mm"] + 2


def test_a_pen_that_is_too_low_leaves_a_short_line_and_drags_no_further(kiosk_with):
    kiosk, _ = lost_in_a_stroke(kiosk_with)
    lines = len(dots_and_lines(kiosk.board.carriage.ink())[1])
    make_dot(kiosk, too_high_mm=-4)
    ask(kiosk, stage="aim")
    ask(kiosk, x=50)
    (line,) = dots_and_lines(kiosk.board.carriage.ink())[1][lines:]
    assert abs(line[-1] - line[0]) == pytest.approx(3, abs=0.3)


def test_a_sheet_that_is_called_blank_after_a_test_gets_its_next_dot_elsewhere(kiosk_with):
    kiosk, places = kiosk_with("grbl-servo", is_ready=False), []
    for _ in range(2):
        kiosk.board.power_on()
        kiosk.run_until(lambda: kiosk.store.state().needs == "origin")
        places.append(make_dot(kiosk)[-1][0])
        ask(kiosk, stage="done")
        kiosk.controls.new_sheet()
    assert abs(places[1] - places[0]) > 2.5


def test_a_pen_that_a_power_cut_leaves_lowered_is_lifted_even_where_a_reset_means_up(kiosk_with):
    kiosk = kiosk_with("idraw", is_ready=False)
    carriage = kiosk.board.carriage
    kiosk.turn()
    ask(kiosk, stage="height")
    while not carriage.touching:
        ask(kiosk, up_mm=-1)
    kiosk.cable.add(Fault(kiosk.board.now_s, "power cut"))
    ask(kiosk, up_mm=-0.1)
    ask(kiosk, stage="height")
    assert (carriage.touching, dots_and_lines(carriage.ink())[1]) == (False, [])


def test_at_a_first_start_the_pen_is_lifted_before_it_is_moved(kiosk_with):
    kiosk = kiosk_with(is_ready=False)
    (carriage := kiosk.board.carriage).put(4000, 800, 0)
    kiosk.turn()
    make_dot(kiosk)
    ask(kiosk, stage="done")
    assert dots_and_lines(carriage.ink())[1] == []
    kiosk.take_sheet()
    kiosk.submit(BALL)
    finish(kiosk)
    assert is_drawn_once(found_on(kiosk)[0])


def test_stages_come_in_their_order_and_only_while_the_pen_is_lost(kiosk_with, mocker):
    kiosk = kiosk_with(is_ready=False)
    kiosk.turn()
    for stage in "dot", "done":
        with pytest.raises(Refusal, match="stage aim"):
            kiosk.controls.guide(stage=stage)
    kiosk.controls.change_pen()
    with pytest.raises(Refusal, match="being changed"):
        kiosk.controls.guide(x=1)
    kiosk.controls.release()
    kiosk.controls.guide(stage="height")
    for command in lambda: kiosk.controls.guide(up_mm=-1), lambda: kiosk.controls.resume(at_origin=True):
        with pytest.raises(Refusal, match="still moving"):
            command()
    kiosk.turn()
    with pytest.raises(Refusal, match="stage height"):
        kiosk.controls.guide(x=1)
    ask(kiosk, stage="dot")
    updates = mocker.spy(kiosk.store, "update_state")
    ask(kiosk, stage="done")
    assert "done" not in [call.kwargs.get("guide_stage") for call in updates.call_args_list]  # which no page can show
    with pytest.raises(Refusal, match="has not asked"):
        kiosk.controls.guide(x=1)


@pytest.mark.parametrize("mishap", ["staff leave", "restart", "reset", "unplugged", "killed"])
def test_an_attempt_that_is_broken_off_counts_for_nothing(kiosk_with, mishap):
    kiosk, _ = lost_in_a_stroke(kiosk_with, auto_resume=True)
    make_dot(kiosk)
    if mishap == "staff leave":
        kiosk.run_for(GUIDE_S + 1)
    elif mishap == "restart":
        kiosk.restart()
    elif mishap == "reset":
        kiosk.board.power_on()
        ask(kiosk, stage="done")
    elif mishap == "killed":
        kiosk.cable.add(Fault(kiosk.board.now_s, "killed host"))
        ask(kiosk, stage="aim")
    else:
        kiosk.cable.is_unplugged = True
        ask(kiosk, stage="aim")
        assert kiosk.view.for_operators()["fault"]["code"] == "link-lost"
        kiosk.cable.is_unplugged = False
    assert stands_still(kiosk)
    state = kiosk.view.for_operators()
    assert (state["fault"]["code"], state["guide"]["stage"]) == ("position-lost", "aim")
    assert not kiosk.board.carriage.touching


def test_a_pen_that_is_left_on_the_paper_is_lifted(kiosk_with):
    kiosk, _ = lost_in_a_stroke(kiosk_with, "grbl-servo")
    ask(kiosk, up_mm=-1)
    kiosk.run_for(1)
    assert kiosk.board.carriage.touching
    kiosk.run_for(GUIDE_S)
    assert not kiosk.board.carriage.touching


def test_pause_stops_a_move(kiosk_with):
    kiosk, _ = lost_in_a_stroke(kiosk_with, "turntable-grbl")
    ask(kiosk, x=0.1)
    before = kiosk.board.carriage.steps[0]
    kiosk.cable.add(Fault(kiosk.board.now_s + 0.15, "pause"))
    ask(kiosk, x=170)
    assert abs(kiosk.board.carriage.steps[0] - before) < 0.6 * 170 / 360 * 160 * 80
    assert stands_still(kiosk)


def test_a_program_may_steer_by_the_guide_and_then_give_its_word(kiosk_with):
    kiosk = kiosk_with(is_ready=False)
    kiosk.turn()
    for request in {"x": 1}, {"x": -1}, *[{"up_mm": -1}] * 3:
        ask(kiosk, **request)
    kiosk.controls.resume(at_origin=True)
    kiosk.controls.new_sheet()
    kiosk.submit(BALL)
    finish(kiosk)
    assert is_drawn_once(found_on(kiosk)[0])


@pytest.mark.sampled(100)
@pytest.mark.parametrize("name", built_in())
def test_test_dots_lie_on_the_paper_apart_and_outside_every_drawing(name):
    machine = load_machine(name)
    machine = machine.with_arms(50, 50) if machine.has_adjustable_arms else machine
    config = KioskConfig.of(Exhibit(sheet={"columns": 3, "rows": 3}), machine, "sim://")
    spots = np.array(config.landmarks.spots_mm)
    width_mm, height_mm = machine.paper.size_mm
    assert min(spots.real.min(), spots.imag.min(), width_mm - spots.real.max(), height_mm - spots.imag.max()) > 2.9
    assert np.sort(np.abs(spots - spots[:, None]))[:, 1].min() > 2.9
    assert all(np.abs(spots - slot.centre_mm).min() > slot.size_mm / 2 + 0.9 for slot in config.slots)
    assert machine.can_draw_at(spots).all()


def test_a_corner_that_the_pen_cannot_reach_is_not_aimed_at():
    machine = machine_named("reference").with_value("paper.size_mm", (300, 300))
    aims = [
        KioskConfig.of(Exhibit(), machine.with_value("paper.corner_mm", corner_mm), "sim://").landmarks
        for corner_mm in ((-100, -100), (-40, -40))
    ]
    assert [(one.aim, one.aim_mm) for one in aims] == [("corner", 300 + 300j), ("origin", 40 + 40j)]
