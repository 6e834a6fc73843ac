"""The real image on an emulated Uno, driven by the real host code and judged by its pins."""

import subprocess

import numpy as np
import pytest

from bench.harness.curves import Curve
from bench.harness.jobs import inked, pen_on_rig, servo_pulses, step_travel_mm
from bench.harness.judge import acceleration, gap_mm, judge
from bench.harness.machines import REFERENCE
from bench.harness.uno import DIRECTION_PINS, DISABLE_PIN, HOLD_PIN, RESUME_PIN, STEP_PINS, STOP_PIN, SWITCH_PINS
from bench.measurements.resuming import resumed_on
from tests.firmware.rigging import NATIVE, Drawn
from tests.support import altered, exact_points
from trochplot.core.errors import Interrupted, MachineError
from trochplot.machine.catalogue import load_machine

pytestmark = pytest.mark.slow

SERVO = altered("reference-native", pen={"lift": "servo", "up_value": 1600, "down_value": 1120, "travel_s": 0.1})


def load(uno):
    steps = uno.steps()
    return max(np.abs(acceleration(steps, axis, 0.025)[1]).max() for axis in set(steps.axes)) / 80_000


def stray_and_missing_mm(job):
    steps = inked(job.board, job.machine)
    ink, exact = (steps.positions[0] + 1j * steps.positions[1]) / 80, exact_points(job.curves[0], 0.004)
    return gap_mm(ink, exact)


def press(uno, pin):
    uno.set_contact(pin, True)
    uno.run(uno.now_s + 0.02)
    uno.set_contact(pin, False)


def test_it_builds_without_a_warning_or_a_heap(built):
    folder, printed = built
    symbols = subprocess.run(["avr-nm", folder / "trochplot.elf"], capture_output=True, text=True, check=True).stdout
    assert printed == ""
    assert (folder / "trochplot.hex").read_text().startswith(":")
    assert "malloc" not in symbols


@pytest.mark.parametrize("curve", [Curve("hypo", "5/1", 0.25, 180), Curve("epi", "5/1", 1, 50)], ids=str)
def test_the_plan_is_played_as_planned(uno, curve):
    job = Drawn(uno, f"{curve.kind} {curve.ratio} {curve.pen_r}r {curve.size_mm}").draw()
    verdict = judge(curve, REFERENCE, uno.steps())
    assert verdict.time_over_bound < 1.01
    assert verdict.accel_over_limit < 1.05
    assert verdict.deviation_mm < 0.02
    assert uno.steps().positions[:, -1].tolist() == [0, 0, 240]
    assert not job.notices


def test_two_axes_make_over_50000_steps_a_second_with_pulses_that_drivers_take(uno, built):
    motor = {"steps_per_mm": 400, "max_speed_mm_s": 150, "max_accel_mm_s2": 1500}
    job = Drawn(uno, "hypo 2/1 cusp 200", altered("reference-native", motors={"x": motor, "y": motor}), rotation_deg=45)
    steps = job.draw((2.0, lambda: job.freeze_host(1))).board.steps()  # braking is the main loop's hardest work
    assert steps.positions[:, -1].tolist() == [0, 0, 240]
    for axis in 0, 1:
        (edges_s, _), (turns_s, _) = uno.edges(STEP_PINS[axis]), uno.edges(DIRECTION_PINS[axis])
        pulses_s = edges_s[::2]
        assert 20_000 / (pulses_s[20_000:] - pulses_s[:-20_000]).min() > 59_000
        assert np.diff(edges_s).min() > 2e-6  # high and low, for a DRV8825
        assert np.abs(turns_s[:, None] - pulses_s).min() > 1e-6
    assert uno.longest_interrupt_cycles < 200
    symbols = subprocess.run(["avr-nm", built[0] / "trochplot.elf"], capture_output=True, text=True).stdout.split()
    assert uno.lowest_stack_address - int(symbols[symbols.index("__bss_end") - 2][-4:], 16) > 64


@pytest.mark.parametrize("text", ["hypo 3/1 ball 120", "epi 3/1 transition:1 150", "hypo 3/1 centre 110"])
@pytest.mark.parametrize("name", ["two-arm", "two-arm-fixed", "turntable", "polar"])
def test_a_rigs_ink_is_within_two_steps(uno, name, text):
    job = Drawn(uno, text, load_machine(name)).draw()
    steps = inked(uno, job.machine).positions
    exact = exact_points(job.curves[0], 0.004)
    assert gap_mm(pen_on_rig(job.machine, steps), exact) < 2 * step_travel_mm(job.machine, steps)
    assert pen_on_rig(job.machine, uno.steps().positions[:, -1:]) == pytest.approx(
        pen_on_rig(job.machine, 0 * steps[:, :1])
    )


