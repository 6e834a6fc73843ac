"""Judges a drawing from its step pulses alone. It shares no code with the planner."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import cont2discrete, lfilter
from scipy.spatial import cKDTree

from bench.harness.curves import Curve
from bench.harness.machines import BenchMachine
from bench.harness.rolling import RollingCurve
from bench.harness.uno import Steps

_PEN_DOWN_BELOW_MM = 0.1
_SAMPLES_A_WINDOW, _SMOOTHED_SAMPLES = 25, 5
_SPACING_MM = 0.004
_SPRING_STEP_S = 0.00005


@dataclass(frozen=True)
class Verdict:
    """A drawing's time over the fastest possible, its peak acceleration over the limit, and its worst deviation."""

    time_over_bound: float
    accel_over_limit: float
    deviation_mm: float
    job_s: float  # first step to last


def judge(curve: Curve | RollingCurve, machine: BenchMachine, steps: Steps) -> Verdict:
    inked = inking(steps, machine)
    ink = (inked.positions[0] + 1j * inked.positions[1]) / machine.steps_per_mm
    t = curve.parameters(_SPACING_MM)
    exact = curve.at(t)
    start = t[np.abs(exact - ink[0]).argmin()] if curve.is_closed else 0.0
    accels = [np.abs(acceleration(inked, axis, machine.window_s)[1]).max() for axis in (0, 1) if axis in inked.axes]
    return Verdict(
        float(np.ptp(inked.times_s)) / fastest_possible_s(curve, machine, start),
        float(max(accels)) / machine.steps_per_mm / machine.accel_mm_s2,
        gap_mm(ink, exact),
        float(np.ptp(steps.times_s)),
    )


def on_springs(steps: Steps, machine: BenchMachine, hertz: Sequence[float], damping: float = 0.06) -> np.ndarray:
    """The line that a Z pen leaves, if a damped spring of that frequency joins it to each axis's motor."""
    grid_s = np.arange(steps.times_s[0], steps.times_s[-1], _SPRING_STEP_S)
    motors_mm = steps.positions[:, np.searchsorted(steps.times_s, grid_s, "right") - 1] / machine.steps_per_mm
    pen_mm = []
    for motor_mm, omega in zip(motors_mm, 2 * np.pi * np.array(hertz), strict=False):
        pull = [2 * damping * omega, omega**2]
        top, bottom, _ = cont2discrete((pull, [1, *pull]), _SPRING_STEP_S)
        pen_mm.append(motor_mm[0] + lfilter(top.ravel(), bottom, motor_mm - motor_mm[0]))
    is_down = (motors_mm[2] < _PEN_DOWN_BELOW_MM) & (grid_s > grid_s[np.argmax(motors_mm[2] >= _PEN_DOWN_BELOW_MM)])
    return (pen_mm[0] + 1j * pen_mm[1])[is_down]


def inking(steps: Steps, machine: BenchMachine) -> Steps:
    """The steps of X and Y while a Z pen is down."""
    return steps[(steps.positions[2] < _PEN_DOWN_BELOW_MM * machine.steps_per_mm) & (steps.axes < 2)]


def densely(polyline: np.ndarray, spacing_mm: float = 0.01) -> np.ndarray:
    """A polyline's own points, and more between them, at most that far apart."""
    along_mm = np.append(0, np.cumsum(np.abs(np.diff(polyline))))
    return np.interp(np.union1d(np.arange(0, along_mm[-1], spacing_mm), along_mm), along_mm, polyline)


def gap_mm(ink: np.ndarray, exact: np.ndarray) -> float:
    """The largest distance from either set of points to the other."""
    ink, exact = (np.column_stack([z.real, z.imag]) for z in (ink, exact))
    trees = (cKDTree(points, balanced_tree=False, compact_nodes=False) for points in (exact, ink))
    return float(max(tree.query(other)[0].max() for tree, other in zip(trees, (ink, exact[::5]), strict=True)))


def acceleration(steps: Steps, axis: int, window_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Times, and one axis's second difference over window_s in steps/s², smoothed over a fifth of that."""
    own, lag = steps[steps.axes == axis], _SAMPLES_A_WINDOW
    crossings = own.positions[axis] - own.signs / 2  # a pulse comes midway between two steps
    grid_s = np.arange(steps.times_s[0] - 4 * window_s, steps.times_s[-1] + 4 * window_s, window_s / lag)
    box = np.ones(_SMOOTHED_SAMPLES) / _SMOOTHED_SAMPLES
    x = np.convolve(np.interp(grid_s, own.times_s, crossings), box, "valid")
    second = (x[2 * lag :] - 2 * x[lag:-lag] + x[: -2 * lag]) / window_s**2
    return grid_s[lag + _SMOOTHED_SAMPLES // 2 :][: second.size], second


def fastest_possible_s(curve: Curve | RollingCurve, machine: BenchMachine, start: float) -> float:
    """Time along the exact curve, from rest to rest at the parameter start, within both axes' limits.

    With x the squared rate of the parameter t, an axis accelerates by z'·x'/2 + z''·x. A backward pass finds the
    largest x from which the pen can still brake, and a forward pass accelerates up to it.
    """
    t, dt = np.linspace(0, 2 * np.pi, int(2000 * curve.turns) + 10_001, retstep=True)
    slope, bend = (curve.at(start + t, order).view(float).reshape(-1, 2) for order in (1, 2))
    slope[np.abs(slope) < 1e-9] = 1e-9
    reach, keep = 2 * dt * machine.accel_mm_s2 / np.abs(slope), 1 - 2 * dt * bend / slope  # next x = keep·x ± reach
    with np.errstate(divide="ignore"):
        turning = reach.sum(axis=1) / np.abs(keep[:, 0] - keep[:, 1])
        reversing = np.where(keep < 0, -reach / keep, np.inf).min(axis=1)
    x = np.minimum.reduce([turning, reversing, (machine.speed_mm_s / np.abs(slope).max(axis=1)) ** 2]).tolist()
    axes = np.stack([keep, reach], axis=2).tolist()
    x[0] = x[-1] = 0.0
    for n in reversed(range(len(x) - 1)):
        x[n] = min([x[n], *((x[n + 1] + r) / k for k, r in axes[n] if k > 0)])
    for n in range(len(x) - 1):
        x[n + 1] = max(0.0, min([x[n + 1], *(k * x[n] + r for k, r in axes[n])]))
    rate = np.sqrt(x)
    return float(np.sum(2 * dt / (rate[1:] + rate[:-1])))
