"""What Grbl keeps of a line for its parser."""

import re

from trochplot.sim.gcode.line_buffer import LineBuffer
from trochplot.sim.grbl.words import Refused

LONGEST_LINE = 79
IGNORED = re.compile(rb"\([^)]*\)?|;.*|[\x00- /]", re.DOTALL)


class Receiver(LineBuffer):
    unusable_bytes = 0  # most ring buffers leave one empty

    def __init__(self, capacity: int) -> None:
        super().__init__(capacity - self.unusable_bytes)

    def tidy(self, line: bytes) -> str:
        """The line as the parser gets it."""
        text = bare(line)
        if len(text) > LONGEST_LINE:
            raise Refused(11)
        return text


def bare(line: bytes) -> str:
    """In upper case, without spaces or comments."""
    return IGNORED.sub(b"", line).upper().decode("latin-1")
