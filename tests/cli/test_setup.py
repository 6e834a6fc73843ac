"""After `setup`, `draw` puts the ink where `preview` shows it. The judge is the true machine, not the saved profile."""

import re
from pathlib import Path

import click
import numpy as np
import pytest
import tomlkit

from bench.harness.judge import densely
from bench.harness.trial import machine_named
from tests.cli.owner import Owner
from tests.cli.test_resuming import deviation_from
from tests.support import altered, gap_mm, run, svg_strokes, with_motors
from trochplot.core.files import home
from trochplot.machine.catalogue import built_in, load_machine, saved_path
from trochplot.machine.kinematics.gantry import Gantry
from trochplot.sim.grbl import fluidnc

pytestmark = pytest.mark.sampled(2)

CURVE = "epi 3/1 --pen 0.5r --size 60 --rotate 10 --turns 0.8"  # which has no symmetry to hide a mirror behind
GRBLS = "grbl-z", "grbl-servo", "grbl-legacy", "grblhal", "fluidnc", "idraw"


def true_machine(name):
    machine = load_machine(name)
    return machine.with_arms(75, 75) if machine.has_adjustable_arms else machine


def tells_itself(name):
    """Two rigs may have the same settings, and some boards keep none."""
    machine = load_machine(name)
    return machine.controller.firmware in ("grbl", "marlin") and isinstance(machine.rig, Gantry)


def drawn_gap_mm(cable):
    """From the ink of a drawing on the saved profile to its preview."""
    carriage, words = cable.board.carriage, CURVE + " --arms 75,75" * load_machine().has_adjustable_arms
    carriage.change_sheet()
    result = run(f"draw {words} --port tty --yes")
    assert (result.exit_code, "differ" in result.stderr) == (0, False), result.stderr
    assert run(f"preview {words} -o wanted.svg").exit_code == 0
    (ink,), (wanted,) = [one for one in carriage.ink().strokes if one.size > 1], svg_strokes("wanted.svg")
    return gap_mm(densely(ink, 0.05), densely(wanted, 0.05))


@pytest.fixture
def set_up(plug, terminal, mocker):
    """Runs setup with an owner who answers by what the true machine does."""

    def with_owner(machine, choice=None, before=lambda board: None, words="", status=0):
        before((cable := plug(machine)).board)
        cable.owner = Owner(cable, mocker, choice)
        cable.result = run(f"setup --port tty {words}")
        assert cable.result.exit_code == status, "\n".join([*cable.owner.heard[-30:], cable.result.stderr])
        cable.owner.change_sheet()
        assert status or cable.owner.overrun_mm < 0.05
        return cable

    return with_owner


@pytest.mark.parametrize("name", built_in())
def test_on_every_built_in_machine_without_questions(name):
    assert run(f"setup --port sim://{name} -y -o mine.toml").exit_code == 0
    for words in f"draw {CURVE} --port sim://{name} -o ink.svg", f"preview {CURVE} -o wanted.svg":
        assert run(f"{words} --machine mine.toml").exit_code == 0
    (ink,), (wanted,) = [one for one in svg_strokes("ink.svg") if len(set(one)) > 1], svg_strokes("wanted.svg")
    assert gap_mm(densely(ink, 0.05), densely(wanted, 0.05)) < 0.08


@pytest.mark.parametrize("name", [one for one in built_in() if tells_itself(one) and one != "marlin"])
def test_a_grbl_board_says_enough_of_itself_and_nothing_moves(plug, name):
    cable = plug(true_machine(name))
    assert (run("setup --port tty").exit_code, cable.board.carriage.steps) == (0, [0, 0, 0])
    saved, wanted = load_machine(), load_machine(name)
    assert (saved.controller, saved.motors, saved.pen) == (wanted.controller, wanted.motors, wanted.pen)
    assert drawn_gap_mm(cable) < 0.08


