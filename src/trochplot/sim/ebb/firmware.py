"""What each command does. Where the manuals and the firmware's source differ, this follows the source."""

from collections.abc import Callable

from trochplot.sim.ebb.motion import Entry, Motion
from trochplot.sim.ebb.protocol import CRLF, EXTRA, INVALID, LFCR, NO_CHECKSUM, WORDED, Parameters, Replies
from trochplot.sim.ebb.servo import Servo

_TICKS_PER_MS = 25
_CURRENT_ADC, _SUPPLY_ADC = 394, 300  # the second is 9 V
_DEEPEST_FIFO, _LAST_VARIABLE = 32, 31
_PULLED_UP = 0xC0  # on 2.x QG's top bits are two open pins
# Each command's parameters, as Parameters.take reads them.
_KINDS_2 = {"SM": "Ll lB", "XM": "Lll B", "SP": "B HB", "SC": "BH", "SR": "L B", "EM": "B B", "ES": " B"}
_KINDS_2 |= {"SN": "L", "SL": "B", "CU": "Bh", "PI": "cB", "PO": "cBB", "PD": "cBB"}
_KINDS_2 |= dict.fromkeys(["CS", "QB", "QC", "QE", "QG", "QL", "QM", "QN", "QP", "QR", "QS", "R", "RB", "V"], "")
_KINDS_3 = _KINDS_2 | {"SM": "Ll lL", "XM": "Lll L", "SL": "B B", "QL": " B", "CU": "Hh", "QU": "B"}


