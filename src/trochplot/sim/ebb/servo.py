"""The pen's servo: a pulse that slews toward its target, and a supply that times out."""

import math

from trochplot.sim.board import Board

_UNITS_PER_US = 12
_FRAME_S = 0.024


class Servo:
    def __init__(self, board: Board) -> None:
        self._board = board
        self.supplied = True  # by the motors' power supply
        self.reset()

    def reset(self) -> None:
        """The pulse says up, but the servo has no power until the first SP, so the pen stays where it is."""
        self.settings = {4: 22565, 5: 15302, 11: 400, 12: 400}  # by SC's numbers: up, down, and the rate to each
        self.timeout_ms = 60_000
        self.is_up = True
        self.next_s = self._off_s = math.inf
        self._on = False
        self._pulse = self._target = self.settings[4]
        self._rate = 0

    @property
    def on(self) -> bool:
        return self._on and self._board.now_s < self._off_s

    def switch(self, on: bool) -> None:
        """A countdown that is under way goes on."""
        if self._off_s <= self._board.now_s:
            self._off_s = math.inf
        self._on = on
        self.follow_pulse()

    def wake(self) -> None:
        self._off_s = self._board.now_s + self.timeout_ms / 1000 if self.timeout_ms else math.inf
        self.switch(True)

    def aim(self, target: int, rate: int) -> None:
        self._target, self._rate, self.is_up = target, rate, target == self.settings[4]
        # The wait for the first frame is part of the pen's travel_s, which is timed from the command.
        self.next_s = min(self.next_s, self._board.now_s)

    def next_frame(self) -> None:
        way = self._target - self._pulse
        self._pulse += max(-self._rate, min(way, self._rate)) if self._rate else way
        self.next_s = math.inf if self._pulse == self._target else self.next_s + _FRAME_S
        self.follow_pulse()

    def follow_pulse(self) -> None:
        if self.on and self.supplied:
            self._board.carriage.command_servo(self._pulse / _UNITS_PER_US, self._board.now_s)
