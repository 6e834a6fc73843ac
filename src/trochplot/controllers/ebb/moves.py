"""Samples a plan into the EiBotBoard's timed moves. The board has no planner, so it does just what they say.

A straight move of duration T cuts a·T²/8 off a path with the acceleration a. So moves shorten where the plan
accelerates hard, and stay long elsewhere, where they give a late host more time. Their ends are pushed outwards by
half of what they cut off, so that they straddle the path.

Moves are made as they are sent, so a long job takes no memory.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from trochplot.controllers.program import Program, on_steps, periods_in, phase_ends_mm, require_one_pen, stray_warning
from trochplot.core.arrays import Floats, chunks, interval_of, map_chunks, padded, running_total
from trochplot.drawing.layout import rounded_down
from trochplot.machine.pen import ServoLift
from trochplot.machine.profile import Machine
from trochplot.motion.phases import PenMove, Phase, Stroke, Trajectory, Travel
from trochplot.motion.plan import Plan

_SHORTEST_MS = 7  # firmware 2 takes up to that long to read a move, so shorter ones would have gaps between them
_STRAY_STEPS = 0.9  # of the pen from the path, before rounding
_STRADDLED = 0.5  # the share of a move's sagitta that is left on either side of the path
_JUMP_SHARE = 0.5  # of the speed of a safe dead stop, by which one move may differ from the last
_MOVES_AT_ONCE = 256  # so few are made in much less time than one takes to run
_BRAKING_STEP_S = 0.0005
_LONGEST_BRAKING = 8  # times that of a straight move; a bend may leave nothing to brake with for a while
_UNITS_PER_US = 12  # of a servo's pulse
_CHANNEL_MS = 3  # the board pulses its channels in turn, and moves each by its rate once a round
_SERVO_PINS, _SERVO_CHANNELS = {"standard": 1, "brushless": 2}, {"standard": 8, "brushless": 1}  # the pins of port B


@dataclass(frozen=True, eq=False)
class Move:
    """One command for the board's queue."""

    line: str
    duration_s: float
    speed_mm_s: float  # of the faster motor
    end_s: float  # in the program's timing
    end_mm: Floats  # of the motors


@dataclass(frozen=True, eq=False)
class _Subdivision:
    """How one phase is cut into moves."""

    duration_ms: int
    count: int
    times_ms: Floats
    counts: Floats  # how many moves have run at those times, with fractions

    def edges_ms(self, first: int, last: int) -> Floats:
        """When the moves with these numbers start. The one after the last starts at the end of the phase."""
        numbers = np.arange(first, last + 1).clip(0, self.count)
        return np.asarray(np.round(np.interp(numbers * self.counts[-1] / self.count, self.counts, self.times_ms)))