@pytest.mark.parametrize("name", ["marlin", "axidraw", "reference-native"])
def test_so_do_the_others_for_their_usual_machine(plug, name):
    cable = plug(name)
    assert (run("setup --port tty").exit_code, cable.board.carriage.steps) == (0, [0, 0, 0])
    assert drawn_gap_mm(cable) < 0.08


@pytest.mark.parametrize("name", built_in())
def test_on_every_built_in_machine_with_its_owner(set_up, name):
    cable = set_up(true_machine(name), None if tells_itself(name) else name)
    assert drawn_gap_mm(cable) < 0.2


@pytest.mark.parametrize(
    ("name", "choice"),
    [
        ("grbl-servo", "grbl-z"),
        ("grbl-z-servo", "grbl-z"),
        ("grbl-z-servo", "grbl-servo"),
        ("grbl-z", "grbl-servo"),
        ("grbl-z", "grbl-z-servo"),
        ("grbl-legacy-servo", "grbl-legacy"),
        ("grbl-legacy", "grbl-legacy-servo"),
        ("grblhal+servo", None),
        ("marlin+servo", None),
        ("reference-native+pulses", None),
        ("axidraw-brushless", "axidraw"),
        ("axidraw", "axidraw-brushless"),
    ],
)
def test_the_lift_that_works_is_found(set_up, name, choice):
    cable = set_up(name, choice)
    saved, true = load_machine(), machine_named(name)
    assert (saved.pen.lift, saved.controller.kind) == (true.pen.lift, true.controller.kind)
    assert drawn_gap_mm(cable) < 0.2


def test_a_servo_may_need_values_up_to_the_boards_own_range(set_up):
    cable = set_up(altered("grbl-servo", controller__servo_range=1000, pen__up_value=800, pen__down_value=200))
    assert (load_machine().pen.up_value > 600, drawn_gap_mm(cable) < 0.2) == (True, True)


@pytest.mark.parametrize("is_set_up", [False, True])
def test_values_for_one_range_are_scaled_to_another(plug, is_set_up):
    """The fork's README has $30=255, but it comes with 1000. There the profile's values would never lower the pen."""
    cable = plug("grbl-servo")
    cable.board.settings[30] = 1000
    assert not is_set_up or run("setup --port tty").exit_code == 0
    result = run(f"draw {CURVE} --port tty" + " --machine grbl-servo" * (not is_set_up))
    assert ("$30 is 1000, not 255" in result.stderr) != is_set_up
    assert deviation_from(cable, f"preview {CURVE} --machine grbl-servo") < 0.06


def test_a_profile_that_names_no_range_is_sent_as_it_is(plug):
    text = re.sub("servo_range.*", "", built_in()["grbl-servo"].read_text())
    Path("mine.toml").write_text(text.replace("up_value = 20", "up_value = 800").replace("= 70", "= 200"))
    cable = plug(load_machine("mine.toml"))
    assert run(f"draw {CURVE} --port tty --machine mine.toml").exit_code == 0
    assert deviation_from(cable, f"preview {CURVE} --machine mine.toml") < 0.06
    cable.board.settings[30] = 255
    assert "$30 is 255, under the pen's 800" in run("pen up --port tty --machine mine.toml").stderr


def test_a_pen_that_its_owner_has_slowed_stays_slow(plug):
    plug("reference")
    Path("mine.toml").write_text("5".join(built_in()["reference"].read_text().rsplit("200", 1)))
    assert run("setup --port tty --machine mine.toml").exit_code == 0
    assert load_machine().pen.motor.max_speed_mm_s == 5


def test_where_no_lift_moves_the_pen_no_profile_is_written(set_up, mocker):
    mocker.patch.object(Owner, "height", 1)
    cable = set_up("grbl-servo", status=1)
    assert ("has moved the pen" in cable.result.stderr, saved_path().exists()) == (True, False)
    tried = [text.rpartition(" tries ")[2] for text in cable.owner.heard if " tries a" in text]
    assert tried == ["a servo.", "a Z axis."]


