"""An Arduino Uno with Grbl on it, seen from its serial line and run on a virtual clock."""

import math

from trochplot.machine.profile import Machine
from trochplot.sim.board import BOOT_S, Board
from trochplot.sim.grbl.firmware import ALARM_S, Firmware
from trochplot.sim.grbl.planner import Planner
from trochplot.sim.grbl.receiver import Receiver
from trochplot.sim.grbl.settings import HARD_LIMITS, HOMING, ZERO, Settings
from trochplot.sim.wire import Wire

_RESET = 0x18
_REALTIME = frozenset([*b"?!~", _RESET, *range(0x80, 0x100)])
_SWITCH_MM = 1.0  # how far outside the work area the limit switches sit


class GrblBoard(Board):
    def __init__(self, machine: Machine) -> None:
        controller = machine.grbl
        super().__init__(machine)
        self.deaf_until_s = self.waited_until_s = 0.0
        self.settings = Settings(machine)
        self.receiver = Receiver(controller.receive_buffer_bytes)
        corexy = bool(machine.rig.firmware_mixing[0, 1])
        self.planner = Planner(self.settings, controller.planner_blocks, corexy, self.carriage.move)
        self._to_board, self._to_host = Wire(controller.baud), Wire(controller.baud)
        self.power_on()

    @property
    def state(self) -> str:
        """As a status report would give it."""
        return self._firmware.state

    @property
    def worked_until_s(self) -> float:
        """When the last move or dwell ended."""
        return max(self.planner.stepped_until_s, self.waited_until_s)

    @property
    def next_s(self) -> float:
        wires_s = min(self._to_board.next_s, self._to_host.next_s)
        return min(wires_s, self._wake_s, self.planner.next_s, self.carriage.touch_changes_s)

    def write(self, data: bytes) -> None:
        self._to_board.send(data, self.now_s)

    def say(self, *lines: str, after_s: float = 0.0) -> None:
        self._to_host.send("".join(f"{line}\r\n" for line in lines).encode("ascii"), self.now_s + after_s)

    def power_on(self) -> None:
        self.planner.flush(self.now_s)
        self.planner.set_position(ZERO)
        self._restart(locked=bool(self.settings[HOMING]))
        self._wake_s = self.deaf_until_s = self.now_s + BOOT_S

    def hit_limit_switch(self) -> None:
        if self.state != "Alarm":
            self._firmware.limit_alarm(1)

    def _handle_event(self) -> None:
        now_s = self.now_s
        if self._to_host.next_s <= now_s:
            self.output += self._to_host.take()
            return
        if self.planner.next_s <= now_s:
            self.planner.advance()
            if self.settings[HARD_LIMITS] and self.carriage.overrun_mm(now_only=True) > _SWITCH_MM:
                self.hit_limit_switch()
            if not self.planner.running:
                self._firmware.motors_stopped()
        elif self.carriage.touch_changes_s <= now_s:
            self.planner.issue_steps(now_s)
            self.carriage.change_touch()
        elif self._to_board.next_s <= now_s:
            self._receive(self._to_board.take())

        if self._firmware.frozen:
            self._wake_s = math.inf
        elif self._wake_s <= now_s or self._wake_s == math.inf:
            self._wake_s = next(self._loop)
            if self._firmware.wants_reset:
                self._soft_reset()

    def _receive(self, run: bytes) -> None:
        """A realtime byte is always the last of its run."""
        if self.now_s < self.deaf_until_s:
            return
        is_realtime = run[-1] in _REALTIME
        self.receiver.put(run[:-1] if is_realtime else run)
        if run[-1] == _RESET:
            self._soft_reset()
        elif is_realtime:
            self._firmware.realtime(run[-1])

    def _soft_reset(self) -> None:
        mode = self._firmware.mode
        alarm = 6 if mode == "Home" else 3 if self.planner.running else None
        if alarm:
            self.say(f"ALARM:{alarm}")
        pause_s = ALARM_S if alarm else 0.0
        if self._firmware.owes_answer:  # the line that was cut short counts as done
            self.say("ok", after_s=pause_s)
        self.planner.flush(self.now_s)
        self._restart(locked=bool(alarm) or mode in ("Alarm", "Sleep"))
        self._wake_s = self.deaf_until_s = self.now_s + pause_s

    def _restart(self, locked: bool) -> None:
        self.receiver.clear()
        self.planner.override(100, 100, self.now_s)
        self.carriage.command_servo(0, self.now_s)
        self._firmware = Firmware(self, locked)
        self._loop, self._wake_s = self._firmware.run(), self.now_s
