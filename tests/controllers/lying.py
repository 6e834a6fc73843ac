"""A simulated board whose replies are rewritten on their way to the host."""

import random
import re
import zlib
from functools import cache

from bench.harness.cable import Cable
from bench.harness.trial import machine_named
from tests.support import on_progress, plan_for
from trochplot.controllers.native import frames
from trochplot.controllers.registry import encode, session_for
from trochplot.job.connection import Connection
from trochplot.job.port import Port
from trochplot.sim.protocol_sim import board_for

FIGURE = "hypo 3/1 0.5r 12"


def sealed(message):
    """A message as our firmware frames it."""
    body = message + zlib.crc32(message).to_bytes(4, "little")
    return b"\xc0" + body.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def replacing(pattern, text):
    return lambda reply: re.sub(pattern, text, reply, count=1)


@cache
def program_on(machine):
    return encode(plan_for(FIGURE, machine))


class Liar:
    """lie gets each whole reply: a line with its end, or the message of one of our frames, whose checksum is mended."""

    def __init__(self, name, lie=bytes, patience_s=60, machine=None):
        machine = machine or machine_named(name)
        self.lie, self.board, self.notices = lie, board_for(machine), []
        self._read, self._held, self.board.read = self.board.read, b"", self._lies
        self.cable = Cable(self.board, random.Random(0), lambda _: self.connection.interrupt())
        self.cable.deadline_s = patience_s
        self.connection = Connection(Port(self.cable), session_for(machine), self.notices.append)
        self.session = self.connection.session

    def draw(self, lie=None, from_s=0.0):
        """A lie that is given here begins once so much is drawn."""

        def watch(drawn_s):
            if lie and drawn_s > from_s:
                self.lie = lie

        self.connection.connect()
        on_progress(self.connection, watch)
        self.connection.draw(program_on(self.connection.machine))

    def _lies(self):
        if self.board.machine.controller.firmware == "trochplot":
            *whole, self._held = (self._held + self._read()).split(frames.END)
            return b"".join(sealed(self.lie(frames.unframed(frame))) for frame in whole if frame)
        *whole, self._held = re.split(rb"(?<=\n)", self._held + self._read())
        return b"".join(map(self.lie, whole))
