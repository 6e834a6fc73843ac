"""Stops a Grbl board in mid-job and lifts the pen.

A feed hold keeps the position but leaves the pen down, and a lift would wait behind the queued moves. A reset
empties the queue, but loses the position unless the motors are at rest. So: hold, wait for rest, reset, lift.
"""

import numpy as np

from trochplot.controllers.grbl.gcode import MODES, WAIT_FOR_MOTION, dwell_line, servo_line
from trochplot.controllers.grbl.greeting import Greeting
from trochplot.controllers.grbl.link import HOLD, RESET, Link
from trochplot.controllers.grbl.script import command, fresh_status, wait
from trochplot.controllers.pose import start_afresh
from trochplot.controllers.session import Script
from trochplot.core.units import decimal
from trochplot.machine.pen import ServoPen
from trochplot.machine.profile import Machine

_REPLY_S = 1.0
_BANNER_S = 0.6  # Grbl pauses for half a second after an alarm
_SLOW_BOARD_S = 10.0  # allowed on top of the profile's times, for a board with lower limits
_AT_REST = ("Hold:0", "Door:0", "Door:1", "Alarm", "Sleep")


def halt(link: Link, machine: Machine, greeting: Greeting, restarted: bool) -> Script[str]:
    """Returns a sentence on how the machine was left. restarted says that the board has lost its zero."""
    yield from _hold(link, machine)
    responsive = yield from _reset(link)
    if not responsive:
        # It may still be listening. If it was not at rest it is now locked, and ignores this.
        yield from command(link, _lift(machine, greeting, restarted), _REPLY_S / 4)
        return "The pen may still be down; check it."

    status = yield from fresh_status(link, _REPLY_S)
    locked = status is not None and status.state == "Alarm"
    if status and locked and "Z" in status.pins and not isinstance(machine.pen, ServoPen):
        return "The pen was not moved, because the Z limit switch is pressed."
    if locked:
        yield from command(link, ["$X"], _REPLY_S)
    lifted = yield from command(link, _lift(machine, greeting, restarted), machine.pen.travel_s + _SLOW_BOARD_S)
    pen = "The pen is up" if lifted else "The pen may still be down"

    if not (locked or restarted):
        kept = yield from _restore_offset(link, greeting)
        return f"{pen}, and the board {'still knows its position' if kept else 'may have lost its G92 offset'}."
    lock = "is left locked" if (yield from _lock(link, machine)) else "could not be locked"
    return f"{pen}. The board has lost its position and {lock}; {start_afresh(machine)}."


def abandon_homing(link: Link) -> Script[str]:
    """Before homing has ended, the board does not know where up is, so the pen is left alone."""
    stopped = yield from _reset(link)
    return "Nothing was drawn." if stopped else "The machine may still be moving; check it."


def _hold(link: Link, machine: Machine) -> Script[None]:
    braking_s = float((machine.motors.max_speed_mm_s / machine.motors.max_accel_mm_s2).max())
    link.send_realtime(HOLD)
    link.status, since_s = None, link.now_s

    def over() -> bool:
        gone = min(link.silence_s, link.now_s - since_s) > braking_s + _REPLY_S / 2
        return gone or link.alarm is not None or (link.status is not None and link.status.state in _AT_REST)

    yield from wait(link, over, braking_s + _SLOW_BOARD_S)


def _reset(link: Link) -> Script[bool]:
    banners = link.banners
    for _ in range(4):  # the pause after an alarm swallows a reset
        link.send_realtime(RESET)
        link.forget_lines()
        if (yield from wait(link, lambda: link.banners > banners, _BANNER_S, polling=False)):
            return True
        if link.alarm is None:
            break
    return False


def _lift(machine: Machine, greeting: Greeting, restarted: bool) -> list[str]:
    pen = machine.pen
    if isinstance(pen, ServoPen):
        return [servo_line(pen, down=False), dwell_line(pen.travel_s)]
    if restarted:
        return [MODES, f"G91G0Z{decimal(pen.up_mm - pen.down_mm, 4)}", MODES, WAIT_FOR_MOTION]
    # In machine coordinates, because the reset has cleared any G92 offset.
    return [MODES, f"G53G0Z{decimal(pen.up_mm + greeting.offset_mm[2], 4)}", WAIT_FOR_MOTION]


def _restore_offset(link: Link, greeting: Greeting) -> Script[bool]:
    """Gives back the temporary offsets that the reset cleared, so that the next job lands where this one did."""
    cleared_mm = greeting.offset_mm - greeting.mm_per_report_unit * link.offsets["G54"]
    if np.allclose(cleared_mm, 0):
        return True
    status = yield from fresh_status(link, _REPLY_S)
    if status is None:
        return False
    work_mm = greeting.work_position_mm(status) - (cleared_mm if status.is_work_position else 0)
    words = "".join(f"{axis}{decimal(value, 4)}" for axis, value in zip("XYZ", work_mm, strict=True))
    return (yield from command(link, [MODES, f"G92{words}"], _REPLY_S))


def _lock(link: Link, machine: Machine) -> Script[bool]:
    """Locks the board, so that no job trusts its position. Grbl wakes from sleep locked."""
    pen = machine.pen
    if isinstance(pen, ServoPen) and pen.down_value < pen.up_value:  # a reset sends S0, which would drop this pen
        link.send_realtime(HOLD)  # no job starts on a board that is on hold, either
        return (yield from wait(link, lambda: link.status and link.status.state == "Hold:0", _REPLY_S))
    if not (yield from command(link, ["$SLP"], _REPLY_S)):
        return False
    yield from fresh_status(link, _REPLY_S)  # sleep begins only after the ok
    status = (yield from fresh_status(link, _REPLY_S)) if (yield from _reset(link)) else None
    return status is not None and status.state == "Alarm"
