"""AxiDraws and NextDraws: their profiles, the length of their moves, and a board that is shared with other programs."""

import re

import numpy as np
import pytest

from bench.harness.ebb import RecordingBoard
from tests.controllers.test_gentle_pen import by_hand_on
from tests.firmware.rigging import Drawn
from tests.sim.test_ebb import ask, settled
from tests.support import altered, deviation_mm, run
from trochplot.app.prepared import Request
from trochplot.app.setup import Setup
from trochplot.app.sheets import AtlasSpec
from trochplot.controllers.registry import session_for
from trochplot.controllers.session import Trust
from trochplot.job.connection import Connection
from trochplot.job.port import Port
from trochplot.machine.catalogue import built_in, load_machine
from trochplot.sim.ebb.board import EbbBoard
from trochplot.sim.protocol_sim import board_for, connected_to

pytestmark = pytest.mark.sampled(2)

TRAVEL_INCHES = {  # as the vendors' programs list them
    "axidraw": (11.81, 8.58),
    "axidraw-brushless": (11.81, 8.58),
    "axidraw-a3": (16.93, 11.69),
    "axidraw-xlx": (23.42, 8.58),
    "axidraw-minikit": (6.3, 4),
    "axidraw-a1": (34.02, 23.39),
    "axidraw-a2": (23.39, 17.01),
    "axidraw-b6": (7.48, 5.51),
    "nextdraw-8511": (11.81, 8.58),
    "nextdraw-1117": (16.93, 11.69),
    "nextdraw-2234": (34.02, 23.39),
}
LOOPS = "epi 12/1 2r 20"


def drawn_on(machine, text=LOOPS, board=None, **options):
    return Drawn(board or board_for(machine), text, machine, **options).draw()


def deviation_of(job):
    return deviation_mm(job.board.carriage.ink().strokes, job.curves)


def with_limits(name, accel_mm_s2, speed_mm_s=200, steps_per_mm=80):
    motor = {"steps_per_mm": steps_per_mm, "max_speed_mm_s": speed_mm_s, "max_accel_mm_s2": accel_mm_s2}
    return altered(name, motors={"x": motor, "y": motor})


@pytest.mark.parametrize("name", TRAVEL_INCHES)
def test_every_model_has_its_travel_and_draws_from_its_top_left_corner(name):
    machine = load_machine(name)
    assert machine.rig.work_area_mm == pytest.approx(25.4 * np.array(TRAVEL_INCHES[name]), abs=0.15)
    assert machine.pen_at(np.zeros((2, 1)))[0] == pytest.approx(1j * machine.sheet.height_mm)
    assert deviation_of(drawn_on(machine, "hypo 3/1 0.5r 10")) < 0.025


@pytest.mark.parametrize(
    ("profile", "fitted"),
    [("axidraw", "axidraw-brushless"), ("axidraw-brushless", "axidraw"), ("axidraw", "nextdraw-8511")],
)
def test_the_other_lifts_pin_leaves_no_ink_until_its_pen_is_swapped_in(profile, fitted):
    machine, board = load_machine(profile), board_for(load_machine(fitted))
    assert drawn_on(machine, board=board).board.carriage.ink().strokes == ()
    assert deviation_of(drawn_on(machine.with_value("pen", board.machine.pen), board=board)) < 0.025


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "vendors_s", "vendors_peak_mm_s2"),
    [  # just under what the benchmark measures for AxiDraw's software 3.9.7, with its defaults
        ("hypo 5/1 0.25r 180", 14.8, 1500),
        ("epi 7/2 3.8630145r 180", 50.5, 2000),
        ("epi 24/1 2.5r 40", 9.17, 3400),
        ("hypo 35/12 0.75r 80", 52.9, 3000),
    ],
)
def test_it_is_faster_and_gentler_than_the_vendors_software(text, vendors_s, vendors_peak_mm_s2):
    machine = load_machine("axidraw")
    job = drawn_on(machine, text, board := RecordingBoard(machine))
    assert board.job_s == pytest.approx(job.program.duration_s, abs=0.05)
    assert job.program.duration_s < vendors_s
    assert board.peak_mm_s2(pen_down=True) < vendors_peak_mm_s2
    assert board.peak_mm_s2(pen_down=False) < 1470
    assert deviation_of(job) < 0.025


@pytest.mark.slow
def test_so_is_an_atlas():
    assert Request(AtlasSpec.of("epi", "7/2"), Setup.read({"machine": "axidraw"})).prepare().job_spec().duration_s < 667


@pytest.mark.parametrize(
    ("name", "accel_mm_s2"),
    [("axidraw", 750), ("axidraw", 4000), ("reference-native", 4000), ("reference-native", 15_000)],
)
@pytest.mark.parametrize(("text", "caption"), [(LOOPS, None), ("hypo 7/3 1r 30", "W7")])
def test_moves_shorten_to_hold_two_steps(name, accel_mm_s2, text, caption):
    job = drawn_on(with_limits(name, accel_mm_s2), text, caption=caption)
    assert (deviation_of(job) < 0.025, job.program.warning) == (True, "")


def test_moves_stay_long_where_the_pen_goes_straight_on_and_never_leave_a_gap():
    job = drawn_on(with_limits("axidraw", 4000), "hypo 3/1 0.9r 100")
    durations_ms = np.array([round(1000 * move.duration_s) for move in job.program.moves()])
    assert (np.median(durations_ms), durations_ms.min() < 10) == (15, True)
    assert len(job.board.dead_stops_mm_s) == 3  # after the stroke and each travel


