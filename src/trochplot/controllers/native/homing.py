"""Finds each joint's switch. The board only plays moves and notes where a switch closed; the rest is done here."""

import math
from itertools import count

import numpy as np

from trochplot.controllers.native.frames import Reason
from trochplot.controllers.native.player import Player
from trochplot.controllers.native.segments import travel
from trochplot.controllers.script import Script
from trochplot.controllers.session import Trust
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError

_BRAKING_MM = 1.0  # past the switch, on the quick approach
_REACTION_S = 0.022  # the board debounces a switch, and plays the slices that it has prepared
_BACK_OFF_MM, _BACK_OFFS = 3.0, 8
_CREEP_MM = 3 * _BACK_OFF_MM  # the longest slow approach
_SLOW_STEPS_S = 240.0  # half a step between two looks at the switch
_SPARE = 1.1  # of a joint's travel


def home(player: Player) -> Script[None]:
    """X first, which then waits at zero while Y is homed. The pen must be up."""
    for joint in range(2):
        yield from _home_joint(player, joint)
    yield from player.place(player.report.steps, Trust.KNOWN)


def _home_joint(player: Player, joint: int) -> Script[None]:
    machine, bit, name = player.machine, 1 << joint, "XY"[joint]
    rig, steps_per_mm = machine.rig, machine.motors.steps_per_mm[:, 0]
    column = rig.drive[:, joint]
    belt_mm = np.abs(column).max()  # for one unit of the joint
    inwards = machine.switch_sides[joint] * column / belt_mm
    low, high = rig.travel[joint]

    def joint_at(steps: Floats) -> float:
        return float(np.linalg.solve(rig.drive, steps[:2] / steps_per_mm)[joint])

    def seek(distance_mm: float, speed_mm_s: float) -> Script[None]:
        for back_offs in count():
            if not player.report.inputs & bit:
                break
            if back_offs == _BACK_OFFS:
                raise MachineError(f"The {name} switch stays closed; check its wiring.")
            yield from player.play(travel(machine, -_BACK_OFF_MM * inwards))
        yield from player.play(travel(machine, distance_mm * inwards, speed_mm_s), watched=bit)
        if player.report.reason != Reason.SWITCH:
            raise MachineError(f"The {name} switch never closed; check its wiring, and the motor's power.")

    accel_mm_s2 = machine.motors.max_accel_mm_s2.min()
    quick_mm_s = accel_mm_s2 * (math.sqrt(_REACTION_S**2 + 2 * _BRAKING_MM / accel_mm_s2) - _REACTION_S)
    yield from seek(_SPARE * belt_mm * (high - low if high < math.inf else 360), quick_mm_s)
    yield from player.play(travel(machine, -(_BRAKING_MM + _BACK_OFF_MM / 2) * inwards))
    yield from seek(_CREEP_MM, min(_SLOW_STEPS_S / steps_per_mm.max(), quick_mm_s))

    report = player.report
    past = joint_at(report.steps) - joint_at(report.switched_at_steps)
    if abs(past) * belt_mm > _CREEP_MM:
        raise MachineError(f"The board puts the {name} switch where it has not been; reset it, and home it again.")
    place = machine.native.switches_at[joint] + past
    motors_mm = report.steps[:2] / steps_per_mm + (place - joint_at(report.steps)) * column
    yield from player.place(np.append(motors_mm * steps_per_mm, report.steps[2]), Trust.LOST)
    yield from player.play(travel(machine, -place * column))
