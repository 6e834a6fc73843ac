"""The firmware's commands and states, from one reset to the next."""

import math
import struct
from collections.abc import Iterator

from trochplot.sim.native.motion import MOST_STEPS_A_SLICE, STILL, MotorPath, Vector, pen_move

IDLE, HELD, LOWERING, RUNNING, LIFTING = range(5)
READY, QUEUE_LOW, SILENCE, HOLD_BUTTON, HOST, SWITCH, STOP_BUTTON = range(1, 8)
STOP_PRESSED, HOLD_PRESSED, RESUME_PRESSED = 8, 16, 32

_QUERY, _HOLD, _PLACE, _BEGIN, _SEGMENTS, _GO = range(1, 7)
_MALFORMED, _WRONG_STATE, _OUT_OF_RANGE, _NO_ROOM = range(1, 5)
_LOST = 2
_CAPACITY, _SILENCE_SLICES = 192, 488
_SHORTEST_PULSE_TICKS, _LONGEST_PULSE_TICKS = 25, 163


class Firmware:
    """The firmware's state machine: it takes messages and the passing of time slices, and gives moves and reports."""

    def __init__(self, servo_ticks: int | None) -> None:
        """Starts idle. servo_ticks is where a servo was last placed, which the board remembers."""
        self.state, self.reason, self.trust = IDLE, 0, 0
        self.servo_ticks = servo_ticks
        self.steps = [0.0, 0.0, float(servo_ticks or 0)]
        self._path = MotorPath()
        self._expected = self._tag = self._refusal = self._inputs = self._watched = self._silent_slices = 0
        self._switched_at, self._resume_wanted = [0, 0], False
        self._unit_steps = self._most_steps = self._pen_up = self._pen_when_held = 0.0
        self._pen_slices = 0, 0
        self._pen_moves: Iterator[Vector] = iter(())

    def execute(self, message: bytes) -> None:
        command, number = struct.unpack_from("<BH", message)
        self._silent_slices = 0
        if command in (_QUERY, _HOLD):
            self._tag = number
            if command == _HOLD:
                self._hold(HOST)
                self._refusal = 0
        elif number == self._expected:
            performers = {_PLACE: self._place, _BEGIN: self._begin, _SEGMENTS: self._add, _GO: self._go}
            try:
                self._refusal = performers[command](message[3:])
            except (KeyError, struct.error):
                self._refusal = _MALFORMED
            self._expected = (self._expected + (not self._refusal)) % 2**16

    def report(self) -> bytes:
        x, y, pen = (round(256 * steps) for steps in self.steps)
        has_servo, room = self.servo_ticks is not None, _CAPACITY - len(self._path.queue)
        states = self._refusal, self.state, self.reason, self.trust, self._inputs, has_servo, room
        places = (x >> 8) % 2**32, x % 256, (y >> 8) % 2**32, y % 256, *(n % 2**32 for n in (pen, *self._switched_at))
        return struct.pack("<cBHH7BIIBIB3I", b"T", 1, self._tag, self._expected, *states, self._path.played, *places)

    def next_slice(self, inputs: int) -> Vector:
        """Runs one time slice with these switch and button bits, and returns how far the three axes move in it."""
        self._watch(inputs)
        moved: Vector | None = STILL
        if self.state == RUNNING:
            moved = self._run()
        elif self.state in (LOWERING, LIFTING) and (moved := next(self._pen_moves, None)) is None:
            self.state = RUNNING if self.state == LOWERING else HELD
        self.steps = [here + way for here, way in zip(self.steps, moved or STILL, strict=True)]
        return moved or STILL

    def _run(self) -> Vector:
        path = self._path
        self._hold(SILENCE if self._silent_slices > _SILENCE_SLICES else QUEUE_LOW if path.is_low else 0)
        if self.reason and not path.pace:
            self.state, self._pen_when_held = LIFTING, self.steps[2]
            self._pen_moves = pen_move(self._pen_up - self.steps[2], *self._pen_slices)
        elif path.is_over:
            self.state = IDLE
        else:
            moved = path.play(braking=bool(self.reason))
            if not path.queue:
                self.trust, path.pace = _LOST if path.pace and not path.is_over else self.trust, 0
            return moved
        return STILL

    def _watch(self, inputs: int) -> None:
        self._inputs, self._silent_slices = inputs, self._silent_slices + 1
        if inputs & self._watched & 7 and self.state == RUNNING and self.reason < SWITCH:
            self._switched_at = [math.floor(steps) for steps in self.steps[:2]]
            self._hold(SWITCH)
        if inputs & (STOP_PRESSED | HOLD_PRESSED):
            self._hold(STOP_BUTTON if inputs & STOP_PRESSED else HOLD_BUTTON)
        may_resume = self.reason == HOLD_BUTTON and not inputs & HOLD_PRESSED
        self._resume_wanted = may_resume and (self._resume_wanted or bool(inputs & RESUME_PRESSED))
        if self._resume_wanted:
            self._go(bytes([HOLD_BUTTON]))

    def _hold(self, reason: int) -> None:
        if self.state != IDLE:
            self.reason = max(self.reason, reason)

    def _place(self, payload: bytes) -> int:
        *fine_steps, is_servo, trust = struct.unpack("<3i2B", payload)
        if self.state not in (IDLE, HELD):
            return _WRONG_STATE
        if trust > _LOST:
            return _OUT_OF_RANGE
        self.steps = [count / 256 for count in fine_steps]
        ticks = min(max(fine_steps[2] >> 8, _SHORTEST_PULSE_TICKS), _LONGEST_PULSE_TICKS)
        self.servo_ticks = ticks if is_servo else None
        self.state, self.reason, self.trust = IDLE, 0, trust
        return 0

    def _begin(self, payload: bytes) -> int:
        total, *limits, period, unit, reserve, watched, pen_up, lift, settle = struct.unpack("<I3H4Bi2H", payload)
        if self.state not in (IDLE, HELD):
            return _WRONG_STATE
        if period > 7 or unit > 8 or reserve >= _CAPACITY or settle > 65_527:
            return _OUT_OF_RANGE
        self._unit_steps, self._most_steps = 2**unit / 256, MOST_STEPS_A_SLICE * 2**period
        self._path = MotorPath(total, 2**period, [limit * self._unit_steps for limit in limits], reserve)
        self._watched, self._pen_up, self._pen_slices = watched, pen_up / 256, (lift, settle)
        self.state, self.reason, self._pen_when_held = HELD, READY, self.steps[2]
        return 0

    def _add(self, payload: bytes) -> int:
        segments = [[count * self._unit_steps for count in one] for one in struct.iter_unpack("<3h", payload)]
        if not segments:
            return _MALFORMED
        if self.state == IDLE:
            return _WRONG_STATE
        if len(segments) > min(_CAPACITY - len(self._path.queue), self._path.unsent):
            return _NO_ROOM
        if any(abs(steps) > self._most_steps for segment in segments for steps in segment):
            return _OUT_OF_RANGE
        self._path.queue += segments
        return 0

    def _go(self, payload: bytes) -> int:
        if struct.unpack("B", payload) == (self.reason,) and self.state == HELD:
            way = self._pen_when_held - self.steps[2]
            self._pen_moves = pen_move(way, *self._pen_slices) if abs(way) > 1e-6 else iter(())
            self.state, self.reason = LOWERING, 0
        return 0