def test_a_board_that_was_left_without_an_origin_is_not_trusted(set_up, mocker):
    mocker.patch.object(Owner, "bring_pen_to", side_effect=lambda *_: iter(["3", "down", "down", "down", "q"]))
    cable = set_up("reference", before=lambda board: board.carriage.put(0, 0, 240), status=130)
    assert (min(cable.owner.heights), cable.board.carriage.touching) == (0, False)
    result = run(f"draw {CURVE} --machine reference --port tty --yes")
    assert (result.exit_code, "lost its position" in result.stderr, cable.board.carriage.overrun_mm()) == (1, True, 0)


def test_a_wrong_answer_shows_in_the_figure(set_up, mocker):
    hear = Owner.hear

    def mistaking_x(owner, text):
        hear(owner, text)
        owner.keys = iter(["left"]) if "way that X went" in text else owner.keys
        owner.keys = iter(["enter"]) if "end of its travel" in text or "Sheets are" in text else owner.keys

    mocker.patch.object(Owner, "hear", mistaking_x)
    cable = set_up("reference", status=130)
    assert (any("A mirrored or turned F" in text for text in cable.owner.heard), saved_path().exists()) == (True, False)


def test_steps_that_are_wrong_on_the_board_are_named(set_up, mocker):
    def halve_y(board):
        board.settings[101] = 40

    mocker.patch.object(Owner, "steer_to", side_effect=lambda *_: iter(["enter"]))
    cable = set_up("reference", before=halve_y, status=1)
    assert "Send the board $101=80 from" in cable.result.stderr


def test_and_on_a_board_that_keeps_none_they_are_corrected(set_up, mocker):
    mocker.patch.object(Owner, "steer_to", side_effect=lambda *_: iter(["enter"]))
    set_up(altered("reference-native", motors__x__steps_per_mm=100), status=1)
    assert load_machine().motors.steps_per_mm.ravel().tolist() == [100, 80]


def test_the_sheet_may_lie_anywhere(set_up):
    cable = set_up(altered("grbl-z", paper__size_mm="A5", paper__corner_mm=(37.5, 4)), words="--paper A5")
    assert (load_machine().paper.corner_mm, drawn_gap_mm(cable) < 0.2) == ((37.5, 4), True)


@pytest.mark.parametrize(
    ("x", "y", "origin_mm"),
    [("left", "up", (220, 0)), ("right", "down", (0, 220)), ("up", "left", (220, 0)), ("down", "left", (220, 220))],
)
@pytest.mark.parametrize("name", ["reference", "reference-native"])
def test_axes_may_run_any_way(set_up, name, x, y, origin_mm):
    cable = set_up(altered(name, rig__x_direction=x, rig__y_direction=y, rig__origin_mm=origin_mm))
    assert drawn_gap_mm(cable) < 0.2


def with_switches(low_ends, mpos_mm=0.0, soft_limits=1):
    """As a board comes: its switches at any corner, its limits on, and its work zero never set."""

    def before(board):
        settings = board.settings
        settings[23], settings[20], settings[21] = int(settings[23]) & 0b100 | low_ends, soft_limits, 1
        settings.homes_at_mm, settings.places["G54"] = mpos_mm, (0.0, 0.0, 0.0)
        board.power_on()

    return before


@pytest.mark.parametrize("low_ends", range(4))
@pytest.mark.parametrize("name", GRBLS)
def test_every_homing_corner(set_up, name, low_ends):
    machine = load_machine(name).with_value("controller.homing", True)
    machine = machine.with_value("controller.homes_z", machine.controller.homes_z and machine.pen.lift == "z")
    cable = set_up(machine, before=with_switches(low_ends))
    cable.board.power_on()
    assert drawn_gap_mm(cable) < 0.2
    assert cable.board.carriage.overrun_mm() < 0.02
    assert not re.search(rb"ALARM:( ?[12]\r| Hard| Soft)", cable.heard)


