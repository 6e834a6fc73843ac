"""What a board says of itself, and what follows where the profile says otherwise."""

import math
from dataclasses import dataclass

from trochplot.core.errors import MachineError
from trochplot.machine.kinematics.gantry import Gantry
from trochplot.machine.profile import Machine
from trochplot.motion.plan import MIN_PEN_SPEED_MM_S

MOTOR_KEYS = "motors.x", "motors.y", "pen.motor"
TRAVEL_KEYS = "travel.x", "travel.y"  # no profile has these; they follow from its work area

_LIMITS = "max_speed_mm_s", "max_accel_mm_s2"
_BUFFERS = "planner_blocks", "receive_buffer_bytes"
_FACTS = "steps_per_mm", "junction_deviation_mm"
_LEAST = 1e-3
_RAMP_S = 1.0  # in which a motor must reach the least speed that is planned for


@dataclass(frozen=True)
class Setting:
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
        return f"{self.name} is {self.reading:g}, not {value * self.scale:g}"


def fitted(machine: Machine, settings: dict[str, Setting]) -> tuple[Machine, list[str]]:
    """The machine to plan for, and warnings. The board carries out the moves, so its limits and its steps count."""
    lower, others, taken = [], [], []
    for key, setting in settings.items():
        ours, name = machine.value_of(key), key.rpartition(".")[2]
        if ours is None or name not in (*_LIMITS, *_BUFFERS, *_FACTS) or not setting.differs_from(ours):
            continue
        if setting.value < _LEAST and key.startswith(MOTOR_KEYS):
            raise MachineError(f"The board's {setting.against(ours)}, so that motor cannot move; set it on the board.")
        if name not in _FACTS and setting.value < ours:
            lower.append(setting.against(ours))
        elif name not in _BUFFERS:
            others.append(setting.against(ours))
        if name in _FACTS or setting.value < ours:
            machine = machine.with_value(key, type(ours)(max(setting.value, _LEAST)))
            taken.append(setting.against(ours))
    if taken and not _can_draw(machine):
        raise MachineError(f"No machine can draw with the board's settings ({'; '.join(taken)}); set them on it.")
    for key, (low, high) in zip(TRAVEL_KEYS, machine.rig.travel, strict=True):
        if isinstance(machine.rig, Gantry) and key in settings and settings[key].value < high - low - 1:
            others.append(settings[key].against(high - low))
    warnings = {
        "The board allows less than the profile asks ({}), so the job is planned down to that.": lower,
        "The board's settings differ from the profile ({}); check which is right, or run `trochplot setup`.": others,
    }
    return machine, [text.format("; ".join(found)) for text, found in warnings.items() if found]


def _can_draw(machine: Machine) -> bool:
    """What the board says is held to the rules for a profile. And a crawl would take more memory than there is."""
    try:
        for section in machine.controller, machine.motors, machine.pen:
            section.model_validate(section.model_dump())
    except ValueError:
        return False
    motors = machine.within_step_rate().steppers
    return all(min(one.max_speed_mm_s, one.max_accel_mm_s2 * _RAMP_S) >= MIN_PEN_SPEED_MM_S for one in motors)
