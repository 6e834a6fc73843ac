"""Compares a board's settings with its profile, and fits the profile to them."""

import math
from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError
from trochplot.core.units import decimal
from trochplot.machine.profile import Machine
from trochplot.motion.plan import MIN_PEN_SPEED_MM_S

MOTOR_KEYS = "motors.x", "motors.y", "pen.motor"
TRAVEL_KEYS = "travel.x", "travel.y"  # no profile has these; they follow from its work area
SHAPING_KEYS = "shaping.x", "shaping.y"  # nor these: the frequencies of the board's own input shaper
SERVO_RANGE_KEY = "controller.servo_range"

_LIMITS = "max_speed_mm_s", "max_accel_mm_s2"
_BUFFERS = "planner_blocks", "receive_buffer_bytes"
_FACTS = "steps_per_mm", "junction_deviation_mm"
_LEAST = 1e-3
_RAMP_S = 1.0  # in which a motor must reach the least speed that is planned for


@dataclass(frozen=True)
class Setting:
    """One value that a board reports of its configuration."""

    name: str  # the board's own, like $110
    reading: float
    scale: float = 1.0  # the board's units to one of the profile's
    rounding: float = 5e-4

    @property
    def value(self) -> float:
        return self.reading / self.scale

    def differs_from(self, value: float) -> bool:
        return not math.isclose(self.reading, value * self.scale, rel_tol=1e-3, abs_tol=self.rounding)

    def against(self, value: float) -> str:
        """Words that contrast the reading with a profile's value."""
        return f"{self.name} is {self.reading:g}, not {value * self.scale:g}"


def fitted(machine: Machine, settings: dict[str, Setting]) -> tuple[Machine, list[str]]:
    """The machine to plan for, and warnings. The board carries out the moves, so its limits and its steps count."""
    lower, others, taken = [], [], []
    for key, setting in settings.items():
        ours, name = machine.value_of(key), key.rpartition(".")[2]
        if ours is None or name not in (*_LIMITS, *_BUFFERS, *_FACTS) or not setting.differs_from(ours):
            continue
        if setting.value < _LEAST and key.startswith(MOTOR_KEYS):
            cause = f"The board's {setting.against(ours)}, so that motor cannot move"
            raise MachineError(cause, "set it on the board", code="board-settings")
        if name not in _FACTS and setting.value < ours:
            lower.append(setting.against(ours))
        elif name not in _BUFFERS:
            others.append(setting.against(ours))
        if name in _FACTS or setting.value < ours:
            machine = machine.with_value(key, type(ours)(max(setting.value, _LEAST)))
            taken.append(setting.against(ours))
    if taken and not _can_draw(machine):
        cause = f"No machine can draw with the board's settings ({'; '.join(taken)})"
        raise MachineError(cause, "set them on it", code="board-settings")
    for key, (low, high) in zip(TRAVEL_KEYS, machine.rig.travel, strict=True):
        if machine.rig.bed and key in settings and settings[key].value < high - low - 1:
            others.append(settings[key].against(high - low))
    if machine.has_spindle_servo and (most := settings.get(SERVO_RANGE_KEY)):
        if (ours := machine.grbl.servo_range) and most.differs_from(ours):
            others.append(most.against(ours))
        elif most.value < (highest := max(machine.pen.value(down) for down in (False, True))):
            others.append(f"{most.name} is {most.reading:g}, under the pen's {highest:g}")
        machine = with_servo_range(machine, most.value)
    shaping = [settings[key] for key in SHAPING_KEYS if machine.resonance and key in settings]
    warnings = {
        "The board shapes its moves too ({}), so bends would be cut twice; send it M593 F0, or remove [resonance].": [
            f"{setting.name} is {setting.reading:g}" for setting in shaping if setting.reading
        ],
        "The board allows less than the profile asks ({}), so the job is planned down to that.": lower,
        "The board's settings differ from the profile ({}); check which is right, or run `trochplot setup`.": others,
    }
    return machine, [text.format("; ".join(found)) for text, found in warnings.items() if found]


def with_servo_range(machine: Machine, most: float) -> Machine:
    """The machine with its servo's values rescaled, for a board whose $30 differs from the profile's."""
    if not (ours := machine.grbl.servo_range) or ours == most:
        return machine
    for key, down in ("pen.up_value", False), ("pen.down_value", True):
        machine = machine.with_value(key, round(machine.pen.value(down) * most / ours, 3))
    return machine.with_value(SERVO_RANGE_KEY, most)


def beyond_travel(machine: Machine, settings: dict[str, Setting], motors_mm: Floats) -> str | None:
    """A warning, if a motor path spans more of an axis than the travel that the board reports for it."""
    if not machine.rig.bed:
        return None
    needed_mm = np.ptp(np.linalg.solve(machine.rig.drive, motors_mm), axis=1)
    short = [
        f"{decimal(need_mm, 1)} mm along {axis}, but {setting.name} is {setting.reading:g}"
        for axis, key, need_mm in zip("XY", TRAVEL_KEYS, needed_mm, strict=True)
        if (setting := settings.get(key)) and 0 < setting.value < need_mm - machine.step_mm
    ]
    if not short:
        return None
    return f"The drawing is beyond the board's travel, so the pen may hit the frame: it needs {'; and '.join(short)}."


def _can_draw(machine: Machine) -> bool:
    """Whether a fitted machine is still a valid profile, and not so slow that its plan would exhaust memory."""
    try:
        for section in machine.controller, machine.motors, machine.pen:
            section.model_validate(section.model_dump())
    except ValueError:
        return False
    motors = machine.within_step_rate().steppers
    return all(min(one.max_speed_mm_s, one.max_accel_mm_s2 * _RAMP_S) >= MIN_PEN_SPEED_MM_S for one in motors)
