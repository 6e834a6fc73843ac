"""A calibrated profile draws true on a machine that has just those errors."""

from pathlib import Path

import numpy as np
import pytest

from bench.harness.sheets import DrawnSheet
from tests.support import altered, figure, run
from trochplot.app.prepared import read_request
from trochplot.machine.catalogue import built_in
from trochplot.machine.editing import ProfileDraft
from trochplot.motion.plan import make_plan

pytestmark = pytest.mark.sampled(2)


def with_rig(name, key, value):
    draft = ProfileDraft(built_in()[name])
    draft.set(f"rig.{key}", [value, value])
    Path("mine.toml").write_text(draft.text)
    return "mine.toml"


@pytest.mark.parametrize("name", ["reference", "corexy", "marlin", "axidraw", "reference-native"])
@pytest.mark.parametrize(("pen", "caption"), [("cusp", None), ("1.4r", "Play: 0.4")])
def test_backlash_is_taken_up_in_curves_at_cusps_and_in_letters(name, pen, caption):
    typed = {"words": ("hypo", "5/2"), "pen": pen, "size_mm": "50", "rotate_deg": "18", "caption": caption}
    sheets = (read_request(**typed, machine=one).prepare() for one in (name, with_rig(name, "backlash_mm", 0.4)))
    before_mm, after_mm = (DrawnSheet.of(one, "backlash_mm=0.4").deviation_mm("place") for one in sheets)
    assert after_mm < 0.06 < 0.19 < before_mm


@pytest.mark.parametrize("text", ["epi 7/2 transition:2 100", "hypo 7/3 cusp 60", "hypo 4/1 ball 80"])
def test_the_motors_keep_their_limits_while_they_change_sides(text):
    machine = altered(rig__backlash_mm=(0.5, 0.2), rig__scale=(0.98, 1.02), rig__skew_deg=1.0)
    plan = make_plan(figure(text).on(machine.sheet), machine)
    times_s, step_s = np.linspace(0, plan.duration_s, int(plan.duration_s / 0.002), retstep=True)
    motors_mm = plan.sample(times_s).motors.value
    assert np.abs(np.diff(motors_mm)).max() / step_s < 200.5
    assert 900 < np.abs(np.diff(motors_mm, 2)).max() / step_s**2 < 1050


def test_a_machine_that_draws_small_is_not_sent_past_its_ends():
    profile = with_rig("reference", "scale", 0.9)
    assert [run(f"gcode epi 7/2 --size {size} --machine {profile}").exit_code for size in (170, 200)] == [0, 2]
