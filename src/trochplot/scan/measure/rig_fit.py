"""Fits a rig's errors: finds the machine that would have turned the planned motor path into the ink that is there.

The ink does not say when it was drawn, so only a point's miss across the line counts. The method is point-to-line
iterative closest point (ICP): each round pairs the model's points with the nearest ink that runs their way, and takes
a Gauss-Newton step. The marks give a start near enough for those pairs to be right. The moment of a loss of steps is
no smooth unknown, so it is tried along the whole line.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.machine.kinematics.base import Kinematics
from trochplot.motion.plan import Plan
from trochplot.scan.imaging.registration import RegisteredScan
from trochplot.scan.measure.matching import Matcher, are_alongside, rms
from trochplot.scan.plane import across, normals_of, robust_weights

_INTERVAL_S, _MOST_TIMES, _MOST_SAMPLES = 0.004, 400_000, 6000
_ROUNDS, _CONVERGED_MM, _NUDGE = 25, 2e-4, 1e-5
_DAMPING = 1e-3  # keeps what the ink cannot tell as it is
_LOSS_PLACES, _LOST = 150, np.s_[-5:-3]
_MOST_LEFT = 0.5  # of the misses, that a loss of steps may leave


@dataclass(frozen=True, eq=False)
class CommandedMotion:
    """The planned motor path, sampled evenly along the ink in the order drawn."""

    motors: Jet[Floats]
    senses: Floats  # the way that each motor is going
    gone_mm: Floats  # and how far it has, since it last reversed
    points_mm: Points  # where the pen was to be
    along_mm: Floats

    @classmethod
    def of(cls, plan: Plan) -> Self:
        plan = plan.unshaped  # which is what the frame makes of the motors' motion
        samples = plan.sample(np.linspace(0, plan.duration_s, min(int(plan.duration_s / _INTERVAL_S), _MOST_TIMES)))
        motors_mm, numbers = samples.motors.value, np.arange(samples.time_s.size)
        ways = np.diff(motors_mm, prepend=motors_mm[:, :1])
        last_move = np.maximum.accumulate(np.where(np.abs(ways) > 1e-9, numbers, 0), axis=1)
        senses = np.sign(np.take_along_axis(ways, last_move, axis=1))
        last_turn = np.maximum.accumulate(np.where(np.diff(senses, prepend=0) != 0, numbers - 1, 0), axis=1)
        gone_mm = np.abs(motors_mm - np.take_along_axis(motors_mm, last_turn, axis=1))

        is_drawing = samples.pen_down & (np.abs(samples.pen.first) > 1e-6)
        along_mm = np.cumsum(np.abs(samples.pen.first) * is_drawing) * samples.time_s[1]
        n = np.unique(np.searchsorted(along_mm, np.linspace(0, along_mm[-1], _MOST_SAMPLES + 2)[1:-1]))
        motors = Jet(*(part[:, n] for part in samples.motors))
        return cls(motors, senses[:, n], gone_mm[:, n], samples.pen.value[n], along_mm[n])

    def drawn_by(self, rig: Kinematics, lost_mm: Floats | float = 0.0) -> Jet[Points]:
        """Where a rig would put the pen, which stands still until a reversed motor has taken up its backlash."""
        lag_mm = self.senses * np.minimum(self.gone_mm - rig.leads_mm, rig.leads_mm)
        return rig.to_pen(replace(self.motors, value=self.motors.value - lag_mm + lost_mm))


@dataclass(frozen=True, eq=False)
class RigFit:
    """A rig with its calibrated keys fitted, and how its drawing lies in the true frame."""

    commanded: CommandedMotion
    ink: Matcher
    planned: Kinematics
    values: Floats  # those keys' numbers in a row; then what each motor lost, a turn, and a shift in x and y
    loss_at: int = _MOST_SAMPLES  # the first of the commanded points that the loss concerns

    @classmethod
    def by_marks(cls, registered: RegisteredScan, plan: Plan) -> Self:
        """A first fit, which puts the marks where they are. However wrong the machine's scale, that is near the ink."""
        commanded, lines, to_true = CommandedMotion.of(plan), registered.lines, registered.to_true
        true_mm = to_true(lines.points_mm)
        ink = Matcher(true_mm, normals_of(to_true(lines.points_mm + 0.1j * lines.normals) - true_mm))
        rig, pivot_mm = plan.machine.rig, plan.machine.pivot_mm
        values = np.hstack([*(getattr(rig, key) for key in rig.calibrated), 0, 0, 0, pivot_mm.real, pivot_mm.imag])
        fit = cls(commanded, ink, rig, values)
        for _ in range(3):
            fit = fit._stepped(to_true(commanded.points_mm))
        return fit

    def fitted(self, least_mm: float) -> Self:
        """Fits the ink. It has one loss of steps only if that explains much, and moves the pen by over least_mm."""
        fit = self._converged()
        lossy = (one._with_loss_placed()._converged()._with_loss_placed()._converged() for one in (self, fit))
        best = min(lossy, key=lambda one: one.rms_mm)
        shift_mm = self.planned.leverage * np.hypot(*best.lost_mm)
        return best if best.rms_mm < _MOST_LEFT * fit.rms_mm and shift_mm > least_mm else fit

    @property
    def has_loss(self) -> bool:
        return self.loss_at < self.commanded.along_mm.size

    @cached_property
    def rig(self) -> Kinematics:
        numbers, update = iter(self.values.tolist()), dict[str, object]()
        for key in self.planned.calibrated:
            is_pair = isinstance(getattr(self.planned, key), tuple)
            update[key] = (next(numbers), next(numbers)) if is_pair else next(numbers)
        return self.planned.model_copy(update=update)

    @property
    def lost_mm(self) -> Floats:
        return self.values[_LOST]

    @property
    def turn(self) -> complex:
        """The direction of the rig's x in the true frame."""
        return complex(np.exp(1j * self.values[-3]))

    @property
    def rms_mm(self) -> float:
        """The RMS distance across the line from the model to the ink."""
        return rms(self._residuals_mm, self._are_usable)

    def quantile_mm(self, share: float) -> float:
        """The distance from the ink within which that share of the model's points lie."""
        return float(np.quantile(np.abs(self._targets_mm - self._pen.value), share))

    def _converged(self) -> Self:
        fit = self
        for _ in range(_ROUNDS):
            before, fit = fit, fit._stepped(fit._targets_mm)
            if np.abs(across(fit._pen.value - before._pen.value, fit._normals)).max() < _CONVERGED_MM:
                break
        return fit

    def _with_loss_placed(self) -> Self:
        """Moves the loss of steps to where the linearised model fits best."""
        count, everywhere = len(self._jacobian), replace(self, loss_at=0)._jacobian[:, _LOST]
        residuals_mm = self._residuals_mm + self._jacobian[:, _LOST] @ self.lost_mm

        jacobian = self._jacobian.copy(order="F")

        def trial(first: int) -> tuple[float, int, Floats]:
            jacobian[:first, _LOST], jacobian[first:, _LOST] = 0, everywhere[first:]
            changes = _damped_step(jacobian, residuals_mm, self._are_usable)
            return rms(residuals_mm - jacobian @ changes, self._are_usable), first, changes

        places = np.linspace(0, count, _LOSS_PLACES + 2)[1:-1].astype(int).tolist()
        _, first, changes = min(map(trial, places), key=lambda one: one[0])
        changes[_LOST] -= self.lost_mm
        return replace(self, values=self.values + changes, loss_at=first)

    @cached_property
    def _pen(self) -> Jet[Points]:
        is_after = np.arange(self.commanded.along_mm.size) >= self.loss_at
        pen = self.commanded.drawn_by(self.rig, np.outer(self.lost_mm, is_after))
        return Jet(self.turn * pen.value + complex(*self.values[-2:]), self.turn * pen.first, pen.second)

    @cached_property
    def _residuals_mm(self) -> Floats:
        return across(self._targets_mm - self._pen.value, self._normals)

    @cached_property
    def _are_usable(self) -> Floats:
        return are_alongside(self._targets_mm - self._pen.value, self._normals).astype(float)

    @cached_property
    def _normals(self) -> Points:
        return normals_of(self._pen.first)

    @cached_property
    def _targets_mm(self) -> Points:
        return self.ink.points_mm[self.ink.nearest(self._pen.value, self._normals)]

    @cached_property
    def _jacobian(self) -> Floats:
        """How far each of the values moves the pen sideways, a column for each, by finite differences."""
        nudged = (replace(self, values=self.values + nudge) for nudge in _NUDGE * np.eye(self.values.size))
        return np.array([across(one._pen.value - self._pen.value, self._normals) / _NUDGE for one in nudged]).T

    def _stepped(self, targets_mm: Points) -> Self:
        ways_mm = targets_mm - self._pen.value
        step = _damped_step(self._jacobian, across(ways_mm, self._normals), robust_weights(np.abs(ways_mm)))
        return replace(self, values=self.values + step)


def _damped_step(jacobian: Floats, residuals_mm: Floats, weights: Floats) -> Floats:
    """Solves for a weighted Gauss-Newton step, with scaled columns and a fixed Levenberg damping."""
    sizes = np.maximum(np.sqrt((jacobian**2).mean(axis=0)), 0.05)
    scaled = jacobian / sizes * weights[:, None]
    normal = scaled.T @ scaled + _DAMPING**2 * len(scaled) * np.eye(sizes.size)
    return np.asarray(np.linalg.solve(normal, scaled.T @ (residuals_mm * weights)) / sizes)
