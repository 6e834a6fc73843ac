"""The pen's servo: a pulse on one pin that slews toward its target, and a supply that times out."""

import math

from trochplot.machine.pen import ServoLift
from trochplot.sim.board import Board

_UNITS_PER_US = 12
_DEFAULT_PIN, _BRUSHLESS_PIN = 1, 2  # of port B; the supply that times out is the default one's
_MOST_CHANNELS, _LONGEST_CHANNEL_MS = 8, 6


class Servo:
    """The servo output, and the pen that follows it while it has both power and pulses."""

    def __init__(self, board: Board) -> None:
        self._board = board
        pen = board.machine.pen
        self._wired_to = _BRUSHLESS_PIN if isinstance(pen, ServoLift) and pen.servo == "brushless" else _DEFAULT_PIN
        self.supplied = True  # by the motors' power supply
        self.reset()

    def reset(self) -> None:
        """Restores the defaults. The pulse says up, but with no power until the first SP the pen stays where it is."""
        # By SC's numbers: up and down, the channels and the milliseconds for each, and the rates up and down.
        self.settings = {4: 22565, 5: 15302, 8: _MOST_CHANNELS, 9: 3, 11: 400, 12: 400}
        self.pin = self._pulsed_pin = _DEFAULT_PIN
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
        """Switches the servo's power. A countdown that is under way goes on."""
        if self._off_s <= self._board.now_s:
            self._off_s = math.inf
        self._on = on
        self.follow_pulse()

    def wake(self) -> None:
        self._off_s = self._board.now_s + self.timeout_ms / 1000 if self.timeout_ms else math.inf
        self.switch(True)

    def choose_pin(self, pin: int | None) -> None:
        """Picks an SP's pin, or the default for None. A change of pin ends the pulses on the last one at once."""
        pin = _DEFAULT_PIN if pin is None or pin > 7 else pin
        if pin != self.pin:
            self.pin, self._pulse, self.next_s = pin, 0, math.inf

    def aim(self, target: int, rate: int, pin: int) -> None:
        """Starts the pulse slewing toward a target. A pin that had no pulses starts on it, whatever the rate."""
        self._pulse, self._pulsed_pin = (pin == self._pulsed_pin and self._pulse) or target, pin
        self._target, self._rate, self.is_up = target, rate, target == self.settings[4]
        # The wait for the first frame is part of the pen's travel_s, which is timed from the command.
        self.next_s = min(self.next_s, self._board.now_s)

    def next_frame(self) -> None:
        way = self._target - self._pulse
        self._pulse += max(-self._rate, min(way, self._rate)) if self._rate else way
        frame_ms = max(min(self.settings[8], _MOST_CHANNELS), 1) * max(min(self.settings[9], _LONGEST_CHANNEL_MS), 1)
        self.next_s = math.inf if self._pulse == self._target else self.next_s + frame_ms / 1000
        self.follow_pulse()

    def follow_pulse(self) -> None:
        has_power = self.supplied and (self.on or self._wired_to != _DEFAULT_PIN)
        if has_power and self._pulse and self._pulsed_pin == self._wired_to:
            self._board.carriage.command_servo(self._pulse / _UNITS_PER_US, self._board.now_s)