@pytest.mark.parametrize("mpos_mm", [-5, 220])
def test_fluidnc_may_home_to_any_position(set_up, mpos_mm):
    cable = set_up(machine_named("fluidnc+homing"), before=with_switches(1, mpos_mm))
    assert (drawn_gap_mm(cable) < 0.2, cable.board.carriage.overrun_mm() < 0.02) == (True, True)


def test_a_trial_that_the_board_refuses_is_not_the_end(set_up):
    """This fork counts upwards from its switches, so the trial of a Z axis passes its soft limits."""
    machine = machine_named("grbl-servo+homing").with_value("controller.homes_z", False)
    cable = set_up(machine, "grbl-z", with_switches(1))
    assert (b"ALARM:2" in cable.heard, drawn_gap_mm(cable) < 0.2) == (True, True)


def test_a_grblhal_that_cannot_lift_before_homing_says_what_to_change(plug):
    board = plug(machine := machine_named("grblhal+homing+servo")).board
    Path("mine.toml").write_text(tomlkit.dumps(machine.model_dump(mode="json", exclude_none=True)))
    (advice,) = re.findall(r"send it (\$22=\d+)", run("home --machine mine.toml --port tty").stderr)
    board.write(f"\n{advice}\n".encode())
    assert run("home --machine mine.toml --port tty").exit_code == 0


@pytest.mark.parametrize("low_ends", [0, 3])
def test_a_fluidnc_that_does_not_list_23_is_asked(set_up, mocker, low_ends):
    mocker.patch.object(fluidnc, "_LISTED", [number for number in fluidnc._LISTED if number != 23])
    assert drawn_gap_mm(set_up("fluidnc+homing", before=with_switches(low_ends))) < 0.2


@pytest.mark.parametrize("low_ends", [1, 3])
def test_a_board_may_report_in_inches(set_up, low_ends):
    cable = set_up(
        "grbl-z+homing", before=lambda board: board.settings.update({13: 1}) or with_switches(low_ends)(board)
    )
    assert drawn_gap_mm(cable) < 0.2


def test_a_homed_board_with_no_travel_is_not_moved(set_up):
    cable = set_up("grbl-z+homing", before=lambda board: board.settings.update({130: 0}), status=1)
    assert ("$130 and $131" in cable.result.stderr, cable.board.carriage.steps) == (True, [0, 0, 0])


@pytest.mark.parametrize("origin_mm", [[150, 110], [20, 20]])
def test_an_origin_that_is_no_corner_is_measured_from_one(set_up, origin_mm):
    Path("mine.toml").write_text(built_in()["grbl-z"].read_text().replace("[0, 0]", str(origin_mm)))
    cable = set_up(load_machine("mine.toml"), words="--machine mine.toml")
    assert (list(load_machine().rig.origin_mm), drawn_gap_mm(cable) < 0.2) == (origin_mm, True)


def test_a_sheet_stays_where_it_is_from_the_owners_work_zero(plug):
    text = built_in()["grbl-z"].read_text().replace("homing = false", "homing = true").replace("A4", "A5")
    Path("mine.toml").write_text(text)
    plug(altered("grbl-z", controller__homing=True, rig__origin_mm=(40, 30)))
    assert run("setup --port tty --machine mine.toml").exit_code == 0
    assert load_machine().rig.origin_mm == (40, 30)
    assert run(f"gcode {CURVE}").stdout == run(f"gcode {CURVE} --machine mine.toml").stdout != ""


def test_without_questions_heights_that_z_cannot_reach_are_told_of(plug):
    with_switches(3)(plug("grbl-z+homing").board)
    assert "outside Z's travel" in run("setup --port tty").stderr


def test_a_very_small_bed_gets_a_smaller_figure(set_up):
    cable = set_up(altered("reference", rig__work_area_mm=(30, 30), paper__size_mm=(30, 30)), "grbl-z")
    assert np.ptp(np.concatenate(cable.owner.figure).imag) == pytest.approx(12, abs=0.05)