@pytest.mark.parametrize(
    ("name", "limits", "key", "lowered"),
    [
        ("axidraw", (12_000,), "max_accel_mm_s2", None),
        ("reference-native", (100_000,), "max_accel_mm_s2", (10_000,)),
        ("reference-native", (60, 140, 400), "max_speed_mm_s", (60, 40, 400)),
    ],
)
def test_where_they_cannot_it_warns_and_its_advice_works(name, limits, key, lowered):
    machine = with_limits(name, *limits)
    job, two_steps_mm = drawn_on(machine), 2 * machine.step_mm
    stated_mm, advised = re.search(rf"about ([\d.]+) mm.*{key}(?: to (\d+))?", job.program.warning).groups()
    assert two_steps_mm < deviation_of(job) < 1.2 * float(stated_mm) + 0.005
    job = drawn_on(with_limits(name, *(lowered or [int(advised)])))
    assert (job.program.warning, deviation_of(job) < two_steps_mm + 0.003) == ("", True)  # points are 0.01 mm apart


def test_draw_tells_of_it(tmp_path):
    (tmp_path / "hard.toml").write_text(built_in()["axidraw"].read_text().replace("= 2500", "= 12000"))
    assert "over two steps" in run("draw epi 12/1 --pen 2r --size 20 --machine hard.toml").stderr


class OtherProgram:
    """It keeps to the conventions of AxiDraw's and NextDraw's software, and draws a line of 10 mm from (10, −10)."""

    def __init__(self, board, variable=""):
        self._board, self._variable = board, variable

    def draw(self, microsteps=16):
        board, pen = self._board, self._board.machine.pen
        board.carriage.change_sheet()
        pin, note = (2, 101) if pen.servo == "brushless" else (1, 31)
        is_lifted = int(ask(board, f"QL{self._variable}").split()[0]) == note and ask(board, "QP")[0] == "1"
        ask(board, f"SC,4,{12 * pen.up_value:.0f};SC,5,{12 * pen.down_value:.0f};SC,11,1600;SC,12,30")
        if not is_lifted:
            ask(board, f"SP,1,300,{pin};SL,{note}{self._variable}")
        levels = "".join(ask(board, f"PI,{name}")[3] for name in ("E,0", "C,1", "E,2", "E,1", "A,6"))
        if levels != ("00111" if microsteps == 16 else "00110"):
            ask(board, "EM,1,1" if microsteps == 16 else "EM,2,2")
        n = 50 * microsteps
        for command in f"XM,900,{n},{n};SP,0,5000,{pin};XM,900,{n},0;SP,1,300,{pin};XM,900,{-2 * n},{-n}".split(";"):
            ask(board, command)
            settled(board)
        corner_mm = 1j * board.machine.sheet.height_mm
        return [np.round(one[[0, -1]] - corner_mm, 2).tolist() for one in board.carriage.ink().strokes if one.size > 1]


@pytest.mark.parametrize(
    ("name", "generation", "variable"),
    [("axidraw", 2, ""), ("axidraw", 3, ""), ("axidraw-brushless", 2, ""), ("nextdraw-8511", 3, ",10")],
)
def test_two_programs_take_turns_with_no_dragged_pen_and_no_wrong_step_size(name, generation, variable):
    machine = altered(name, controller__generation=generation)
    other = OtherProgram(board := EbbBoard(machine), variable)
    for microsteps in 16, 8, 8, 16:
        assert other.draw(microsteps) == [[10 - 10j, 20 - 10j]]
        board.carriage.change_sheet()
        assert deviation_of(drawn_on(machine, "hypo 3/1 0.5r 10", board)) < 0.025
        with by_hand_on(board, machine) as manual:
            manual.move_pen(machine.pen.down_value)
        assert (board.carriage.touching, ask(board, "QP")[0]) == (True, "0")


def test_an_up_height_of_ours_is_not_taken_for_the_other_programs():
    machine = load_machine("axidraw")
    other = OtherProgram(board := EbbBoard(machine))
    other.draw()
    drawn_on(altered("axidraw", pen__up_value=1280, pen__down_value=1000), board=board)  # for a longer pen
    assert other.draw() == [[10 - 10j, 20 - 10j]]


def test_firmware_with_no_qe_is_found_at_another_step_size_too(mocker):
    mocker.patch("trochplot.sim.ebb.firmware.Firmware._v", lambda self: self.replies.line("EBB Firmware Version 2.7.0"))
    machine = load_machine("axidraw")
    board = drawn_on(machine).board
    ask(board, "EM,2,2")
    board.carriage.change_sheet()
    assert deviation_of(drawn_on(machine, board=board)) < 0.025


def test_a_zero_that_another_program_may_have_moved_is_not_vouched_for():
    def trust():
        plotter = Connection(Port(connected_to(board)), session_for(machine), print)
        plotter.connect()
        return plotter.session.trust

    machine = load_machine("axidraw")
    board = drawn_on(machine).board
    with by_hand_on(board, machine) as manual:
        manual.move_by(30 - 30j)
    OtherProgram(board).draw()
    assert trust() == Trust.KNOWN
    OtherProgram(board).draw(microsteps=8)
    OtherProgram(board).draw()
    assert trust() == Trust.FRESH


def test_nextdraws_software_is_told_that_the_zero_is_no_longer_its_home():
    board = EbbBoard(machine := load_machine("nextdraw-8511"))
    ask(board, "SL,1,12")
    drawn_on(machine, board=board)
    assert ask(board, "QL,12").split()[0] == "0"
