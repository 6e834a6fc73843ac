"""Finds out which firmware is on a port, and how to reach it."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from trochplot.controllers.identify import BAUDS, PROBES, firmware_in
from trochplot.core.errors import MachineError, Option
from trochplot.job.port import Port

_BOOT_S, _REPLY_S = 3.0, 1.0
_MOST_BYTES = 16_384


@dataclass(frozen=True)
class Answer:
    """The firmware that answered on a port, the line's settings then, and what it said."""

    firmware: str
    baud: int
    dtr: bool
    text: str


def identified(open_at: Callable[[int, bool], Port]) -> tuple[Port, Answer]:
    """Finds a port's firmware, and leaves the port open. open_at opens it at a baud rate, with or without DTR."""
    for baud, dtr in *((baud, True) for baud in BAUDS), (BAUDS[0], False):  # DTR holds some boards in reset
        with ExitStack() as closing:
            port = closing.enter_context(open_at(baud, dtr))
            if firmware := firmware_in(heard := _probe(port)):
                closing.pop_all()
                return port, Answer(firmware, baud, dtr, heard.decode("ascii", "replace"))
    rates = " or ".join(map(str, BAUDS))
    raise MachineError(
        f"Nothing that trochplot knows answers at {rates} baud",
        ("check the power, or give ", Option("machine")),
        code="no-answer",
    )


def _probe(port: Port) -> bytes:
    """What the board says, by itself or when asked in each firmware's way, until it has shown what it is."""
    heard = b""
    for probe in b"", *PROBES, *PROBES:
        port.write(probe)
        deadline_s = port.now_s() + (_REPLY_S if probe else _BOOT_S)
        while port.now_s() < deadline_s and not firmware_in(heard):
            heard = (heard + port.read())[-_MOST_BYTES:]
        if firmware_in(heard):
            deadline_s = port.now_s() + _REPLY_S / 4
            while port.now_s() < deadline_s:
                heard = (heard + port.read())[-_MOST_BYTES:]
            break
    return heard