class Firmware:
    """Runs the EiBotBoard's commands, each in the method that bears its name. v3 picks 3.0.3 over 2.8.1."""

    def __init__(self, v3: bool, motion: Motion, servo: Servo) -> None:
        self._v3, self._motion, self._servo = v3, motion, servo
        self.replies = Replies(v3)
        self.waiting: Callable[[], bool] | None = None  # blocks the parser until it returns True
        self._reset()

    def execute(self, line: str) -> str:
        """Runs a command, and returns its name if it was a known one."""
        replies, kinds = self.replies, _KINDS_3 if self._v3 else _KINDS_2
        self._motion.catch_up()
        length = 1 if line[1:2] in (",", "\0") else 2
        name = "".join(char.upper() if char.isascii() else char for char in line[:length])
        if self._checksums and not (line := self._without_checksum(name, line)):
            return ""
        parameters = Parameters(line[length:], replies)
        if name in kinds:
            self._run(name, kinds[name], parameters)
        else:
            codes = "".join(format(ord(char), "02X" if self._v3 else "2X") for char in name)
            replies.if_named(name + ",")
            message = f"!8 Err: Unknown command '{name}:{codes}'"
            (replies.fail_with if self._v3 else replies.line)(message)
        if parameters.rest and not replies.errors and name != "R":  # too late to stop the command
            replies.if_named(name)
            replies.fail(EXTRA)
        return name if name in kinds else ""

    def watch_supply(self) -> None:
        self._power_lost |= self._supply_adc < self._threshold_adc

    @property
    def _supply_adc(self) -> int:
        return _SUPPLY_ADC if self._motion.supplied else 0

    def _reset(self) -> None:
        self._motion.reset()
        self._servo.reset()
        self.replies.acknowledges, self.replies.named = True, False
        self.button_pressed = self._power_lost = self._checksums = False
        self._enables_to_move = True
        self._node = self._threshold_adc = 0
        self._variables = [0] * (_LAST_VARIABLE + 1)
        self._latches: dict[str, int] = {}  # by pins like B3; none is wired to anything

    def _without_checksum(self, name: str, line: str) -> str:
        comma = line.rfind(",")
        if comma < max(len(line) - 5, 0):
            self.replies.if_named(name)
            self.replies.fail(NO_CHECKSUM)
            return ""
        expected = -sum(map(ord, line[:comma])) % 256
        if (Parameters(line[comma:], self.replies).take("B")[0] or 0) == expected:
            return line[:comma]
        self.replies.if_named(name + ",")
        self.replies.fail_with(f"!9 Err: Checksum incorrect, expected {expected}")
        return ""

    def _run(self, name: str, kinds: str, parameters: Parameters) -> None:
        if name in ("QM", "QU") or (name == "PI" and self._v3):
            self.replies.text += name + ","
        else:
            self.replies.if_named(name + "," if name[0] in "QV" or name == "ES" else name)
        numbers = parameters.take(kinds)
        heeds_errors = kinds and name != "SN" and not (self._v3 and name == "XM")
        if not (heeds_errors and self.replies.errors):
            getattr(self, "_" + name.lower())(*numbers)

    def _queue(self, entry: Entry) -> None:
        self.waiting = lambda: self._motion.offer(entry)

    def _sm(self, ms: int, first: int, second: int | None, clear: int | None) -> None:  # stepper move
        if self._move(ms, (first, second or 0), clear):
            self.replies.ok()

    def _xm(self, ms: int | None, a: int | None, b: int | None, clear: int | None) -> None:  # mixed-axis move
        a, b = a or 0, b or 0
        if self._move(ms or 0, (a + b, a - b), clear) or self._v3:
            self.replies.ok()

    def _move(self, ms: int, steps: tuple[int, int], clear: int | None) -> bool:
        if not ms or (self._v3 and (clear or 0) > 3):
            self.replies.fail(INVALID)
            return False
        refusal = self._refusal(ms, steps)
        # At once, even if an EM that switches them off is still in the FIFO.
        if any(steps) and self._enables_to_move and (self._v3 or not refusal):
            self._motion.enabled = [True, True]
        if refusal:
            self.replies.if_named(",")
            self.replies.line(f"!0 Err: {refusal}", LFCR)
            if self._v3:
                self.replies.fail(WORDED)
            return False
        for axis, count in enumerate(steps, 1):  # 2.x lets up to 26 steps a millisecond through, and slows them
            if (rate := (abs(count) << 15) // (_TICKS_PER_MS * ms)) > 1 << 15:
                self.replies.line(f"Major malfunction Axis{axis} StepCounter too high : {rate}", LFCR)
        if not any(steps):
            ms = min(ms, 100_000) if self._v3 else ms * (ms <= 2**16)
        self._queue(Entry(max(ms, max(map(abs, steps)) / _TICKS_PER_MS) / 1000, steps))
        return True

    def _refusal(self, ms: int, steps: tuple[int, int]) -> str:
        if not self._v3 and ms >= 2**24:
            return "<move_duration> larger than 16777215 ms."
        for axis, count in enumerate(map(abs, steps), 1):
            if self._v3:
                faults = {
                    "step rate too high": count > _TICKS_PER_MS * ms,
                    "step rate too slow": count << 31 < _TICKS_PER_MS * ms,
                }
            else:
                faults = {
                    "larger than 16777215 steps.": count >= 2**24,
                    "step rate > 25K steps/second.": count // ms > _TICKS_PER_MS,
                    "step rate < 1.31Hz.": ms // 1311 >= count,
                }
            for fault, found in faults.items():
                if count and found:
                    return f"<axis{axis}> {fault}"
        return ""

    def _sp(self, state: int, ms: int | None, pin: int | None) -> None:  # set pen
        servo, motion = self._servo, self._motion
        servo.choose_pin(pin)
        target, rate = (servo.settings[key] for key in ((4, 11) if state else (5, 12)))
        servo.wake()
        if self._v3 and state >= 3:
            servo.settings[5] = target
            for entry in motion.fifo:
                entry.servo = entry.servo and (target, *entry.servo[1:])
        if self._v3 and state >= 2:
            if not (motion.running and motion.running.servo):  # which sets its own target again at every tick
                servo.aim(target, rate, servo.pin)
        elif target and servo.settings[8]:
            self._queue(Entry((ms or 0) / 1000, servo=(target, rate, servo.pin)))
        self.replies.ok()

    def _sc(self, key: int, value: int) -> None:  # configure the servo
        self._servo.settings |= {11: value, 12: value} if key == 10 else {key: value}
        self.replies.ok()

    def _sr(self, ms: int, state: int | None) -> None:  # servo power timeout
        self._servo.timeout_ms = ms
        if state is not None:
            self._servo.switch(state > 0)
        self.replies.ok()

    def _em(self, first: int, second: int | None) -> None:  # enable motors
        if second is not None:  # otherwise there is not even a reply
            self._queue(Entry(enable=(first, second)))
            self.replies.ok()

    def _es(self, disable: int | None) -> None:  # emergency stop
        motion = self._motion
        moving = bool(motion.running and any(motion.running.steps))
        queued = motion.fifo[0].steps if motion.fifo else (0, 0)
        numbers = [moving or bool(motion.fifo)] if self._v3 else [moving or any(queued), *queued, *motion.left]
        if self._v3 or any(queued):  # 2.x drops only what moves the motors
            motion.fifo.clear()
        if self._v3 or moving:
            motion.abort()
        if disable == 1:
            motion.enabled = [False, False]
        self.replies.data(",".join(str(abs(number)) for number in numbers), LFCR)

    def _cu(self, key: int, value: int) -> None:  # configure user options
        on_or_off = (1, 2, 3, 10) if self._v3 else (1, 2, 3)
        known = key in (*on_or_off, 4, 60, 61) or 50 <= key <= 54 or 250 <= key <= 257
        if (key in on_or_off and value not in (0, 1)) or (self._v3 and not known):
            self.replies.fail(INVALID)
            if self._v3:
                return
        elif key == 1:
            self.replies.acknowledges = bool(value)
        elif self._v3:
            self._configure(key, value)
        self.replies.ok()

    def _configure(self, key: int, value: int) -> None:
        if key == 4:
            self._motion.depth = min(value, _DEEPEST_FIFO)
            self.waiting = lambda: not self._motion.status
        elif key == 10:
            self.replies.named = bool(value)
        elif key == 50:
            self._enables_to_move = bool(value)
        elif key == 54:
            self._checksums = value == 1
        elif key == 60:
            self._threshold_adc = value % 1024
            self.watch_supply()

    def _qu(self, key: int) -> None:  # query utility
        motion = self._motion
        values = {1: "00", 2: _DEEPEST_FIFO, 3: motion.depth, 6: len(motion.fifo), 60: self._threshold_adc}
        if key in values:
            self.replies.line(str(values[key]))
            self.replies.ok()
        else:
            self.replies.fail(INVALID)

    def _pi(self, port: int, bit: int) -> None:  # pin input
        if pin := self._pin_named(port, bit):
            level = (self._latches | self._motion.driver_pins).get(pin, 0)
            self.replies.line(f"{'' if self._v3 else 'PI,'}{level}")

    def _po(self, port: int, bit: int, level: int) -> None:  # pin output
        if pin := self._pin_named(port, bit, level):
            self._latches[pin] = level
            self.replies.ok()

    def _pd(self, port: int, bit: int, is_input: int) -> None:  # pin direction
        if self._pin_named(port, bit, is_input):
            self.replies.ok()

    def _pin_named(self, port: int, bit: int, flag: int = 0) -> str:
        """A pin's name, like E0. If a parameter is out of range, the command fails and the name is empty."""
        if chr(port) in "ABCDE" and bit < 8 and flag < 2:
            return f"{chr(port)}{bit}"
        self.replies.fail(INVALID)
        return ""

    def _qg(self) -> None:  # query general status
        top = self._power_lost << 6 if self._v3 else _PULLED_UP
        self.replies.line(f"{top | self.button_pressed << 5 | self._servo.is_up << 4 | self._motion.status:02X}")
        self.button_pressed = self._power_lost = False
        self.watch_supply()

    def _qm(self) -> None:  # query motors
        self.replies.line(",".join(f"{self._motion.status:04b}"), LFCR)

    def _qb(self) -> None:  # query button
        self.replies.data(f"{self.button_pressed:d}")
        self.button_pressed = False

    def _qc(self) -> None:  # query current and supply
        self.replies.data(f"{self._padded(_CURRENT_ADC, 4)},{self._padded(self._supply_adc, 4)}")

    def _qe(self) -> None:  # query motor enables
        self.replies.data(",".join(str(self._motion.microsteps * on) for on in self._motion.enabled), LFCR)

    def _qp(self) -> None:  # query pen
        self.replies.data(f"{self._servo.is_up:d}", LFCR)

    def _qr(self) -> None:  # query servo power
        self.replies.data(f"{self._servo.on:d}", LFCR if self._v3 else CRLF)

    def _qs(self) -> None:  # query step position
        self.replies.data(",".join(map(str, self._motion.counters)), LFCR)

    def _cs(self) -> None:  # clear step position
        self._motion.counters = [0, 0]
        self.replies.ok()

    def _sn(self, node: int | None) -> None:  # set node count
        self._node = self._node if node is None else node
        self.replies.ok()

    def _qn(self) -> None:  # query node count
        self.replies.data(self._padded(self._node, 10))

    def _sl(self, value: int, index: int | None = None) -> None:  # set variable
        self._variables[min(index or 0, _LAST_VARIABLE)] = value
        self.replies.ok()

    def _ql(self, index: int | None = None) -> None:  # query variable
        self.replies.data(self._padded(self._variables[min(index or 0, _LAST_VARIABLE)], 3))

    def _v(self) -> None:  # version
        self.replies.line("EBBv13_and_above EB Firmware Version " + ("3.0.3" if self._v3 else "2.8.1"))

    def _r(self) -> None:  # reset
        if self._v3:
            self.replies.ok()
        else:
            self.replies.text = "OK\r\n" * 2  # its start-up code runs CS, which answers too
        self._reset()

    def _rb(self) -> None:
        """Does nothing here: EbbBoard reboots when execute returns this name."""

    def _padded(self, value: int, width: int) -> str:
        return str(value).zfill(0 if self._v3 else width)
