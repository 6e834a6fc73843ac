"""What the board keeps in its EEPROM."""

from collections.abc import Mapping
from typing import ClassVar

from trochplot.machine.profile import Machine
from trochplot.sim.gcode.axes import ZERO, Vector, axis_ends_mm, switches_mm
from trochplot.sim.grbl.parser import Refused

IDLE_DELAY_MS, STATUS_MASK, JUNCTION_DEVIATION, ARC_TOLERANCE, REPORT_INCHES = 1, 10, 11, 12, 13
SOFT_LIMITS, HARD_LIMITS, HOMING, HOMING_DIRECTIONS, HOMING_SEEK, PULL_OFF = 20, 21, 22, 23, 25, 27
MAX_SPINDLE, LASER_MODE = 30, 32
STEPS_PER_MM, MAX_RATE, ACCELERATION, MAX_TRAVEL = 100, 110, 120, 130

PLACES = ("G54", "G55", "G56", "G57", "G58", "G59", "G28", "G30")  # work offsets and stored positions
MORE_PLACES = (*PLACES[:6], "G59.1", "G59.2", "G59.3", *PLACES[6:])  # of the 32-bit firmwares

_DEFAULTS = {0: 10, 1: 25, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, 10: 1, 11: 0.01, 12: 0.002, 13: 0, 20: 0, 21: 0, 22: 0}
_DEFAULTS |= {23: 0, 24: 25, 25: 500, 26: 250, 27: 1, 30: 1000, 31: 0, 32: 0}
_DEFAULTS |= {first + n: value for first, value in {100: 250, 110: 500, 120: 10, 130: 200}.items() for n in range(3)}
_SWITCHES = {4, 5, 6, 13, 20, 21, 22, 32}
_WHOLE = {0, 1, 2, 3, 10, 23, 26}
_PLAIN = _SWITCHES | _WHOLE | {30, 31}


class Settings(dict[int, float]):
    """The numbered settings, at first those of a board set up to match the profile."""

    defaults: ClassVar[Mapping[int, float]] = _DEFAULTS
    place_names: ClassVar[tuple[str, ...]] = PLACES
    zeroes_at_home: ClassVar[bool] = False  # as Grbl does if it is built with HOMING_FORCE_SET_ORIGIN

    def __init__(self, machine: Machine) -> None:
        super().__init__(self.defaults)
        self.places = dict.fromkeys(self.place_names, ZERO)
        self.startup_lines = ["", ""]
        self.build_info = ""
        controller = machine.grbl
        self[JUNCTION_DEVIATION], self[ARC_TOLERANCE] = controller.junction_deviation_mm, controller.arc_tolerance_mm
        self[HOMING], self[MAX_SPINDLE] = controller.homing, controller.servo_range or self[MAX_SPINDLE]
        lows, highs = axis_ends_mm(machine)
        self[MAX_TRAVEL], self[MAX_TRAVEL + 1] = highs[0] - lows[0], highs[1] - lows[1]
        if controller.homing:  # its owner has set the work zero on the profile's origin
            switches = switches_mm(machine, int(self[HOMING_DIRECTIONS]))
            self[HOMING_DIRECTIONS] = int(self[HOMING_DIRECTIONS]) & 0b11 | 0b100 * (switches[2] < lows[2])
            x, y, z = (self.switch_mm(axis) - mm for axis, mm in enumerate(switches))
            self.places["G54"] = x, y, z if controller.homes_z else 0.0
        for axis, motor in enumerate(machine.steppers):
            self[STEPS_PER_MM + axis] = motor.steps_per_mm
            self[MAX_RATE + axis] = 60 * motor.max_speed_mm_s
            self[ACCELERATION + axis] = motor.max_accel_mm_s2

    def axes(self, first: int) -> Vector:
        return self[first], self[first + 1], self[first + 2]

    def homes_low(self, axis: int) -> bool:
        return bool(int(self[HOMING_DIRECTIONS]) >> axis & 1)

    def span_mm(self, axis: int) -> tuple[float, float]:
        """The machine coordinates of an axis's two ends."""
        travel_mm = self[MAX_TRAVEL + axis]
        return (0.0, travel_mm) if self.zeroes_at_home and self.homes_low(axis) else (-travel_mm, 0.0)

    def switch_mm(self, axis: int) -> float:
        """The machine coordinate of the end that an axis homes to."""
        return self.span_mm(axis)[not self.homes_low(axis)]

    def pull_off_mm(self, axis: int) -> float:
        """How far inside its end homing leaves an axis: 0 where the travel begins at home, inside the switch."""
        return 0.0 if self.zeroes_at_home else self[PULL_OFF]

    def store(self, number: int, value: float) -> None:
        if value < 0:
            raise Refused(4)
        if number not in self:
            raise Refused(3)
        if number in _SWITCHES or number in _WHOLE:
            value = int(value) % 256
        if number == 0 and value < 3:
            raise Refused(6)
        if number == SOFT_LIMITS and value and not self[HOMING]:
            raise Refused(10)
        if number == HOMING and not value:
            self[SOFT_LIMITS] = 0
        # The real board accepts a zero here and then never moves; the smallest listed value does the same.
        self[number] = bool(value) if number in _SWITCHES else max(value, 1e-4 * (STEPS_PER_MM <= number < MAX_TRAVEL))

    def restore(self, which: str) -> None:
        """Restores defaults as $RST= does: $ for the settings, # for the places, * for everything."""
        if which in "$*":
            self.update(self.defaults)
        if which in "#*":
            self.places = dict.fromkeys(self.place_names, ZERO)
        if which == "*":
            self.startup_lines, self.build_info = ["", ""], ""

    def entry(self, number: int) -> str:
        return f"${number}={self[number]:.{0 if number in _PLAIN else 3}f}"

    def listing(self) -> list[str]:
        return [self.entry(number) for number in self]
