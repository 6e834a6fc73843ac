"""The simulated EiBotBoard: its USB packets, its command buffer and the time that parsing takes."""

import math
import re
from collections import deque

from trochplot.machine.profile import Machine
from trochplot.sim.board import Board
from trochplot.sim.ebb.firmware import Firmware
from trochplot.sim.ebb.motion import Motion
from trochplot.sim.ebb.protocol import OVERRUN
from trochplot.sim.ebb.servo import Servo
from trochplot.sim.wire import Wire

_USB_S = 0.001
_PACKET_BYTES = 64
_PACKET = re.compile(rb".{1,%d}" % _PACKET_BYTES, re.DOTALL)
# 2.x has room for 256 too, but from 65 on it overwrites other memory, which is shown here as an overrun.
_COMMAND_BYTES = {2: 64, 3: 256}
_MOVE_PARSE_S = {2: 0.0035, 3: 0.0018}  # so the shortest moves without gaps are of 4 and 2 ms
_OTHER_PARSE_S = 0.0003


class EbbBoard(Board):
    """An EiBotBoard, seen from its USB port and run on a virtual clock."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, Wire(math.inf, _USB_S, _PACKET), Wire(math.inf, _USB_S))
        self._generation = machine.ebb.generation
        self._servo = Servo(self)
        self._motion = Motion(self, self._servo)
        self.dead_stops_mm_s = self._motion.dead_stops_mm_s
        self.power_on()

    @property
    def motor_power(self) -> bool:
        """Whether the supply of the motors and the servo is on. The processor runs on USB's."""
        return self._motion.supplied

    @motor_power.setter
    def motor_power(self, on: bool) -> None:
        self._motion.catch_up()
        self._motion.supplied = self._servo.supplied = on
        self._servo.follow_pulse()
        self._firmware.watch_supply()

    @property
    def motors_on(self) -> bool:
        return any(self._motion.enabled)

    def press_button(self) -> None:
        """Presses the PRG button and lets it go."""
        self._firmware.button_pressed = True

    def power_on(self) -> None:
        """Starts the firmware afresh. Opening the port does not do this."""
        self._firmware = Firmware(self._generation == 3, self._motion, self._servo)
        self._to_board.clear()
        self._packet: deque[str] = deque()  # what the parser has not reached
        self._line, self._after_ending = "", False
        self._parsed_s = math.inf  # when the line is ready to obey

    @property
    def _event_s(self) -> float:
        return min(self._servo.next_s, self._motion.next_s, self._parser_s)

    @property
    def _parser_s(self) -> float:
        if self._firmware.waiting or self._parsed_s < math.inf:
            return self._parsed_s
        return max(self._to_board.next_s, self.now_s)

    def _handle_event(self) -> None:
        if self.carriage.touch_changes_s <= self.now_s:
            self._issue_steps()
            self.carriage.change_touch()
        elif self._servo.next_s <= self.now_s:
            self._servo.next_frame()
        elif self._motion.next_s <= self.now_s:
            self._motion.handle_event()
            if self._firmware.waiting:
                self._finish_command()
        elif self._parsed_s <= self.now_s:
            self._execute()
        else:
            self._packet.extend(self._to_board.take().decode("latin-1"))
            self._read_on()

    def _issue_steps(self) -> None:
        self._motion.catch_up()

    def _execute(self) -> None:
        # An empty line is read on into the zeroed buffer.
        line, self._line, self._parsed_s = self._line or "\r\0", "", math.inf
        name = self._firmware.execute(line)
        if name == "RB":
            self.power_on()
        elif name == "R":
            self._packet.clear()
        self._finish_command()

    def _finish_command(self) -> None:
        if self._firmware.waiting and not self._firmware.waiting():
            return
        self._firmware.waiting = None
        if self._generation == 3:
            self._firmware.replies.print_errors()
        if self._generation == 3 or len(self._firmware.replies.text) >= _PACKET_BYTES:
            self._send()
        self._read_on()

    def _read_on(self) -> None:
        while self._packet:
            char = self._packet.popleft()
            if char in "\r\n" and not self._after_ending:
                self._after_ending, is_move = True, self._line[:2].upper() in ("SM", "XM")
                self._parsed_s = self.now_s + (_MOVE_PARSE_S[self._generation] if is_move else _OTHER_PARSE_S)
                return
            if char == "\b" and self._line:
                self._line = self._line[:-1]
                self._firmware.replies.text += " \b"
            elif char >= " ":
                self._line, self._after_ending = self._line + char, False
                if len(self._line) == _COMMAND_BYTES[self._generation]:
                    self._line = ""
                    self._firmware.replies.fail(OVERRUN)
        if self._generation == 2:  # only now, so an error also spoils the commands behind it in the packet
            self._firmware.replies.print_errors()
            self._send()

    def _send(self) -> None:
        replies = self._firmware.replies
        if replies.text:
            self._to_host.send(replies.text.encode("latin-1"), self.now_s)
            replies.text = ""
