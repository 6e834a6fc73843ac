"""The wire format: SLIP frames, each with a CRC-32. docs/firmware.md describes it."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from trochplot.controllers.session import Trust
from trochplot.core.arrays import Floats

VERSION = 1
SLICE_S = 128 / 62_500
FINE_STEPS = 256  # to a step
FARTHEST_PLACE_STEPS = 2**31 // FINE_STEPS - 1
QUEUE_SEGMENTS, FRAME_SEGMENTS = 192, 16
END = b"\xc0"

_MARK = b"T"
_REPORT = struct.Struct("<2xHH7BIiBiBi2i")


class Command(IntEnum):
    """The first byte of a message from the host."""

    QUERY = 1
    HOLD = 2
    PLACE = 3
    BEGIN = 4
    SEGMENTS = 5
    GO = 6


State = IntEnum("State", "IDLE HELD LOWERING RUNNING LIFTING", start=0)
Reason = IntEnum("Reason", "NONE READY QUEUE_LOW SILENCE HOLD_BUTTON HOST SWITCH STOP_BUTTON", start=0)
Refusal = IntEnum("Refusal", "NONE MALFORMED WRONG_STATE OUT_OF_RANGE NO_ROOM", start=0)


@dataclass(frozen=True, eq=False)
class Report:
    """The board's state, which it sends ten times a second."""

    tag: int  # of the last QUERY or HOLD
    expected: int  # the number of the next command that it will take
    refusal: Refusal
    state: State
    reason: Reason
    trust: Trust
    inputs: int
    has_servo: bool
    room: int
    played: int
    steps: Floats  # X, Y and the pen, with fractions
    switched_at_steps: Floats

    @property
    def is_still(self) -> bool:
        return self.state in (State.IDLE, State.HELD)


def framed(command: Command, number: int, payload: bytes = b"") -> bytes:
    message = struct.pack("<BH", command, number % 2**16) + payload
    message += zlib.crc32(message).to_bytes(4, "little")
    return END + message.replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc") + END


def unframed(data: bytes) -> bytes | None:
    """The message in the bytes between two ENDs, if it is sound and from this firmware."""
    data = data.replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", b"\xdb")
    message = data[:-4]
    is_sound = zlib.crc32(message).to_bytes(4, "little") == data[-4:]
    return message if is_sound and message.startswith(_MARK) and len(message) > 1 else None


def report_in(message: bytes) -> Report | None:
    try:
        tag, expected, refusal, state, reason, trust, inputs, servo, room, played, *places = _REPORT.unpack(message)
        words = Refusal(refusal), State(state), Reason(reason), Trust(trust)
    except (struct.error, ValueError):
        return None
    x, x_fraction, y, y_fraction, pen, *switched = places
    steps = np.array([x, y, 0]) + np.array([x_fraction, y_fraction, pen]) / FINE_STEPS
    return Report(tag, expected, *words, inputs, bool(servo), room, played, steps, np.array(switched, dtype=float))


def place(steps: Floats, has_servo: bool, trust: Trust) -> bytes:
    """The payload of PLACE, which tells the board where it is."""
    return struct.pack("<3i2B", *np.round(steps * FINE_STEPS).astype(int), has_servo, trust)
