"""The benchmark's judge, on motion whose figures are known."""

import numpy as np
import pytest

from bench.harness.curves import SIX, Curve, seeded
from bench.harness.judge import fastest_possible_s, judge
from bench.harness.machines import REFERENCE
from bench.harness.uno import Steps
from tests import support

CIRCLE = Curve("epi", "1/1", 0, 100)


def pulses(x_mm, y_mm, times_s):
    positions = np.round(80 * np.stack([x_mm, y_mm, 0 * x_mm])).astype(int)
    n, axes = np.nonzero(np.diff(positions).T)
    return Steps(times_s[n], axes, np.diff(positions)[axes, n], positions[:, n + 1])


@pytest.mark.parametrize(("radius_mm", "turn_s"), [(50, 3.0), (50.1, 1.5)])
def test_a_circle_with_a_smooth_start_and_stop(radius_mm, turn_s):
    times_s, step_s = np.linspace(0, turn_s, 400_001, retstep=True)
    z = 110 + 110j + radius_mm * np.exp(1j * np.pi * (1 - np.cos(np.pi * times_s / turn_s)))
    accel = np.abs(np.diff(z[::100], 2).view(float)).max() / (100 * step_s) ** 2
    verdict = judge(CIRCLE, REFERENCE, pulses(z.real, z.imag, times_s))
    assert verdict.accel_over_limit == pytest.approx(accel / 1000, rel=0.01, abs=0.02)
    assert verdict.deviation_mm == pytest.approx(radius_mm - 50 + 0.008, abs=0.002)
    assert verdict.time_over_bound == pytest.approx(turn_s / fastest_possible_s(CIRCLE, REFERENCE, 0), rel=0.01)


def test_the_bound_of_a_straight_line_is_two_trapezoids():
    assert fastest_possible_s(Curve("hypo", "2/1", 1, 200), REFERENCE, 0) == pytest.approx(2 * 1.2, rel=0.002)


@pytest.mark.parametrize("curve", [*SIX[:2], *seeded(7, 1)], ids=str)
def test_its_curves_are_the_ones_that_trochplot_draws(curve):
    drawing = support.figure(f"{curve.kind} {curve.ratio} {curve.pen_r:.10f}r {curve.size_mm}").on(
        support.REFERENCE.sheet
    )
    assert support.gap_mm(support.exact_points(drawing.curves[0], 0.1), curve.at(curve.parameters(0.1))) < 0.06
