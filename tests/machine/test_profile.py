import numpy as np
import pytest

from tests.support import MACHINES, REFERENCE, altered
from trochplot.core.arrays import Jet
from trochplot.core.errors import InputError
from trochplot.core.sheet import Box
from trochplot.machine.catalogue import built_in, load_machine, saved_path

TEXT = built_in()["reference"].read_text()


def load_text(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    return load_machine("mine.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_speed_mm_s", "max_sped_mm_s", "motors.x.max_sped_mm_s is not a known key; did you mean max_speed_mm_s?"),
        ("[paper]", "[papper]", "papper is not a known key; did you mean paper?"),
        ("up_mm = 3", "upmm = 3", "pen.upmm is not a known key; did you mean up_mm?"),
        ("up_mm = 3", "", "pen.up_mm is missing"),
        ("up_mm = 3", "up_mm = 0", "pen.up_mm is the same height as down_mm"),
        ("up_mm = 3", "up_mm = nan", "pen.up_mm is nan; it must be a finite number."),
        ("up_mm = 3", "up_mm = true", "pen.up_mm is true; it must be a length"),
        ("up_mm = 3", "up_mm = 3\nUP_MM = 4", "pen.UP_MM is given twice"),
        ("up_mm = 3", "up_mm = 3,5", "line 34: pen.up_mm = 3,5 is not valid TOML; write 3.5."),
        ("steps_per_mm = 80", "steps_per_mm = -80", "motors.x.steps_per_mm is -80; it must be at least 0.001."),
        ('"cartesian"', '"core-xy"', "rig.kinematics cannot be 'core-xy'; did you mean corexy?"),
        ('lift = "z"', "", "pen.lift is missing; set it to z or servo."),
        ('"grbl"', '"klipper"', "controller.firmware cannot be 'klipper'"),
        ('y_direction = "up"', 'y_direction = "left"', "rig.y_direction runs along the same line"),
        ('"up"', '"upp"', "rig.y_direction cannot be 'upp'; did you mean up?"),
        ("origin_mm = [0, 0]", "origin_mm = [0, 300]", "rig.origin_mm is outside the work area"),
        ("size_mm = [220, 220]", "size_mm = 220", "paper.size_mm must be two numbers in brackets"),
        ("size_mm = [220, 220]", 'size_mm = "leter"', "did you mean letter?"),
        ("margin_mm = 5", "margin_mm = 110", "paper has no part inside its margins"),
        ("version = 1", "version = 2\nnovel = 1", "version is 2, but this trochplot reads up to 1"),
    ],
)
def test_a_mistake_is_named_by_file_and_key(tmp_path, old, new, message):
    with pytest.raises(InputError) as refusal:
        load_text(tmp_path, TEXT.replace(old, new, 1))
    assert str(refusal.value).startswith("mine.toml")
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("two-arm", '"80/20"', '"80/0"', "rig.carrier_reduction = '80/0' is not a ratio"),
        ("two-arm", "[0, 75]", "[75, 0]", "rig.arm_mm has the longest length first"),
        ("two-arm", "[0, 75]", "75", "rig.arm_mm and carrier_mm must both be ranges"),
        ("two-arm", "[0, 75]", "[1, 2, 3]", "rig.arm_mm must be one length"),
        ("two-arm", "up_value = 1800", "up_value = 90", "pen.up_value is the servo's pulse in µs"),
        ("polar", "[-105, 145]", "[-145, 105]", "rig.slide_mm must end with the end that is farther"),
        ("polar", "[-105, 145]", "[10, 145]", "rig.slide_zero_mm is off the slide"),
        ("polar", '"trochplot"', '"trochplot"\nhoming = true', "a slide's switch is at -105 or 145"),
        ("polar-grbl", '"grbl"', '"grbl"\nhoming = true', "Grbl cannot home an endless axis"),
    ],
)
def test_so_is_a_mistake_in_a_rig(tmp_path, name, old, new, message):
    with pytest.raises(InputError) as refusal:
        load_text(tmp_path, built_in()[name].read_text().replace(old, new, 1))
    assert message in str(refusal.value)


def test_letter_case_does_not_matter(tmp_path):
    shouted = TEXT.upper()
    assert load_text(tmp_path, shouted) == altered(description=REFERENCE.description.upper())


def test_the_saved_profile_is_the_default():
    assert load_machine() == REFERENCE
    saved_path().parent.mkdir()
    saved_path().write_text(built_in()["corexy"].read_text())
    assert load_machine().rig.kinematics == "corexy"


def test_the_usable_paper_is_inside_both_the_margins_and_the_reach():
    machine = altered(paper__size_mm="A4", paper__corner_mm=(-20, 10))
    assert machine.sheet.usable == Box(20, 5, 205, 210)


@pytest.mark.parametrize(
    ("name", "motors_mm"),
    [("reference", [30, 10]), ("grbl-servo", [30, 205]), ("corexy", [50, 20]), ("axes swapped, Z down", [210, 190])],
)
def test_kinematics(name, motors_mm):
    pen = Jet(np.array([30 + 10j]), np.array([1 + 2j]), np.array([-3 + 5j]))
    motors = MACHINES[name].rig.to_motors(MACHINES[name].on_rig(pen))
    back = MACHINES[name].to_pen(motors)
    assert motors.value[:, 0] == pytest.approx(motors_mm)
    assert np.hstack([back.value, back.first, back.second]) == pytest.approx([30 + 10j, 1 + 2j, -3 + 5j])