@pytest.mark.parametrize("machine", [NATIVE, SERVO], ids=["Z", "servo"])
def test_when_the_host_falls_silent_it_brakes_lifts_and_can_go_on(uno, machine):
    job = Drawn(uno, machine=machine)

    def silence():
        job.freeze_host(1.6)
        steps = uno.steps()
        assert steps.times_s[-1] < uno.now_s - 0.3
        assert (
            steps.positions[2, -1] == 240
            if machine is NATIVE
            else servo_pulses(uno)[1][-1] == pytest.approx(1600, abs=5)
        )

    job.draw((1.5, silence))
    assert len(job.notices) == 1
    assert load(uno) < 1.05
    assert stray_and_missing_mm(job) < 0.02


def test_the_buttons_hold_resume_and_stop(uno):
    job = Drawn(uno)

    def hold():
        press(uno, HOLD_PIN)
        job.freeze_host(0.7)
        assert uno.steps().positions[2, -1] == 240
        press(uno, RESUME_PIN)

    def hold_and_resume_at_once():
        press(uno, HOLD_PIN)
        press(uno, RESUME_PIN)

    with pytest.raises(Interrupted, match=r"stop button was pressed\. The pen is up, and the board still knows"):
        job.draw((1.3, hold), (2, hold_and_resume_at_once), (2.5, lambda: press(uno, STOP_PIN)))
    assert uno.steps().positions[2, -1] == 240
    assert job.draw().pose is None
    assert stray_and_missing_mm(job) < 0.02
    assert load(uno) < 1.05


@pytest.mark.parametrize("machine", [NATIVE, SERVO], ids=["Z", "servo"])
def test_the_watchdog_ends_a_hang_and_the_pen_comes_up(uno, machine):
    job = Drawn(uno, machine=machine)

    def hang():
        uno.hang()
        job.hung_s = uno.now_s

    with pytest.raises(MachineError, match=r"restarted.*The pen is up\. The board does not know its position"):
        job.draw((1.5, hang))
    steps = uno.steps()
    assert steps.times_s[steps.axes < 2][-1] < job.hung_s + 0.02
    assert (
        steps.positions[2, -1] == 240 if machine is NATIVE else servo_pulses(uno)[1][-1] == pytest.approx(1600, abs=5)
    )
    with pytest.raises(MachineError, match="lost its position"):
        job.draw()


def test_a_servo_gets_steady_pulses_and_is_lifted_at_power_on(uno):
    uno.run(0.3)
    assert servo_pulses(uno)[0].size == 0  # it has never been told where up is
    assert uno.edges(DISABLE_PIN)[1][-1] == 1
    Drawn(uno, "hypo 3/1 cusp 20", SERVO).draw()
    times_s, widths_us = servo_pulses(uno)
    assert np.diff(times_s - widths_us / 1e6) == pytest.approx(0.02048, abs=1e-5)
    assert np.percentile(widths_us, [5, 95]) == pytest.approx([1120, 1600], abs=5)
    assert uno.edges(DISABLE_PIN)[1][-1] == 0
    uno.power_on()
    uno.run(uno.now_s + 0.1)
    assert servo_pulses(uno)[1][times_s.size + 1 :] == pytest.approx([1600] * 4, abs=5)


def test_homing_finds_the_switches_to_a_step(uno):
    machine, start_steps = altered("reference-native", controller__homing=True), np.array([1234, 567])
    job, run = Drawn(uno, "hypo 3/1 cusp 20", machine, at_mm=20 + 20j), uno.run

    def with_switches(until_s, stop_on_output=False):
        while uno.now_s < until_s and not (stop_on_output and uno.output):
            if not job.session.drawn_s:
                for axis, steps in enumerate(uno.position[:2] + start_steps):
                    uno.set_contact(SWITCH_PINS[axis], bool(steps <= 0))
            run(min(until_s, uno.now_s + 0.001), stop_on_output)

    uno.run = with_switches
    assert "not Z" in job.draw().pose
    assert uno.steps().positions[:2, -1] + start_steps == pytest.approx([0, 0], abs=1)
    assert (uno.steps().positions[:2].min(axis=1) + start_steps > -1.05 * 80).all()


def test_a_drawing_outlives_a_pause_a_ctrl_c_and_a_killed_host(uno):
    run = resumed_on(uno, "reference-native", Curve("hypo", "7/3", 1, 60))
    assert run.ends_well
    assert (run.deviation_mm < 0.02, run.accel_over_limit < 1.05, run.stop_s < 1) == (True, True, True), run