@dataclass(frozen=True, eq=False)
class MoveProgram(Program):
    """The moves for one pen. Its arrays have an entry for each phase of the plan."""

    plan: Plan
    cuts: tuple[_Subdivision, ...]

    def least_plan_s(self, time_s: float) -> float:
        """How much of the plan is done. Each phase runs at the plan's pace, and then waits out its last move."""
        n = int(interval_of(self.times_s, np.array([time_s]))[0])
        return float(min(self.plan_times_s[n] + time_s - self.times_s[n], self.plan_times_s[n + 1]))

    def moves(self) -> Iterator[Move]:
        machine = self.machine
        for phase, cut, start_s in zip(self.plan.phases, self.cuts, self.times_s, strict=False):
            for part in chunks(cut.count, _MOVES_AT_ONCE):
                edges_ms = cut.edges_ms(part.start - 1, part.stop + 1)  # a neighbour's sagitta moves an end too
                since_s = np.minimum(edges_ms / 1000, phase.duration_s)
                motor_path_mm = _straddling_mm(phase, since_s, machine)[:, 1:-1]
                moves = _moves(machine, motor_path_mm, np.diff(edges_ms[1:-1]), start_s + edges_ms[2:-1] / 1000)
                if isinstance(phase, PenMove) and not part.start:
                    wait = next(moves)
                    line = pen_line(machine, phase.down, round(1000 * wait.duration_s))
                    yield Move(line, wait.duration_s, 0.0, wait.end_s, wait.end_mm)
                yield from moves

    def braking(self, after: Move) -> Iterator[Move]:
        """The moves that come to rest on the path, after one of the program's own.

        They slow the plan's clock to a pace s. Over a time dt of the plan, s² can fall by 2·dt times the acceleration
        that the tightest motor has to spare, over that motor's speed.
        """
        machine, n = self.machine, int(interval_of(self.times_s, np.array([after.end_s + 1e-6]))[0])
        phase, start_s = self.plan.phases[n], after.end_s - self.times_s[n]
        if not isinstance(phase, Trajectory) or not 1e-6 < start_s < phase.duration_s:
            return
        end_s = min(phase.duration_s, start_s + _LONGEST_BRAKING * machine.motors.braking_s)
        since_s = np.arange(start_s, end_s + _BRAKING_STEP_S, _BRAKING_STEP_S).clip(max=end_s)
        motion = phase.motion(since_s)
        per_speed = 2 * _BRAKING_STEP_S / np.maximum(np.abs(motion.first), 1e-9)
        spare, used = machine.motors.max_accel_mm_s2 * per_speed, -np.sign(motion.first) * motion.second * per_speed
        squares, steps_s = [1.0], []
        for spare_x, spare_y, used_x, used_y in np.vstack([spare, used]).T[:-1].tolist():
            fall = min(spare_x - squares[-1] * used_x, spare_y - squares[-1] * used_y)
            steps_s.append(_BRAKING_STEP_S * squares[-1] / max(fall, squares[-1]))  # the last ends where s is 0
            squares.append(max(squares[-1] - max(fall, 0), 0))
            if not squares[-1]:
                break
        paces, move_ms = np.sqrt(squares), int(_moves_ms(phase, machine.motors.max_accel_mm_s2, machine)[0])
        times_s = running_total(2 * np.array(steps_s) / (paces[1:] + paces[:-1]))
        edges_ms = move_ms * np.arange(periods_in(times_s[-1], move_ms / 1000) + 1.0)
        ends_s = np.interp(edges_ms / 1000, times_s, start_s + running_total(np.array(steps_s))).clip(max=end_s)
        ends_mm = _straddling_mm(phase, np.append(ends_s, ends_s[-1]), machine)[:, 1:-1]
        yield from _moves(machine, np.hstack([after.end_mm, ends_mm]), np.diff(edges_ms), self.times_s[n] + ends_s[1:])


def encode(plan: Plan) -> MoveProgram:
    require_one_pen(plan)
    machine = plan.machine
    cuts = tuple(_subdivided(phase, machine) for phase in plan.phases)
    times_s = running_total(np.array([cut.duration_ms for cut in cuts])) / 1000
    motor_path_mm = on_steps(np.hstack([plan.start_mm, phase_ends_mm(plan.phases)]), machine)
    most_mm_s2 = (1000 * _accurate_s(np.ones((2, 1)), machine)[0] / _SHORTEST_MS) ** 2
    advice = f"lower the motors' max_accel_mm_s2 to {rounded_down(most_mm_s2, 2):g}"
    warning = stray_warning(plan, _SHORTEST_MS / 1000, advice, _STRADDLED)
    return MoveProgram(machine, times_s, plan.edges_s, motor_path_mm, plan, cuts, warning=warning)


def pen_line(machine: Machine, down: bool, wait_ms: int) -> str:
    """The queued command that moves the pen. It names the pin, for a NextDraw has a switch on the default one."""
    assert isinstance(machine.pen, ServoLift)
    return f"SP,{int(not down)},{wait_ms},{_SERVO_PINS[machine.pen.servo]}"


def set_up_lines(machine: Machine, down_value: float) -> list[str]:
    """The commands that set the servo's pulses, their period and their rates, which another program may have set."""
    pen = machine.pen
    assert isinstance(pen, ServoLift)
    channels, rate = _SERVO_CHANNELS[pen.servo], 0  # which means at once
    if pen.lowering_s:
        rounds = max(math.floor(1000 * pen.lowering_s / (channels * _CHANNEL_MS) + 1e-9), 1)
        rate = math.ceil(_UNITS_PER_US * abs(pen.up_value - pen.down_value) / rounds)
    up, down = (round(_UNITS_PER_US * value) for value in (pen.up_value, down_value))
    settings = {8: channels, 9: _CHANNEL_MS, 4: up, 5: down, 11: 0, 12: rate}
    return [f"SC,{key},{value}" for key, value in settings.items()]


