"""The simulated board for trochplot's own firmware: its time slices, switches and reports."""

import math

import numpy as np

from trochplot.machine.profile import Machine
from trochplot.sim.board import BOOT_S, Board
from trochplot.sim.native.firmware import Firmware
from trochplot.sim.native.frames import Receiver, framed
from trochplot.sim.wire import Wire

_SLICE_S = 0.002048
_REPORT_S = 49 * _SLICE_S
_TICK_US = 16
_CAM_DEG = 10  # an endless joint's switch stays closed for this much of a turn


class NativeBoard(Board):
    """An Arduino Uno with trochplot's firmware on it, seen from its serial line and run on a virtual clock."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, Wire(machine.native.baud), Wire(machine.native.baud))
        self.buttons = 0  # those that are held down, as the report's bits
        self._firmware = Firmware(None)
        self._to_joints = np.linalg.inv(machine.rig.drive * machine.motors.steps_per_mm)
        self.power_on()

    def power_on(self) -> None:
        self._firmware = Firmware(self._firmware.servo_ticks)
        self._fractions = [0.5, 0.5, 0.5]  # of a step, so that motors go to the nearest one
        self._receiver, self._servo_ticks = Receiver(), 0
        self._booted_s = self._slice_s = self._report_s = self.now_s + BOOT_S

    @property
    def _event_s(self) -> float:
        return min(self._to_board.next_s, self._slice_s)

    def _handle_event(self) -> None:
        if self.carriage.touch_changes_s <= self.now_s:
            self.carriage.change_touch()
        elif self._to_board.next_s <= self.now_s:
            self._receive(self._to_board.take())
        else:
            self._slice()

    def _issue_steps(self) -> None:
        """Does nothing, for each slice has moved the carriage already."""

    def _receive(self, data: bytes) -> None:
        if self.now_s < self._booted_s:
            return
        for message in self._receiver.messages(data):
            self._firmware.execute(message)
            self._report_s = self.now_s

    def _slice(self) -> None:
        firmware, state = self._firmware, self._firmware.state
        moved = firmware.next_slice(self.buttons | self._switches())
        if any(moved):
            reached = [fraction + way for fraction, way in zip(self._fractions, moved, strict=True)]
            x, y, z = whole = [math.floor(steps) for steps in reached]
            self._fractions = [steps - taken for steps, taken in zip(reached, whole, strict=True)]
            self.carriage.move(x, y, z if firmware.servo_ticks is None else 0)
        if firmware.servo_ticks is not None and (ticks := round(firmware.steps[2])) != self._servo_ticks:
            self._servo_ticks = ticks
            self.carriage.command_servo(ticks * _TICK_US, self.now_s)
        if (self.now_s >= self._report_s or state != firmware.state) and self._to_host.next_s == math.inf:
            self._to_host.send(framed(firmware.report()), self.now_s)
            self._report_s = self.now_s + _REPORT_S
        self._slice_s += _SLICE_S

    def _switches(self) -> int:
        machine, closed = self.machine, 0
        if not machine.controller.homing:
            return closed
        past = (self._to_joints @ self.carriage.steps[:2] - machine.native.switches_at) * machine.switch_sides
        for joint, (_, high) in enumerate(machine.rig.travel):
            closed |= (past[joint] >= 0 if high < math.inf else past[joint] % 360 < _CAM_DEG) << joint
        return int(closed)
