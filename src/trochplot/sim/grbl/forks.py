"""Forks of Grbl that were made for pens."""

from collections.abc import Callable, Generator
from typing import Self

from trochplot.machine.pen import ServoLift
from trochplot.machine.profile import Machine
from trochplot.sim.gcode.axes import Vector
from trochplot.sim.grbl.firmware import Firmware
from trochplot.sim.grbl.legacy import Legacy, LegacyReports, LegacySettings
from trochplot.sim.grbl.parser import normalised
from trochplot.sim.grbl.planner import Planner
from trochplot.sim.grbl.reports import Reports
from trochplot.sim.grbl.settings import HOMING_DIRECTIONS, MAX_SPINDLE, MAX_TRAVEL, STEPS_PER_MM, Settings

_SERVO_RANGES = 255, 1000  # the $30 of the fork's README, and its default
_SERVO_OFF = 7  # the fork's M5 takes its shortest pulse, in timer ticks, for an S value
_UP_FROM_MM = 0.1
_CROSSING_TOLERANCE_S = 1e-4
_DRAWCORE = "DrawCore V2.09"


class _LegacyServoSettings(LegacySettings):
    defaults = {**LegacySettings.defaults, MAX_SPINDLE: 90}  # noqa: RUF012


class _LegacyServoReports(LegacyReports):
    banner = "Grbl 0.9i ['$' for help]"
    version = "0.9i.20150620"


class LegacyServo(Legacy):
    """robottini's servo fork of Grbl 0.9. Pulses begin at the first M3; then M5, a reset and the door mean S0."""

    settings_type = _LegacyServoSettings
    reports_type = _LegacyServoReports
    door_stops_spindle = True
    _pulsing = False

    def set_spindle(self, value: float | None) -> None:
        self._pulsing |= value is not None
        if self._pulsing:
            super().set_spindle(value)

    def _start(self, before: Self | None) -> None:
        self._pulsing = bool(before and before._pulsing)
        super()._start(before)


class _ServoSettings(Settings):
    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        most = max(machine.pen.value(down) for down in (False, True))
        fitting = next((one for one in _SERVO_RANGES if most <= one), most)  # the $30 that suits the pen's two values
        self[MAX_SPINDLE] = self.servo_range = machine.grbl.servo_range or fitting

    def span_mm(self, axis: int) -> tuple[float, float]:
        return 0.0, self[MAX_TRAVEL + axis]

    def pull_off_mm(self, axis: int) -> float:
        return 0.0 if self.homes_low(axis) else super().pull_off_mm(axis)


class _ServoReports(Reports):
    banner = "Grbl 1.1f ['$' for help]"
    version = "1.1f.20170302"
    options = "VH"
    pulse: float | None = None  # as an S value

    def _spindle_speed(self) -> float:
        return self.pulse or 0

    def _accessories(self) -> str:
        accessories = super()._accessories()
        return "S" + accessories if self.pulse is not None and self._gcode.modes["spindle"] == "M5" else accessories


class Servo(Firmware):
    """cprezzi's servo fork of Grbl 1.1, in which M5, M2, sleep and the door all mean S7.

    A reset cuts the signal, so the pen stays where it is.
    """

    settings_type = _ServoSettings
    reports_type = _ServoReports
    reports: _ServoReports
    _settings: _ServoSettings
    door_stops_spindle = True

    def set_spindle(self, value: float | None) -> None:
        self.reports.pulse = pulse = _SERVO_OFF if value is None else value
        most = self._settings[MAX_SPINDLE]
        super().set_spindle(self._settings.servo_range * (pulse / most if pulse < most else 1))

    def _kill_spindle(self) -> None:
        self.reports.pulse = None

    def _resume(self) -> None:
        if self.mode == "Door" and self.gcode.modes["spindle"] != "M5":
            self.set_spindle(self.gcode.output)
        super()._resume()


class _ZServoPlanner(Planner):
    """A planner that also wakes in mid-move, as Z crosses the height at which the servo turns (found by bisection)."""

    is_up: Callable[[int], bool]  # at so many steps of Z
    on_height: Callable[[bool], None]
    _end_s: float | None = None  # of the first block, while next_s is that of a crossing

    def update_servo(self, now_s: float) -> bool:
        up = self.is_up(self._steps_at(now_s)[2])
        self.on_height(up)
        return up

    def advance(self) -> None:
        if self._end_s is None:
            super().advance()
        else:
            self.update_servo(self.next_s)
            self.next_s, self._end_s = self._end_s, None

    def flush(self, now_s: float) -> None:
        super().flush(now_s)
        self._end_s = None

    def _replan(self, now_s: float) -> None:
        super()._replan(now_s)
        up, self._end_s = self.update_servo(now_s), None
        if self.is_up(self._steps_at(self.next_s)[2]) == up:
            return
        early_s, self._end_s = now_s, self.next_s
        while self.next_s - early_s > _CROSSING_TOLERANCE_S:
            middle_s = (early_s + self.next_s) / 2
            if not early_s < middle_s < self.next_s:  # so late that a float cannot tell them apart
                break
            if self.is_up(self._steps_at(middle_s)[2]) == up:
                early_s = middle_s
            else:
                self.next_s = middle_s


class _ZServoReports(Reports):
    banner = "Grbl 1.1f ['$' for help]"
    version = "1.1f.20170801"
    options = ""

    def modes(self) -> str:
        return f"[GC:{self._modes()}]"

    def _speeds(self, now_s: float) -> list[str]:
        return []


class ZServo(Firmware):
    """bdring's fork of Grbl 1.1, whose servo follows Z at a reset and in motion: in G54 to G59, whatever G92 says."""

    planner_type = _ZServoPlanner
    reports_type = _ZServoReports
    _planner: _ZServoPlanner
    _up: bool | None = None

    def set_spindle(self, value: float | None) -> None:
        """Does nothing: the servo has taken the spindle's pin."""

    def set_position(self, position_mm: Vector) -> None:
        super().set_position(position_mm)
        self._planner.update_servo(self._board.now_s)

    def _start(self, before: Self | None) -> None:
        self._planner.is_up, self._planner.on_height = self._is_up, self._turn_servo
        self._planner.update_servo(self._board.now_s)

    def _is_up(self, z_steps: int) -> bool:
        frame_mm = self._settings.places[self.gcode.modes["frame"]][2]
        return z_steps / self._settings[STEPS_PER_MM + 2] - frame_mm >= _UP_FROM_MM

    def _turn_servo(self, up: bool) -> None:
        pen = self._board.machine.pen
        if up != self._up and isinstance(pen, ServoLift):
            self._up = up
            self._board.carriage.command_servo(pen.up_value if up else pen.down_value, self._board.now_s)


class _DrawCoreSettings(Settings):
    defaults = {**Settings.defaults, HOMING_DIRECTIONS: 0b101, MAX_TRAVEL + 2: 10}  # noqa: RUF012
    zeroes_at_home = True


class _DrawCoreReports(Reports):
    banner = f"Grbl 1.1h {_DRAWCORE} ['$' for help]"
    version = f"1.1h {_DRAWCORE}"
    options = "VZHDL"


class DrawCore(Firmware):
    """The iDraw 2's closed-source fork. Its replies and settings are as owners list them, and the rest is stock."""

    settings_type = _DrawCoreSettings
    reports_type = _DrawCoreReports
    starts_locked = False

    def _answer(self, line: bytes) -> Generator[float, None, list[str]]:
        if normalised(line) == "V":
            return [_DRAWCORE]
        return (yield from super()._answer(line))