def _subdivided(phase: Phase, machine: Machine) -> _Subdivision:
    duration_ms = periods_in(phase.duration_s, 0.001)
    if duration_ms or isinstance(phase, PenMove):
        duration_ms = max(duration_ms, _SHORTEST_MS)
    times_s, moves_ms = np.array([0, phase.duration_s]), np.array([float(machine.ebb.move_ms)])
    if isinstance(phase, Trajectory) and duration_ms:
        times_s = phase.law.times_s
        accels_mm_s2 = map_chunks(lambda at_s: phase.motion(at_s).second, (times_s[1:] + times_s[:-1]) / 2)
        moves_ms = map_chunks(partial(_moves_ms, phase, machine=machine), accels_mm_s2)
    times_ms = np.append(1000 * times_s[:-1], duration_ms)
    counts = running_total(np.diff(times_ms) / moves_ms)
    return _Subdivision(duration_ms, min(math.ceil(counts[-1] - 1e-6), duration_ms // _SHORTEST_MS), times_ms, counts)


def _moves_ms(phase: Phase, accels_mm_s2: Floats, machine: Machine) -> Floats:
    """How long moves may be at these accelerations of the motors. Travel is straight, so it has nothing to cut off."""
    controller, accels_mm_s2 = machine.ebb, np.abs(accels_mm_s2) + 1e-9
    longest_s = _JUMP_SHARE * controller.dead_stop_mm_s / accels_mm_s2.max(axis=0)
    if not isinstance(phase, Travel):
        longest_s = np.minimum(longest_s, _accurate_s(accels_mm_s2, machine))
    return np.asarray(np.clip(1000 * longest_s, _SHORTEST_MS, controller.move_ms))


def _accurate_s(accels_mm_s2: Floats, machine: Machine) -> Floats:
    """The longest moves that keep to the path at these accelerations of the motors."""
    on_paper_mm_s2 = np.abs(machine.pen_at(accels_mm_s2) - machine.pen_at(np.zeros((2, 1))))  # a gantry is linear
    return np.asarray(np.sqrt(8 * _STRAY_STEPS * machine.step_mm / _STRADDLED / on_paper_mm_s2))


def _straddling_mm(phase: Phase, times_s: Floats, machine: Machine) -> Floats:
    """Where moves between these times end, on whole steps. An end beside a move of no duration stays on the path."""
    ends_mm, middles_mm = (phase.motion(at_s).value for at_s in (times_s, (times_s[1:] + times_s[:-1]) / 2))
    if isinstance(phase, Stroke):
        sagittas_mm = np.pad(middles_mm - (ends_mm[:, 1:] + ends_mm[:, :-1]) / 2, ((0, 0), (1, 1)))
        lasts = padded(np.diff(times_s)) > 0
        ends_mm = ends_mm + _STRADDLED * (sagittas_mm[:, 1:] + sagittas_mm[:, :-1]) / 2 * (lasts[1:] & lasts[:-1])
    return on_steps(ends_mm, machine)


def _moves(machine: Machine, motor_path_mm: Floats, durations_ms: Floats, ends_s: Floats) -> Iterator[Move]:
    steps = np.round(np.diff(motor_path_mm) * machine.motors.steps_per_mm).astype(int).T.tolist()
    speeds_mm_s = (1000 * np.abs(np.diff(motor_path_mm)).max(axis=0) / durations_ms).tolist()
    for n, ((first, second), ms) in enumerate(zip(steps, durations_ms.astype(int).tolist(), strict=True)):
        end_mm = motor_path_mm[:, n + 1, None]
        yield Move(f"SM,{ms},{first},{second}", ms / 1000, speeds_mm_s[n], float(ends_s[n]), end_mm)
