"""Plays segments on the board and watches it meanwhile, for drawing and for homing."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from trochplot.controllers.link import SILENCE_S, restart_error, silent_error
from trochplot.controllers.native import frames
from trochplot.controllers.native.frames import FRAME_SEGMENTS, Command, Reason, Report, State
from trochplot.controllers.native.link import Link
from trochplot.controllers.native.segments import Segments, travel
from trochplot.controllers.pose import placing
from trochplot.controllers.script import ON_HOLD, Script, Watchdog
from trochplot.controllers.session import Trust
from trochplot.core.arrays import Floats
from trochplot.core.errors import Interrupted, MachineError
from trochplot.machine.pen import ServoLift
from trochplot.machine.profile import Machine

_DROPPED = "The board dropped the job", "check that no other program is using the port"
_CAUGHT_UP = "The board ran short of moves, so it stopped and lifted the pen. It goes on from the same point."
_NOTICES = {Reason.QUEUE_LOW: _CAUGHT_UP, Reason.SILENCE: _CAUGHT_UP, Reason.HOLD_BUTTON: ON_HOLD}
_BRAKING_MM = 1.0  # past the switch, on the quick approach
_REACTION_S = 0.022  # the board debounces a switch, and plays the slices that it has prepared
_BACK_OFF_MM, _BACK_OFFS = 3.0, 8
_CREEP_MM = 3 * _BACK_OFF_MM  # the longest slow approach
_SLOW_STEPS_S = 240.0  # half a step between two looks at the switch
_SPARE = 1.1  # of a joint's travel


class Player:
    """The driver of the board's motion: it sets the position, streams segments and finds the switches."""

    def __init__(
        self, link: Link, machine: Machine, notify: Callable[[str], None], check_cancel: Callable[[], None]
    ) -> None:
        self.link, self.machine = link, machine
        self.trust = Trust.FRESH  # what the board was last told of its position
        self.pen_steps = 0.0  # where the pen last was, before any restart
        # The time in which the board lifts the pen and lowers it again.
        self.pen_cycle_s = 4 * machine.pen.move_s(down=True) + 2 * machine.pen.settle_s
        self._notify, self._check_cancel = notify, check_cancel

    @property
    def report(self) -> Report:
        assert self.link.report
        return self.link.report

    @property
    def has_restarted(self) -> bool:
        is_fresh = self.link.report is not None and self.link.report.trust == Trust.FRESH
        return self.link.is_out_of_sync or (is_fresh and self.trust != Trust.FRESH)

    def place(self, steps: Floats, trust: Trust) -> Script[None]:
        """Tells the board where it is. Nothing moves, but a servo goes to its place."""
        if np.abs(steps).max() > frames.FARTHEST_PLACE_STEPS:
            cause = "The board has counted too many steps"
            raise MachineError(cause, f"reset it, and {placing(self.machine)}", code="position-lost")
        if self.trust == Trust.KNOWN:  # so that a loss which is asked for is not taken for an accident
            self.trust = trust
        yield from self._command(Command.PLACE, frames.place(steps, isinstance(self.machine.pen, ServoLift), trust))
        self.trust, self.pen_steps = trust, float(steps[2])

    def play(
        self, segments: Segments, watched: int = 0, on_progress: Callable[[float, float], None] | None = None
    ) -> Script[None]:
        """Streams segments until all are played, or a watched switch has stopped the motors.

        on_progress gets the seconds that are played, and those that are sent.
        """
        link, count = self.link, len(segments.distances)
        if not count:
            return
        self.pen_cycle_s = 2 * sum(segments.lifting_s)
        yield from self._command(Command.BEGIN, segments.beginning(watched))
        sent, played, reason, watchdog = 0, 0, self.report.reason, Watchdog(link.clock, "got no further")
        while (report := self.report).state != State.IDLE and not (report.is_still and report.reason == Reason.SWITCH):
            if report.reason == Reason.STOP_BUTTON:
                raise Interrupted("The stop button was pressed.")
            if report.reason != reason and report.reason in _NOTICES:
                self._notify(_NOTICES[report.reason])
            reason, is_held = report.reason, report.reason == Reason.HOLD_BUTTON
            if not played <= report.played <= sent:
                raise MachineError(*_DROPPED, code="board-busy")
            played = report.played
            watchdog.check(played, is_held, self.pen_cycle_s)

            while sent < count and link.room >= (size := min(FRAME_SEGMENTS, count - sent)):
                link.send(Command.SEGMENTS, segments.payload(sent, sent + size), size)
                sent += size
            if on_progress:
                on_progress(played * segments.period_s, sent * segments.period_s)
            if report.state == State.HELD and not is_held and link.all_confirmed:  # then the queue is full
                link.send(Command.GO, bytes([report.reason]))
            yield from self._turn()
        if report.state == State.IDLE and report.played != count:
            raise MachineError(*_DROPPED, code="board-busy")

    def home(self) -> Script[None]:
        """Homes X, which then waits at zero, and then Y. The pen must be up."""
        for joint in range(2):
            yield from self._home_joint(joint)
        yield from self.place(self.report.steps, Trust.KNOWN)

    def _home_joint(self, joint: int) -> Script[None]:
        """Finds a switch, quickly and then slowly. The board only plays moves and notes where the switch closed."""
        machine, bit, name = self.machine, 1 << joint, "XY"[joint]
        rig, steps_per_mm = machine.rig, machine.motors.steps_per_mm[:, 0]
        column = rig.drive[:, joint]
        belt_mm = np.abs(column).max()  # for one unit of the joint
        inwards = machine.switch_sides[joint] * column / belt_mm
        low, high = rig.travel[joint]

        def joint_at(steps: Floats) -> float:
            return float(np.linalg.solve(rig.drive, steps[:2] / steps_per_mm)[joint])

        def seek(distance_mm: float, speed_mm_s: float) -> Script[None]:
            for back_offs in count():
                if not self.report.inputs & bit:
                    break
                if back_offs == _BACK_OFFS:
                    raise MachineError(f"The {name} switch stays closed", "check its wiring", code="homing-failed")
                yield from self.play(travel(machine, -_BACK_OFF_MM * inwards))
            yield from self.play(travel(machine, distance_mm * inwards, speed_mm_s), watched=bit)
            if self.report.reason != Reason.SWITCH:
                cause = f"The {name} switch never closed"
                raise MachineError(cause, "check its wiring, and the motor's power", code="homing-failed")

        accel_mm_s2 = machine.motors.max_accel_mm_s2.min()
        quick_mm_s = accel_mm_s2 * (math.sqrt(_REACTION_S**2 + 2 * _BRAKING_MM / accel_mm_s2) - _REACTION_S)
        yield from seek(_SPARE * belt_mm * (high - low if high < math.inf else 360), quick_mm_s)
        yield from self.play(travel(machine, -(_BRAKING_MM + _BACK_OFF_MM / 2) * inwards))
        yield from seek(_CREEP_MM, min(_SLOW_STEPS_S / steps_per_mm.max(), quick_mm_s))

        report = self.report
        past = joint_at(report.steps) - joint_at(report.switched_at_steps)
        if abs(past) * belt_mm > _CREEP_MM:
            cause = f"The board puts the {name} switch where it has not been"
            raise MachineError(cause, "reset it, and home it again", code="homing-failed")
        place = machine.native.switches_at[joint] + past
        motors_mm = report.steps[:2] / steps_per_mm + (place - joint_at(report.steps)) * column
        yield from self.place(np.append(motors_mm * steps_per_mm, report.steps[2]), Trust.LOST)
        yield from self.play(travel(machine, -place * column))

    def _command(self, command: Command, payload: bytes) -> Script[None]:
        self.link.send(command, payload)
        deadline_s = self.link.now_s + SILENCE_S
        while not self.link.all_confirmed:
            yield from self._turn()
            if self.link.now_s > deadline_s:
                cause = f"The board took no command for {SILENCE_S:g} s"
                raise MachineError(cause, "check the cable", code="no-answer")

    def _turn(self) -> Script[None]:
        """Waits for one turn of the session, and raises if the board has failed or the job is cancelled."""
        link = self.link
        link.keep_alive()
        yield
        if self.has_restarted:
            raise restart_error()
        if self.trust != Trust.FRESH:
            self.pen_steps = float(self.report.steps[2])
        if link.refusal:
            cause = f"The board refused a command ({link.refusal.name.lower().replace('_', ' ')})."
            raise MachineError(cause, code="garbled")
        if link.silence_s > SILENCE_S:
            raise silent_error()
        if self.report.trust == Trust.LOST and self.trust == Trust.KNOWN and link.all_confirmed:
            cause = "The board had to stop without braking, so the motors may have lost steps."
            raise MachineError(cause, code="position-lost")
        self._check_cancel()
