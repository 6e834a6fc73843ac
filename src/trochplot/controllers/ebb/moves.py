"""Samples a plan into the EiBotBoard's timed moves. The board has no planner, so it does just what they say."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trochplot.controllers.program import Program
from trochplot.controllers.sampling import on_steps, periods_in, require_no_longer, require_one_pen
from trochplot.core.arrays import Floats, map_chunks, running_total
from trochplot.machine.profile import Machine
from trochplot.motion.phases import PenMove, Phase
from trochplot.motion.plan import Plan

_MOST_MOVES = 10_000_000
_BRAKING_STEP_S = 0.0005
_LONGEST_BRAKING = 8  # times that of a straight move; a bend may leave nothing to brake with for a while


@dataclass(frozen=True)
class Move:
    line: str
    duration_s: float
    speed_mm_s: float = 0.0  # of the faster motor


@dataclass(frozen=True, eq=False)
class MoveProgram(Program):
    """Every command lasts as long, so that the board's queue spans a known time."""

    plan: Plan
    pen_moves: dict[int, bool]  # by number, and whether it goes down

    @property
    def count(self) -> int:
        return self.times_s.size - 1

    def move(self, n: int) -> Move:
        if n in self.pen_moves:
            return Move(pen_line(self.machine, self.pen_moves[n]), self.machine.ebb.move_ms / 1000)
        return _move(self.machine, self.track_mm[:, n], self.track_mm[:, n + 1])

    def braking(self, n: int) -> Iterator[tuple[Move, float]]:
        """MoveProgram that stop on the path after those before number n, each with the program's time at its end.

        They slow the plan's clock to a pace s. Over a time dt of the plan, s² can fall by 2·dt times the acceleration
        that the tightest motor has to spare, over that motor's speed.
        """
        machine, plan, start_s = self.machine, self.plan, float(self.plan_times_s[n])
        phase = plan.phase_number_at(start_s)
        longest_s = _LONGEST_BRAKING * machine.motors.braking_s
        end_s = min(plan.edges_s[phase + 1], start_s + longest_s)
        since_s = np.arange(start_s, end_s + _BRAKING_STEP_S, _BRAKING_STEP_S).clip(max=end_s) - plan.edges_s[phase]
        motion = plan.phases[phase].motion(since_s)
        per_speed = 2 * _BRAKING_STEP_S / np.maximum(np.abs(motion.first), 1e-9)
        spare, used = machine.motors.max_accel_mm_s2 * per_speed, -np.sign(motion.first) * motion.second * per_speed
        squares = [1.0]
        for spare_x, spare_y, used_x, used_y in np.vstack([spare, used]).T[:-1].tolist():
            fall = min(spare_x - squares[-1] * used_x, spare_y - squares[-1] * used_y)
            squares.append(max(squares[-1] - max(fall, 0), 0))
            if not squares[-1]:
                break
        paces, move_s = np.sqrt(squares), machine.ebb.move_ms / 1000
        times_s = running_total(2 * _BRAKING_STEP_S / (paces[1:] + paces[:-1]))
        ends_s = np.interp(move_s * np.arange(1, times_s[-1] / move_s + 1), times_s, since_s[: paces.size])
        track_mm = np.column_stack([self.track_mm[:, n], _track_mm(plan.phases[phase], ends_s, machine)])
        for before, after, at_s in zip(track_mm.T, track_mm.T[1:], ends_s, strict=False):
            yield _move(machine, before, after), float(self.times_s[n] + at_s - since_s[0])


def encode(plan: Plan) -> MoveProgram:
    machine, move_s = plan.machine, plan.machine.ebb.move_ms / 1000
    require_one_pen(plan)
    require_no_longer(plan.duration_s, _MOST_MOVES * move_s)
    plan_times_s, track_mm = [np.zeros(1)], [_track_mm(plan.phases[0], np.zeros(1), machine)]
    pen_moves, count = {}, 0
    for phase, start_s in zip(plan.phases, plan.edges_s, strict=False):
        moves = periods_in(phase.duration_s, move_s)
        if isinstance(phase, PenMove):
            pen_moves[count], moves = phase.down, max(moves, 1)
        since_s = np.minimum(move_s * np.arange(1, moves + 1), phase.duration_s)
        plan_times_s.append(start_s + since_s)
        track_mm.append(_track_mm(phase, since_s, machine))
        count += moves
    times_s = move_s * np.arange(count + 1, dtype=np.float64)
    return MoveProgram(machine, times_s, np.concatenate(plan_times_s), np.hstack(track_mm), plan, pen_moves)


def pen_line(machine: Machine, down: bool) -> str:
    return f"SP,{int(not down)},{machine.ebb.move_ms}"


def _track_mm(phase: Phase, times_s: Floats, machine: Machine) -> Floats:
    return on_steps(map_chunks(lambda at_s: phase.motion(at_s).value, times_s), machine)


def _move(machine: Machine, before_mm: Floats, after_mm: Floats) -> Move:
    way_mm, move_ms = after_mm - before_mm, machine.ebb.move_ms
    first, second = np.round(way_mm * machine.motors.steps_per_mm[:, 0]).astype(int)
    return Move(f"SM,{move_ms},{first},{second}", move_ms / 1000, 1000 * float(np.abs(way_mm).max()) / move_ms)
