"""The simulated board for Grbl and its relatives, and the firmware that each controller.variant stands for."""

import math
import re

from trochplot.machine.controller import GrblVariant
from trochplot.machine.profile import Machine
from trochplot.sim.gcode.axes import ZERO
from trochplot.sim.grbl.executor import RESET, Hardware
from trochplot.sim.grbl.firmware import Firmware
from trochplot.sim.grbl.fluidnc import FluidNC
from trochplot.sim.grbl.forks import DrawCore, LegacyServo, Servo, ZServo
from trochplot.sim.grbl.grblhal import GrblHal
from trochplot.sim.grbl.legacy import Legacy
from trochplot.sim.grbl.settings import HARD_LIMITS

_VARIANTS: dict[GrblVariant, type[Firmware]] = {
    "stock": Firmware,
    "legacy": Legacy,
    "legacy-servo": LegacyServo,
    "servo": Servo,
    "z-servo": ZServo,
    "drawcore": DrawCore,
    "grblhal": GrblHal,
    "fluidnc": FluidNC,
}
_AFTER_AT_SIGN = re.compile(rb"(?<=@)")  # plain text to the wire, but a realtime byte to Grbl 0.9
_SWITCH_MM = 1.0  # how far outside the work area the limit switches sit


class GrblBoard(Hardware):
    """A board with Grbl or one of its relatives on it, seen from its serial line and run on a virtual clock."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.allows = lambda _: True
        self._variant = variant = _VARIANTS[machine.grbl.variant]
        self.settings = variant.settings_type(machine)
        self.receiver = variant.receiver_type(machine.grbl.receive_buffer_bytes)
        self.planner = variant.planner_type(machine, self.settings, self.carriage.move)
        self.power_on()

    @property
    def state(self) -> str:
        """The firmware's state, as a status report of Grbl 1.1 would give it."""
        return self._firmware.state

    @property
    def worked_until_s(self) -> float:
        """When the last move or dwell ended."""
        return max(self.planner.stepped_until_s, self.waited_until_s)

    def code_in(self, reply: str) -> int:
        """The number of an error or alarm, which Grbl 0.9 gives in words."""
        return self._firmware.reports.code_in(reply)

    def write(self, data: bytes) -> None:
        for part in _AFTER_AT_SIGN.split(data):
            self._to_board.send(part, self.now_s)

    def power_on(self) -> None:
        self.planner.flush(self.now_s)
        self.planner.set_position(ZERO)
        self._to_board.clear()
        self._restart(None, self._variant.boot_s)

    def hit_limit_switch(self) -> None:
        if self.state != "Alarm":
            self._firmware.limit_alarm(1)

    def _advance_motors(self) -> None:
        super()._advance_motors()
        if self.settings[HARD_LIMITS] and self.carriage.overrun_mm(now_only=True) > _SWITCH_MM:
            self.hit_limit_switch()
        if not self.planner.running:
            self._firmware.motors_stopped()

    def _run_loop(self) -> None:
        if self._firmware.frozen:
            self._wake_s = math.inf
        elif self._wake_s <= self.now_s or self._wake_s == math.inf:
            super()._run_loop()
            if self._firmware.wants_reset:
                self._soft_reset()

    def _receive(self, run: bytes) -> None:
        """Buffers a run of bytes, and acts on a realtime byte, which is always the last of its run."""
        if self.now_s < self.deaf_until_s or self._to_host.is_jammed:
            return
        is_realtime = run[-1] in self._variant.realtime_bytes
        self.receiver.put(run[:-1] if is_realtime else run)
        if is_realtime:
            self._firmware.realtime(run[-1])
            if run[-1] == RESET or self._firmware.wants_reset:
                self._soft_reset()

    def _soft_reset(self) -> None:
        pause_s = self._firmware.abort()
        self.planner.flush(self.now_s)
        self._restart(self._firmware, pause_s)

    def _restart(self, before: Firmware | None, pause_s: float) -> None:
        self.receiver.clear()
        self.planner.override(100, 100, self.now_s)
        self._firmware = self._variant(self, before)
        self._loop = self._firmware.run()
        self._wake_s = self.deaf_until_s = self.now_s + pause_s
