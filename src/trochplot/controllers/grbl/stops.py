"""The three ways to stop Grbl: a feed hold, a reset, and a lock."""

from trochplot.controllers.grbl.exchanges import REPLY_S, command, fresh_status, watch
from trochplot.controllers.grbl.link import HOLD, RESET, Link
from trochplot.controllers.script import TRIES, Script
from trochplot.machine.pen import ServoLift
from trochplot.machine.profile import Machine

SLOW_BOARD_S = 10.0  # allowed on top of the profile's times, for a board with lower limits

_BANNER_S = 0.6  # Grbl pauses for half a second after an alarm
_RESTART_S, _STATUS_S = 0.04, 0.2
_STILL_S, _DRAIN_S = 0.15, 0.4
_AT_REST = ("Hold:0", "Door:0", "Door:1", "Alarm", "Sleep")


def hold(link: Link, machine: Machine) -> Script[None]:
    """Returns once the motors rest, or there is no more hope of that."""
    braking_s = machine.motors.braking_s
    if link.is_fluidnc:
        yield from _let_lines_in(link)
    link.send_realtime(HOLD)
    link.status = last = None
    since_s = moved_s = link.now_s

    def over() -> bool:
        nonlocal last, moved_s
        status = link.status
        if status is not None and status is not last:
            if status.state == "Run":  # the byte may have been lost
                link.send_realtime(HOLD)
            if last is None or status.position != last.position or status.state in ("Run", "Hold:1"):
                moved_s = link.now_s
            last = status
            # Grbl 0.9 does not say when it has come to rest, and some relatives stay idle under a hold.
            if status.state in _AT_REST or link.now_s - moved_s >= _STILL_S:
                return True
        return link.alarm is not None or min(link.silence_s, link.now_s - since_s) > braking_s + REPLY_S / 2

    yield from watch(link, over, braking_s + SLOW_BOARD_S)


def _let_lines_in(link: Link) -> Script[None]:
    """If FluidNC is held between two lines, it runs the second after the reset. One that waits for room is dropped."""
    deadline_s = link.now_s + _DRAIN_S
    while not link.all_answered and link.now_s < deadline_s:
        answers = link.answers
        if not (yield from link.clock.wait(lambda: link.answers > answers, _STILL_S)):  # noqa: B023
            break


def reset(link: Link) -> Script[bool]:
    """Whether the board came back. One that prints no banner shows it by leaving its hold."""
    banners = link.banners

    def is_back() -> bool:
        return link.banners > banners or (link.status is not None and link.status.state in ("Idle", "Alarm"))

    for _ in range(TRIES + 1):  # the pause after an alarm swallows a reset
        link.send_realtime(RESET)
        link.forget_lines()
        yield from link.clock.wait(lambda: link.banners > banners, _RESTART_S if link.alarm is None else _BANNER_S)
        link.status = None
        if (yield from watch(link, is_back, _BANNER_S if link.alarm is None else _STATUS_S)):
            return True
        if link.alarm is None and link.status is None:
            break
    return False


def lock(link: Link, machine: Machine) -> Script[bool]:
    """So that no job trusts the board's position. Grbl wakes from sleep locked, but that reset would move a servo."""
    if not (link.is_legacy or isinstance(machine.pen, ServoLift)) and (yield from command(link, ["$SLP"])):
        yield from watch(link, lambda: link.status and link.status.state == "Sleep", REPLY_S)  # only after the ok
        status = (yield from fresh_status(link)) if (yield from reset(link)) else None
        if status is None or status.state == "Alarm":
            return status is not None
    link.send_realtime(HOLD)  # no job starts on a board that is on hold, either
    return (yield from watch(link, lambda: link.status and link.status.is_held, REPLY_S))