def test_a_pen_that_follows_z_is_lifted_if_the_owner_leaves(set_up, mocker):
    prompt = Owner.prompt

    def leaving(owner, text, *more, **options):
        if "fix the pen" in text:
            raise click.Abort
        return prompt(owner, text, *more, **options)

    mocker.patch.object(Owner, "prompt", leaving)
    assert not set_up("grbl-z-servo", status=130).board.carriage.touching


def test_a_z_axis_that_has_no_switch_is_noticed(set_up):
    cable = set_up(
        machine_named("grbl-z+homing").with_value("controller.homes_z", False), before=with_switches(3, 0, 0)
    )
    assert (load_machine().controller.homes_z, drawn_gap_mm(cable) < 0.2) == (False, True)


@pytest.mark.parametrize("low_ends", range(4))
def test_without_questions_the_work_zero_is_the_origin_or_the_advice_works(plug, low_ends):
    cable = plug(machine_named("grbl-z+homing+servo").with_value("controller.homes_z", False))
    with_switches(low_ends)(cable.board)
    Path("mine.toml").write_text(tomlkit.dumps(cable.board.machine.model_dump(mode="json", exclude_none=True)))
    result = run("setup --port tty --machine mine.toml")
    assert ("work zero is on a switch" in result.stderr) == (low_ends != 3)
    if low_ends != 3:
        assert [run(f"{words} --port tty").exit_code for words in ("home", "jog --set-origin")] == [0, 0]
    assert drawn_gap_mm(cable) < 1.5  # the sheet is taken to lie at the edge of what keeps off the switches
    assert cable.board.carriage.overrun_mm() < 0.02


def test_fluidnc_is_not_driven_into_a_switch_by_a_profile_with_another_origin(plug):
    cable = plug(machine_named("fluidnc+homing"))
    with_switches(0)(cable.board)
    Path("mine.toml").write_text(built_in()["fluidnc"].read_text().replace("homing = false", "homing = true"))
    result = run(f"draw {CURVE} --machine mine.toml --port tty")
    assert (result.exit_code, "would leave the travel of X" in result.stderr) == (1, True)
    assert cable.board.carriage.overrun_mm() == 0


def test_setup_takes_the_boards_numbers_and_keeps_the_old_profile(plug):
    plug(with_motors(157.48, 90, 300, rig__work_area_mm=(180, 150), controller__junction_deviation_mm=0.02))
    home().mkdir()
    saved_path().write_text("# mine")
    assert run("setup --port tty").exit_code == 0
    machine = load_machine()
    assert machine.motors == with_motors(157.48, 90, 300).motors
    assert (machine.rig.work_area_mm, machine.controller.junction_deviation_mm) == ((180, 150), 0.02)
    assert (machine.paper.size_mm, machine.pivot_mm) == ((180, 150), 0)
    assert (home() / "machine.toml.1.bak").read_text() == "# mine"


@pytest.mark.parametrize(("paper", "size_mm"), [("A4", (297, 210)), ("A5", (148, 210)), ("A4-portrait", (210, 297))])
def test_paper_turns_where_only_that_fits_and_its_name_allows(paper, size_mm):
    assert run(f"setup --port sim://grbl-z --paper {paper} -o mine.toml").exit_code == 0
    assert load_machine("mine.toml").paper.size_mm == size_mm


def test_a_profile_is_not_written_under_another_formats_name():
    assert (run("setup --port sim:// -o mine.svg").exit_code, Path("mine.svg").exists()) == (2, False)


def test_a_larger_idraw_keeps_its_origin_and_its_sheet_at_the_top_left(plug):
    plug(altered("idraw", rig__work_area_mm=(297, 420), rig__origin_mm=(0, 420)))
    assert run("setup --port tty").exit_code == 0
    machine = load_machine()
    assert (machine.rig.origin_mm, machine.pen_at(np.zeros((2, 1)))[0]) == ((0, 420), 297j)
