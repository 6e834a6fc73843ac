"""Finds a Grbl board and reads it, before anything moves."""

from collections.abc import Callable

from trochplot.controllers.grbl.halt import hold, reset
from trochplot.controllers.grbl.link import NO_ECHO, NORMAL_SPEED, Link
from trochplot.controllers.grbl.replies import Status, sizes_in
from trochplot.controllers.identify import check_the_port, not_found_error
from trochplot.controllers.link import BOOT_S, SILENCE_S
from trochplot.controllers.pose import start_afresh
from trochplot.controllers.script import Script, confirmed
from trochplot.controllers.settings import MOTOR_KEYS, SERVO_RANGE_KEY, TRAVEL_KEYS, Setting
from trochplot.core.errors import MachineError, quoted
from trochplot.machine.pen import ServoLift
from trochplot.machine.profile import Machine

_OLD_QUEUE_S = 120.0  # for the moves that a lost host left queued
_JOINING_S = 50.0  # FluidNC tries its network twenty times, 2 s apart


def find(link: Link, machine: Machine, take_over: bool, tell: Callable[[str], None]) -> Script[Status]:
    """Makes contact, so that the board takes commands, and returns the state that it was found at rest in."""
    yield from link.clock.wait(lambda: link.banners, BOOT_S)
    status = yield from link.fresh_status(SILENCE_S)
    if status is None and take_over and (yield from reset(link)):  # after a limit alarm it hears nothing else
        status = yield from link.fresh_status()
    if status is None and not link.noise and (link.is_starting or machine.grbl.variant == "fluidnc"):
        tell(f"No answer yet. FluidNC gives none while it joins its WiFi network; waiting up to {_JOINING_S:g} s.")
        status = yield from link.fresh_status(_JOINING_S)
    if status is None:
        heard = link.noise and f"{quoted(link.noise)}, which is no Grbl reply"
        raise not_found_error(heard, check_the_port(machine.grbl.baud))

    if take_over:
        status = (yield from _await_idle(link)) or status
    if status.state not in ("Idle", "Alarm"):  # a spoilt byte may be all that says so
        status = (yield from link.status_at_rest()) or status
    if status.is_held and (take_over or machine.grbl.homing):
        yield from hold(link, machine)
        if not (yield from reset(link)):
            cause = "The board is on hold, and did not take a reset"
            raise MachineError(cause, "press its reset button", code="board-busy")
    elif status.is_held:
        cause = "The board is on hold and may have lost its position"
        raise MachineError(cause, start_afresh(machine), code="position-lost")
    elif status.state not in ("Idle", "Alarm"):
        cause = f"The board is busy with something else ({status.state})"
        raise MachineError(cause, "let it finish, or reset it", code="board-busy")
    return status


def _await_idle(link: Link) -> Script[Status | None]:
    """Waits for the board to run the lines that a lost host left queued.

    A board is also idle while it dwells, but it answers no line until those before it are done.
    """
    deadline_s = link.now_s + _OLD_QUEUE_S
    while link.now_s < deadline_s and link.status and link.silence_s < SILENCE_S:
        yield from link.poll_until(lambda: link.status and link.status.state not in ("Run", "Jog", "Home"), SILENCE_S)
        if link.status.is_held or link.status.state in ("Alarm", "Sleep", "Check"):
            break
        if link.status.state == "Idle":
            yield from link.read_modes()  # which also ends half a line, if a cable broke in one
            if (status := (yield from link.fresh_status())) and status.state == "Idle" and link.modes:
                break
    return link.status


def read_settings(link: Link, machine: Machine) -> Script[dict[str, Setting]]:
    """Reads the board's settings, by the profile's keys, and refuses those that would spoil the sheet."""

    def read_about() -> Script[tuple[str, str] | None]:
        link.version = link.options = ""
        return (link.version, link.options) if (yield from link.retry(["$I"])) else None

    # Half a line left by another program spoils the first command, and is gone after that.
    if not (yield from link.read_table("$$", link.settings)):
        raise MachineError("The board did not list its settings ($$)", "check that it runs Grbl", code="wrong-firmware")
    yield from confirmed(read_about)
    if not link.is_legacy:  # a reset would have cleared what another program left
        link.send_realtime(NORMAL_SPEED + NO_ECHO * link.is_fluidnc)

    if link.is_fluidnc and link.settings.get(22):
        yield from _read_homes(link)

    pen, settings = machine.pen, {}
    if isinstance(pen, ServoLift) and link.settings.get(32):
        cause = "The board is in laser mode, which cuts the servo's signal during travel"
        raise MachineError(cause, "send it $32=0", code="board-settings")
    most = link.settings.get(30, float("inf"))
    values = [pen.value(down) for down in (False, True)]
    if machine.has_spindle_servo and most <= (0 if machine.grbl.servo_range else min(values)):
        enough = machine.grbl.servo_range or max(*values, 255)
        cause = f"The board cuts S off at {most:g}, so the pen would never move"
        raise MachineError(cause, f"send it $30={enough:g}", code="board-settings")

    rows = {"controller.junction_deviation_mm": (11, 1), "controller.homing": (22, 1), SERVO_RANGE_KEY: (30, 1)}
    rows |= {key: (130 + axis, 1) for axis, key in enumerate(TRAVEL_KEYS)}
    for axis, motor in enumerate(MOTOR_KEYS):
        rows[f"{motor}.steps_per_mm"] = 100 + axis, 1
        rows[f"{motor}.max_speed_mm_s"] = 110 + axis, 60
        rows[f"{motor}.max_accel_mm_s2"] = 120 + axis, 1
    for key, (number, scale) in rows.items():
        if number in link.settings:
            settings[key] = Setting(f"${number}", link.settings[number], scale)
    return settings | {f"controller.{key}": Setting(key, size) for key, size in sizes_in(link.options).items()}


def _read_homes(link: Link) -> Script[None]:
    """Asks FluidNC which axes it homes, and where. Its numbered settings do not say, and before 3.9.3 lack even $23."""
    for axis in "XYZ":
        found = []
        for key in "cycle", "mpos_mm", "positive_direction":
            path = f"axes/{axis.lower()}/homing/{key}"
            if (yield from link.read_table(f"$/{path}", link.configured)) and path in link.configured:
                found.append(link.configured[path])
        if len(found) == 3 and found[0] >= 1:
            link.homes[axis] = found[1], not found[2]
