"""Input shaping: the motion that the motors must make, for a pen on a springy frame to make the planned one.

Along each axis the pen is a mass on a spring, with the angular frequency ω. A change of acceleration makes it ring,
and a steady acceleration a leaves it a/ω² behind, which in a bend is outwards.

Against the ringing, the motion is played twice, at about half its size and half a period apart, so that the second
ringing cancels the first (the ZV shaper of Singer and Seering, 1990). That is an average of the plan, so it keeps
each axis's limits and stays inside the work area.

The average also cuts bends, by 1.23·a/ω², which more than makes up for the spring. The excess is taken off again by
a second difference of the plan, over so long a time that it costs only about 1% of the acceleration limit.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trochplot.core.arrays import Floats, Jet, map_chunks
from trochplot.machine.profile import Machine
from trochplot.motion.motion_table import MotionTable

_TRIM_S = 0.1  # less would cost more acceleration, and more would miss fine loops
_STEP_S, _STEPS_A_PERIOD = 0.002, 16
_FEW_STEPS = 250
_JUMP_SHARE = 0.02  # of the acceleration limit


@dataclass(frozen=True)
class Shaper:
    """The shaper of one axis."""

    delays_s: tuple[float, ...] = (0.0,)  # their weighted mean is zero, so the axes stay in step
    weights: tuple[float, ...] = (1.0,)
    trim_s: float = _TRIM_S  # the second difference reaches this far each way,
    trim: float = 0.0  # and so much of it is taken off

    @classmethod
    def of(cls, frequency_hz: float | None, damping: float) -> "Shaper":
        if not frequency_hz:
            return cls()
        omega, root = math.tau * frequency_hz, math.sqrt(1 - damping**2)
        gap_s, first = math.pi / (omega * root), 1 / (1 + math.exp(-math.pi * damping / root))
        excess_s2 = first * (1 - first) * gap_s**2 / 2 - 1 / omega**2
        trim_s = max(_TRIM_S, 2 * gap_s)
        return cls(((first - 1) * gap_s, first * gap_s), (first, 1 - first), trim_s, excess_s2 / trim_s**2)

    def trimmed(self, plan: MotionTable) -> MotionTable:
        """The plan less its second difference, which fades in and out so that both ends stay at rest."""
        t = plan.times_s
        before, after = plan.at(t - self.trim_s), plan.at(t + self.trim_s)
        bend_mm = before.value + after.value - 2 * plan.positions_mm
        bend_mm_s = before.first + after.first - 2 * plan.speeds_mm_s
        rise, fall = (t / self.trim_s).clip(0, 1), ((t[-1] - t) / self.trim_s).clip(0, 1)
        up, down = rise**2 * (3 - 2 * rise), fall**2 * (3 - 2 * fall)
        fade, fading = up * down, 6 * (rise * (1 - rise) * down - fall * (1 - fall) * up) / self.trim_s
        return MotionTable(
            t,
            plan.positions_mm - self.trim * fade * bend_mm,
            plan.speeds_mm_s - self.trim * (fade * bend_mm_s + fading * bend_mm),
        )

    def averaged(self, plan: MotionTable, times_s: Floats) -> Floats:
        """The positions and, in a second row, the speeds."""
        copies = (plan.at(times_s - delay_s) for delay_s in self.delays_s)
        return np.asarray(
            sum(weight * np.vstack([one.value, one.first]) for weight, one in zip(self.weights, copies, strict=True))
        )


@dataclass(frozen=True)
class Shapers:
    """The shapers of a machine's X and Y."""

    machine: Machine
    axes: tuple[Shaper, ...]

    @classmethod
    def of(cls, machine: Machine, trims: bool) -> "Shapers":
        """Without trims the pen cuts bends a little, which does not matter to travel."""
        assert machine.resonance
        axes = (Shaper.of(frequency_hz, machine.resonance.damping) for frequency_hz in machine.resonance.frequencies_hz)
        return cls(machine, tuple(one if trims else replace(one, trim=0.0) for one in axes))

    @property
    def lead_s(self) -> float:
        """How long before the plan the motors start."""
        return -min(one.delays_s[0] for one in self.axes)

    @property
    def span_s(self) -> float:
        """How much longer than the plan they move."""
        return self.lead_s + max(one.delays_s[-1] for one in self.axes)

    @property
    def accel_share(self) -> float:
        """How much of its limit a plan may use, for the trim to fit in."""
        return 1 / (1 + 4 * max(abs(one.trim) for one in self.axes))

    def shaped(self, motion: Callable[[Floats], Jet[Floats]], knots_s: Floats) -> MotionTable:
        """The shaped form of the motors' motion from rest to rest, which is smooth between these times."""
        drive, duration_s = self.machine.rig.drive, float(knots_s[-1])
        times_s, to_axes = self._times_s(motion, knots_s), np.linalg.inv(drive)

        def sampled(time_s: Floats) -> Floats:
            at = motion(time_s)
            return np.stack([to_axes @ at.value, to_axes @ at.first])

        planned = map_chunks(
            sampled, inner_s := np.append(times_s[(times_s >= 0) & (times_s < duration_s)], duration_s)
        )
        planned[1][:, [0, -1]] = 0
        plan, rows = MotionTable(inner_s, *planned), []
        for axis, shaper in enumerate(self.axes):
            own = shaper.trimmed(plan.row(axis)) if shaper.trim else plan.row(axis)
            rows.append(map_chunks(partial(shaper.averaged, own), times_s))
        return MotionTable(times_s - times_s[0], *(drive @ np.stack(rows, axis=1)))

    def _times_s(self, motion: Callable[[Floats], Jet[Floats]], knots_s: Floats) -> Floats:
        """Times for the table, in the plan's own time. They are whole steps, but for the first and the last."""
        step_s = min([_STEP_S, *(2 * np.ptp(one.delays_s) / _STEPS_A_PERIOD for one in self.axes if one.weights[1:])])
        first_s, last_s = -self.lead_s, knots_s[-1] + self.span_s - self.lead_s
        if (last_s - first_s) / step_s < max(2 * knots_s.size, _FEW_STEPS):
            steps = np.arange(first_s // step_s, last_s / step_s)
        else:  # a slow pen or a long line needs them only at the plan's knots, and around each jump of acceleration
            accels = map_chunks(lambda time_s: motion(time_s).second, (knots_s[1:] + knots_s[:-1]) / 2)
            is_jump = (np.abs(np.diff(accels)) > _JUMP_SHARE * self.machine.motors.max_accel_mm_s2).any(axis=0)
            reach = math.ceil((self.span_s + max(one.trim_s for one in self.axes)) / step_s)
            blocks = np.unique(knots_s[np.concatenate([[True], is_jump, [True]])] / step_s // reach)
            near = reach * np.unique(blocks[:, None] + [-1, 0, 1])[:, None] + np.arange(reach)
            steps = np.union1d(near, np.round(knots_s / step_s))
        times_s = step_s * steps
        inside = (times_s > first_s + step_s / 2) & (times_s < last_s - step_s / 2) | (times_s == 0)
        return np.concatenate([[first_s], times_s[inside], [last_s]])
