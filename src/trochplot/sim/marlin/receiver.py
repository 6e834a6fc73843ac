"""What Marlin keeps of a line, and how it checks its number and checksum."""

import re
from functools import reduce
from operator import xor

from trochplot.sim.gcode.line_buffer import LineBuffer

_CAPACITY = 127  # a ring of 128
_LONGEST_LINE = 95
_ESCAPE_OR_COMMENT = re.compile(r"\\(.?)|;.*")
_INTEGER = re.compile(r" *[-+]?[0-9]+")


class ResendNeeded(Exception):
    """A line that has to be sent again, with the board's words for why."""


class Receiver(LineBuffer):
    """Marlin's receive buffer, with the number of the last line that it accepted."""

    def __init__(self) -> None:
        super().__init__(_CAPACITY)
        self.last_number = 0
        self.latest_line = ""

    def take_command(self) -> str | None:
        """The next line that is not empty once its comment is gone. A long one is cut short."""
        while (raw := self.take_line()) is not None:
            if line := _preprocess(raw.decode("latin-1")):
                self.latest_line = line
                return line
        return None

    def admits(self, line: str, ignores_repeats: bool) -> bool:
        """Checks a line's number and checksum, and raises ResendNeeded. False for a repeat, which gets no answer."""
        line = line.lstrip(" ")
        if not line.startswith("N"):
            return True  # even if it has a wrong checksum
        renumbers = "M110" in line
        number = _integer(line[max(line.find("N", 4), 0) + 1 if renumbers else 1 :])
        if number != self.last_number + 1 and not renumbers:
            if ignores_repeats and self.last_number - number in (0, 1):
                return False
            raise ResendNeeded("Line Number is not Last Line Number+1")
        body, star, checksum = line.rpartition("*")
        if not star:
            raise ResendNeeded("No Checksum with line number")
        if _integer(checksum) != reduce(xor, body.encode("latin-1")):
            raise ResendNeeded("checksum mismatch")
        self.last_number = number
        return True


def _preprocess(raw: str) -> str:
    first, *after_backspaces = _ESCAPE_OR_COMMENT.sub(r"\1", raw).split("\b")
    line = reduce(lambda kept, more: kept[:-1] + more, after_backspaces, first)
    return line[:_LONGEST_LINE].partition("\0")[0]


def _integer(text: str) -> int:
    found = _INTEGER.match(text)
    return int(found[0]) if found else 0
