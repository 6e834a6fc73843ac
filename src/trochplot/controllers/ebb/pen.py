"""The EiBotBoard's commands for the pen's servo."""

import math
from typing import NamedTuple

from trochplot.machine.pen import ServoLift
from trochplot.machine.profile import Machine

_UNITS_PER_US = 12  # of a pulse
_CHANNEL_MS = 3  # the board pulses its channels in turn, and moves each by its rate once a round


class _Output(NamedTuple):
    pin: int  # of port B
    channels: int


_OUTPUTS = {"standard": _Output(pin=1, channels=8), "brushless": _Output(pin=2, channels=1)}


def pen_line(machine: Machine, down: bool, wait_ms: int) -> str:
    """The queued command that moves the pen. It names the pin, for a NextDraw has a switch on the default one."""
    return f"SP,{int(not down)},{wait_ms},{_OUTPUTS[_servo(machine).servo].pin}"


def set_up_lines(machine: Machine, down_value: float) -> list[str]:
    """The commands that set all that another program may have changed: the pulses, their period and their rates."""
    pen = _servo(machine)
    channels, rate = _OUTPUTS[pen.servo].channels, 0  # which means at once
    if pen.lowering_s:
        rounds = max(math.floor(1000 * pen.lowering_s / (channels * _CHANNEL_MS) + 1e-9), 1)
        rate = math.ceil(_UNITS_PER_US * abs(pen.up_value - pen.down_value) / rounds)
    up, down = (round(_UNITS_PER_US * value) for value in (pen.up_value, down_value))
    settings = {8: channels, 9: _CHANNEL_MS, 4: up, 5: down, 11: 0, 12: rate}
    return [f"SC,{key},{value}" for key, value in settings.items()]


def _servo(machine: Machine) -> ServoLift:
    assert isinstance(machine.pen, ServoLift)
    return machine.pen
