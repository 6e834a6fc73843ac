"""A rig that gives only forward, inverse and reach is held to its workspace, and gets the rest from the base class."""

from typing import Literal

import numpy as np
import pytest

from tests.support import REFERENCE, figure
from trochplot.core.arrays import Jet
from trochplot.core.sheet import Box
from trochplot.geometry.curves.shapes import circle
from trochplot.machine.catalogue import load_machine
from trochplot.machine.kinematics.base import Kinematics
from trochplot.motion.plan import make_plan
from trochplot.motion.reach import OutOfReach
from trochplot.motion.travel import frame


class Scara(Kinematics):
    """Two arms of 70 mm about the middle of the paper. Its angles, in degrees, are never unwrapped."""

    kinematics: Literal["scara"] = "scara"

    @property
    def reach(self):
        return Box(0, 0, 220, 220)

    @property
    def home_mm(self):
        return 200 + 110j

    def forward(self, pose):
        return 110 + 110j + 70 * np.exp(1j * np.radians(pose)).sum(axis=0)

    def inverse(self, pen):
        way = pen - 110 - 110j
        return np.degrees(np.angle(way) + np.array([[1], [-1]]) * np.arccos(np.abs(way) / 140))


MACHINE = REFERENCE.with_value("rig", Scara())


def test_numerical_derivatives_agree_with_the_two_arm_rigs_exact_ones():
    exact = load_machine("two-arm").with_arms(70, 70).rig
    pen = circle(60 + 20j, 30).at(np.linspace(0, 1, 200))
    found = MACHINE.rig.pose(Jet(pen.value + 110 + 110j, pen.first, pen.second), np.ones(1))
    for numerical, wanted in zip(found, exact.pose(pen, np.ones(1)), strict=True):
        assert np.radians(numerical) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("at_mm", [110 + 110j, 50 + 110j, 200 + 200j], ids=["singular", "angles jump", "no pose"])
def test_it_is_refused_where_the_rig_has_no_sound_pose(at_mm):
    with pytest.raises(OutOfReach, match="cannot draw at"):
        make_plan(figure("hypo 2/1 cusp 36", at_mm=at_mm, rotation_deg=45).on(MACHINE.sheet), MACHINE)


def test_a_frame_whose_corner_is_out_of_reach_follows_the_curves():
    drawing = figure("hypo 4/1 cusp 50", at_mm=188 + 188j).on(MACHINE.sheet)
    assert [stroke.curve for stroke in frame(drawing, MACHINE).strokes] == list(drawing.curves)
