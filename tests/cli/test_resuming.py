"""The commands for a real port, in this process, with a simulated board on it that outlasts them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from bench.harness.cable import Fault
from bench.harness.judge import densely
from bench.harness.trial import machine_named
from tests.support import cut_off, gap_mm, run, svg_strokes, with_motors
from trochplot.app import plotting
from trochplot.core.files import shipped
from trochplot.machine.catalogue import load_machine

pytestmark = pytest.mark.sampled(1)

CURVE = "hypo 7/3 --pen 0.8r --size 70"
PROFILES = ["reference", "grbl-legacy-servo", "idraw", "grblhal", "marlin", "axidraw", "reference-native"]


def deviation_from(cable, words):
    strokes = [stroke for stroke in cable.board.carriage.ink().strokes if stroke.size > 1]
    assert run(f"{words} -o wanted.svg").exit_code == 0
    return gap_mm(
        *(np.concatenate([densely(one, 0.04) for one in some]) for some in (strokes, svg_strokes("wanted.svg")))
    )


def test_the_sheet_is_finished_as_it_began_whatever_became_of_its_files(plug):
    text = 'gear_set = "toy.toml"\n[[curves]]\nkind = "hypo"\nratio = "96/36"\npen = "hole:3"\nsize_mm = 90\n'
    Path("design.toml").write_text(text)
    shutil.copy(shipped("gear-sets")["spirograph"], "toy.toml")
    shutil.copy(shipped()["reference"], "mine.toml")
    assert run("preview design.toml -o first.svg").exit_code == 0
    cut_off(cable := plug("reference"), "draw design.toml --machine mine.toml", at_s=3)
    Path("design.toml").write_text(text.replace("90", "40"))
    Path("toy.toml").unlink()
    Path("mine.toml").write_text("spoilt")
    assert "cut off" in run("jobs").stdout
    assert run("resume").exit_code == 0
    strokes = cable.board.carriage.ink().strokes
    assert len(strokes) == 2
    assert gap_mm(np.concatenate([densely(one) for one in strokes]), densely(svg_strokes("first.svg")[0])) < 0.03
    assert (run("jobs").stdout, run("resume").exit_code) == ("", 2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["reference", "reference-native", "axidraw"])
def test_a_marked_sheet_on_slack_belts_is_resumed_without_a_step(plug, name):
    text = shipped()[name].read_text().replace("[rig]", "[rig]\nbacklash_mm = [0.4, 0.3]\nskew_deg = 0.5")
    Path("slack.toml").write_text(text)
    words = f"{CURVE} --marks --paper 120x100 --machine slack.toml"
    cut_off(cable := plug(load_machine("slack.toml")), f"draw {words}", at_s=2)
    cut_off(cable, "resume", at_s=8)  # not in an AxiDraw's travel, where a dead stop loses the position
    assert run("resume").exit_code == 0
    assert deviation_from(cable, f"preview {words}") < 0.07


@pytest.mark.slow
def test_the_calibration_sheet_is_resumed_too(plug):
    cut_off(cable := plug("reference"), words := "calibrate --paper 120x100 --machine reference", at_s=12)
    assert run("resume").exit_code == 0
    assert deviation_from(cable, words) < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("words", ["gear --teeth 8 --module 4 --plain --rotate 10", "atlas hypo 3/1 --tolerance 0.02"])
def test_sheets_of_other_commands_are_resumed_too(plug, words):
    cut_off(cable := plug("reference"), f"{words} --machine reference", at_s=4)
    assert run("resume").exit_code == 0
    assert deviation_from(cable, f"{words} --machine reference") < 0.06


def test_a_rig_is_resumed_with_its_arms_as_they_were(plug):
    words = f"{CURVE} --machine two-arm --arms 30,30"
    cut_off(cable := plug(load_machine("two-arm").with_arms(30, 30)), f"draw {words}", at_s=3)
    assert run("resume").exit_code == 0
    assert deviation_from(cable, f"preview {words}") < 0.06


@pytest.mark.parametrize("name", [name for name in PROFILES if name != "marlin"])
def test_a_lost_position_needs_a_person_and_yes_is_not_one(plug, name):
    cut_off(
        cable := plug(name), f"draw {CURVE} --machine {name}", "power cut", at_s=4 + 2 * (name != "reference-native")
    )
    carriage = cable.board.carriage
    first = run("resume --yes")
    assert (first.exit_code, carriage.touching, "`trochplot resume --at-origin`" in first.stderr) == (1, False, True)
    place = list(carriage.steps)
    assert (run("resume --yes").exit_code, carriage.steps, "position lost" in run("jobs").stdout) == (1, place, True)
    carriage.put(0, 0, 0)
    assert run("resume --at-origin").exit_code == 0
    assert deviation_from(cable, f"preview {CURVE} --machine {name}") < 0.06


def test_a_manual_command_after_a_reset_does_not_make_the_position_good(plug):
    cut_off(plug("reference"), f"draw {CURVE} --machine reference", "power cut", at_s=3)
    assert run("pen up --machine reference --port tty").exit_code == 0
    assert run("resume --yes").exit_code == 1


@pytest.mark.parametrize("name", PROFILES)
def test_the_pen_can_be_moved_away_between_a_stop_and_its_resuming(plug, name):
    cut_off(cable := plug(name), f"draw {CURVE} --machine {name}", at_s=10 if name == "marlin" else 4)
    for words in "pen up", "home", "jog --by 10,0":
        assert run(f"{words} --machine {name} --port tty").exit_code == 0
    assert run("resume").exit_code == 0
    assert cable.board.carriage.ink().length_mm < 482  # of 481
    assert deviation_from(cable, f"preview {CURVE} --machine {name}") < 0.06


@pytest.mark.parametrize("name", PROFILES)
def test_jog_pen_and_frame(plug, name):
    carriage, target = plug(name).board.carriage, f"--machine {name} --port tty"
    assert run(f"home {target}").exit_code == 0
    start_mm = carriage.position_mm
    way_mm = 30 + 20j * np.sign(load_machine(name).sheet.usable.middle_mm.imag - start_mm.imag)
    assert run(f"jog --by 30,{way_mm.imag} {target}").exit_code == 0
    assert (carriage.position_mm - start_mm, carriage.touching) == (pytest.approx(way_mm), False)
    assert run(f"draw {CURVE} --frame {target}").exit_code == 0
    assert (carriage.position_mm, carriage.ink().length_mm, run("jobs").stdout) == (pytest.approx(start_mm), 0, "")
    assert (run(f"pen DOWN {target}").exit_code, carriage.touching) == (0, True)
    assert (run(f"pen up {target}").exit_code, carriage.touching) == (0, False)


@pytest.mark.parametrize("name", ["reference-native", "reference-native+pulses"])
def test_a_pen_that_settles_stays_down_on_our_firmware(plug, mocker, name):
    carriage = plug(machine := machine_named(name).with_value("pen.settle_s", 0.1)).board.carriage
    mocker.patch("trochplot.machine.catalogue.load_machine", return_value=machine)
    touching = [
        run(f"pen {way} --machine reference --port tty").exit_code or carriage.touching for way in ("up", "down")
    ]
    assert touching == [False, True]


@pytest.mark.parametrize(
    "name", ["reference", "grbl-legacy", "marlin+no homing", "reference-native", "reference+homing"]
)
def test_a_new_origin_moves_the_next_drawing(plug, name, mocker):
    cable = plug(name)
    mocker.patch("trochplot.machine.catalogue.load_machine", return_value=machine_named(name))
    way = "-212,-214" if name == "reference+homing" else "7,5"  # Grbl's switches are at the far end
    for words in "home", f"jog --by {way} --set-origin", f"draw {CURVE} --at 60,60":
        assert run(f"{words} --machine reference --port tty").exit_code == 0
    assert deviation_from(cable, f"preview {CURVE} --at 67,65") < 0.06


def test_a_locked_board_can_be_jogged_and_is_locked_again(plug):
    board = plug("reference+homing").board
    result = run("jog --by 5,5 --machine reference --port tty")
    assert (result.exit_code, "Unlocking the board." in result.stderr, board.state) == (0, True, "Alarm")
    assert board.carriage.position_mm == 5 + 5j


def test_a_profile_that_asks_too_much_is_planned_down(plug):
    cable = plug(with_motors(80, 50, 200))
    result = run(f"draw {CURVE} --machine reference --port tty")
    assert "allows less than the profile asks ($110 is 3000, not 12000; $120 is 200, not 1000;" in result.stderr
    cable.board.power_on()
    Path("slow.toml").write_text(
        shipped()["reference"].read_text().replace("= 200", "= 50", 2).replace("1000", "200", 2)
    )
    cable.board.carriage.put(0, 0, 0)
    assert "allows less" not in run(f"draw {CURVE} --machine slow.toml --port tty").stderr
    planned_down, as_asked = (stroke for stroke in cable.board.carriage.ink().strokes if stroke.size > 1)
    assert np.array_equal(planned_down, as_asked)


def test_other_steps_only_warn(plug):
    cable = plug(with_motors(100, 200, 1000))
    assert "$100 is 100, not 80" in run(f"draw {CURVE} --machine reference --port tty").stderr
    assert deviation_from(cable, f"preview {CURVE}") < 0.04


def test_a_printer_that_would_cut_the_drawing_off_draws_nothing(plug):
    cable = plug(machine_named("marlin").with_value("rig.work_area_mm", (120.0, 220.0)))
    result = run(f"draw {CURVE} --machine marlin --port tty")
    assert (result.exit_code, "would cut X off at 0 and 120 mm" in result.stderr) == (1, True)
    assert cable.board.carriage.ink().length_mm == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("resume", "No job is waiting"),
        ("resume 7", "There is no job 7"),
        ("jobs --discard one", "takes a job's number"),
        ("jog", "need a terminal"),
        ("jog --by 5", "is not a move"),
        ("jog --by 900,0", "longer than the machine's 220 × 220 mm"),
        ("jog --set-origin --machine marlin", "switches fix its origin"),
        ("pen up --port /dev/null", "needs your plotter's profile"),
        ("draw epi 2/1 --frame -o a.svg", "leaves no ink"),
        ("setup --port sim://", "add -o FILE"),
        ("gcode epi 2/1 --machine axidraw", "takes no G-code"),
    ],
)
def test_wrong_input(words, message):
    result = run(words)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


def z_range_mm(cable):
    """Gives a list that fills with each height that Z reaches."""
    carriage, heights_mm = cable.board.carriage, []
    move, per_mm = carriage.move, cable.board.machine.pen.motor.steps_per_mm

    def noting(*steps):
        move(*steps)
        heights_mm.append(carriage.steps[2] / per_mm)

    carriage.move = noting
    if hasattr(cable.board, "planner"):
        cable.board.planner._on_steps = noting
    return heights_mm


@pytest.mark.parametrize("name", ["reference", "reference-native", "axidraw"])
def test_nor_does_one_on_the_ports_new_name(plug, name):
    cut_off(plug(name), f"draw {CURVE} --machine {name}", "power cut", at_s=3)
    Path("tty").rename("tty1")
    assert run(f"pen up --machine {name} --port tty1").exit_code == 0
    assert run("resume --port tty1 --yes").exit_code == 1


def test_nor_one_that_comes_while_resume_waits_for_an_answer(plug, mocker):
    cut_off(plug("reference"), f"draw {CURVE} --machine reference", "power cut", at_s=3)
    mocker.patch.object(plotting, "_confirm", side_effect=lambda *_: run("pen up --machine reference --port tty"))
    assert run("resume").exit_code == 1


@pytest.mark.parametrize("early_s", [0.9, 1.1, 1.3])
def test_a_pen_that_was_sent_home_has_not_thereby_finished(plug, early_s):
    words = "hypo 7/3 --pen 0.8r --size 20 --at 21,21 --machine reference-native"
    whole = plug("reference-native")
    assert run(f"draw {words} --port tty").exit_code == 0
    cut_off(cable := plug("reference-native"), f"draw {words}", at_s=whole.board.now_s - early_s)
    assert [run(one).exit_code for one in ("home --machine reference-native --port tty", "resume")] == [0, 0]
    assert deviation_from(cable, f"preview {words}") < 0.04


@pytest.mark.parametrize("name", ["grbl-servo", "grbl-legacy"])
@pytest.mark.parametrize("words", ["home", "pen up", "setup -o other.toml"])
def test_a_lost_board_stays_lost_whatever_looks_at_it(plug, name, words):
    plug(name).add(Fault(5, "alarm"))
    target = f"--machine {name} --port tty"
    assert run(f"draw {CURVE} {target}").exit_code == 1
    run(f"{words} {target}")
    again = run(f"draw {CURVE} {target}")
    assert (again.exit_code, "lost its position" in again.stderr) == (1, True)


def test_after_a_reset_z_only_rises_whatever_its_stored_zero(plug):
    cable = plug("reference")
    cable.leave_alone(1)
    cable.board.write(b"G10L2P1Z-10\n")
    cable.leave_alone(1)
    cable.board.write(b"G92X0Y0Z0\nF1\n")
    cut_off(cable, f"draw {CURVE} --machine reference", "power cut", at_s=7)
    heights_mm = z_range_mm(cable)
    assert [run(words).exit_code for words in ("resume", "jog --by 5,0 --machine reference --port tty", "resume")] == [
        1,
        0,
        1,
    ]
    assert (min(heights_mm) >= 0, max(heights_mm), heights_mm[-1]) == (True, 3, 3)


@pytest.mark.parametrize("fault", ["killed host", "power cut"])
def test_a_pen_whose_z0_is_up_is_lifted_once_and_never_dragged(plug, fault):
    cut_off(cable := plug("idraw"), f"draw {CURVE} --machine idraw", fault, at_s=5)
    cable.leave_alone(2)
    heights_mm, before_mm = z_range_mm(cable), cable.board.carriage.ink().length_mm
    for words in "pen up", "jog --by=-20,0":
        assert run(f"{words} --machine idraw --port tty").exit_code == 0
    assert run("resume").exit_code == (fault == "power cut")
    assert (min(heights_mm), heights_mm[-1]) == pytest.approx((0.5, 0.5), abs=0.01)
    assert fault != "power cut" or (cable.board.carriage.ink().length_mm == before_mm)


def test_an_old_job_that_cannot_go_on_leaves_a_newer_ones_position_alone(plug):
    cable = plug("reference-native")
    for _ in range(2):
        cut_off(cable, f"draw {CURVE} --machine reference-native", at_s=3)
    assert [run(words).exit_code for words in ("resume --port sim:// -o rest.svg", "resume 1", "resume")] == [0, 1, 0]
    assert "overtaken" in run("jobs").stdout


@pytest.mark.parametrize("board", ["reference", "marlin", "axidraw", "reference-native"])
@pytest.mark.parametrize("profile", ["reference", "marlin", "axidraw", "reference-native"])
def test_a_profile_for_other_firmware_is_refused_soon_and_nothing_moves(plug, board, profile):
    cable = plug(board)
    cable.leave_alone(5)  # so that no banner helps
    result = run(f"pen up --machine {profile} --port tty")
    assert result.exit_code == (board != profile)
    if board != profile:
        assert ("profile" in result.stderr, cable.board.carriage.steps, cable.board.now_s < 15) == (
            True,
            [0, 0, 0],
            True,
        )
