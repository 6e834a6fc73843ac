"""A simulated EiBotBoard that keeps a record of its moves, and what can be read from that."""

import numpy as np

from bench.harness.judge import acceleration
from bench.harness.uno import Steps
from trochplot.machine.profile import Machine
from trochplot.sim.ebb.board import EbbBoard

_WINDOW_S = 0.025
_LIFT_STEPS = 1000


class RecordingBoard(EbbBoard):
    """An EiBotBoard that notes each command as it leaves the queue."""

    def __init__(self, machine: Machine) -> None:
        # For each command that has run: its start, its duration, both motors' steps, and whether the pen is down.
        self.played: list[tuple[float, float, int, int, bool]] = []
        self._last_entry = None
        super().__init__(machine)

    def _handle_event(self) -> None:
        super()._handle_event()
        if (entry := self._motion.running) and entry is not self._last_entry:
            self._last_entry = entry
            self.played.append((self.now_s, entry.duration_s, *entry.steps, self.carriage.touching))

    @property
    def commanded_s(self) -> float:
        """The time of all commands, if each followed the last with no gap."""
        return sum(duration_s for _, duration_s, *_ in self.played)

    @property
    def job_s(self) -> float:
        """The time from the start of the first command to the end of the last, with any gaps."""
        return sum(self.played[-1][:2]) - self.played[0][0]

    def steps(self) -> Steps:
        """The pulses of both motors as they were played. A third axis is at 0 while the pen is down, and else high."""
        starts_s, durations_s, *counts, is_down = np.array(self.played).T
        lifts = np.diff(np.where(is_down, 0, _LIFT_STEPS), prepend=0)
        pulses = [_pulses(starts_s, durations_s, one) for one in np.array(counts, dtype=int)]
        pulses.append((starts_s[lifts != 0], lifts[lifts != 0]))
        axes = np.repeat([0, 1, 2], [signs.size for _, signs in pulses])
        times_s, signs = (np.concatenate(some) for some in zip(*pulses, strict=True))
        times_s, axes, signs = (one[np.argsort(times_s, kind="stable")] for one in (times_s, axes, signs))
        return Steps(times_s, axes, signs, np.cumsum(signs * (axes == np.arange(3)[:, None]), axis=1))

    def peak_mm_s2(self, pen_down: bool) -> float:
        """The highest acceleration of a motor in the moves as they were commanded, read as for Grbl."""
        _, durations_s, *counts, is_down = np.array(self.played).T
        starts_s, peak = np.cumsum(durations_s) - durations_s, 0.0
        for steps in np.array(counts, dtype=int):
            pulses_s, signs = _pulses(starts_s, durations_s, steps)
            pulses = Steps(pulses_s, 0 * signs, signs, np.cumsum(signs)[None])
            times_s, readings = acceleration(pulses, 0, _WINDOW_S)
            counts_here = is_down[np.maximum(np.searchsorted(starts_s, times_s) - 1, 0)] == pen_down
            peak = max(peak, np.abs(readings[counts_here]).max())
        return float(peak / self.machine.motors.x.steps_per_mm)


def _pulses(starts_s: np.ndarray, durations_s: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The time and the sign of each of a motor's pulses, which are spread evenly over their move."""
    n = np.repeat(np.arange(steps.size), np.abs(steps))  # the move of each pulse
    shares = (np.arange(n.size) - (np.cumsum(np.abs(steps)) - np.abs(steps))[n] + 0.5) / np.abs(steps[n])
    return starts_s[n] + shares * durations_s[n], np.sign(steps[n])
