"""Turns received bytes into lines, and a line of G-code into its commands and values, refusing what Grbl refuses."""

import re
from dataclasses import dataclass, field

from trochplot.sim.gcode.line_buffer import LineBuffer

LONGEST_LINE = 79
IGNORED = re.compile(rb"\([^)]*\)?|;.*|[\x00- /]", re.DOTALL)
_NUMBER = re.compile(r"([+-]?)([0-9]*)\.?([0-9]*)")
_DIGITS_READ = 8
_LARGEST = 3.4e38  # of Grbl's 32-bit floats

# Commands in one group exclude each other.
_GROUPS = {
    "non_modal": "G4 G10 G28 G28.1 G30 G30.1 G53 G92 G92.1",
    "motion": "G0 G1 G2 G3 G38.2 G38.3 G38.4 G38.5 G80",
    "plane": "G17 G18 G19",
    "distance": "G90 G91",
    "arc_distance": "G91.1",
    "feed": "G93 G94",
    "units": "G20 G21",
    "cutter": "G40",
    "tool_length": "G43.1 G49",
    "frame": "G54 G55 G56 G57 G58 G59",
    "path": "G61",
    "flow": "M0 M1 M2 M30",
    "spindle": "M3 M4 M5",
    "coolant": "M8 M9",
}
_GROUP_OF = {name: group for group, names in _GROUPS.items() for name in names.split()}
_WITH_VARIANTS = {"G28", "G30", "G38", "G43", "G61", "G90", "G91", "G92"}
_ALWAYS_USE_AXES = {"G0", "G1", "G2", "G3", "G38", "G43", "G49"}  # whatever follows the point
_USE_AXES = {"G10", "G28", "G30", "G92"}


class Refused(Exception):
    """The error code with which Grbl answers a line. Such a line has no effect."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


class Receiver(LineBuffer):
    """Grbl's receive buffer, and what it keeps of a line for the parser."""

    unusable_bytes = 0  # most ring buffers leave one empty

    def __init__(self, capacity: int) -> None:
        super().__init__(capacity - self.unusable_bytes)

    def preprocess(self, line: bytes) -> str:
        """The line as the parser gets it."""
        text = normalised(line)
        if len(text) > LONGEST_LINE:
            raise Refused(11)
        return text


def normalised(line: bytes) -> str:
    """A line in upper case, without spaces or comments."""
    return IGNORED.sub(b"", line).upper().decode("latin-1")


@dataclass
class Words:
    """The commands and values on one line of G-code."""

    commands: dict[str, str] = field(default_factory=dict)  # by group
    values: dict[str, float] = field(default_factory=dict)  # by letter
    axis_group: str | None = None  # the group whose command takes X, Y and Z


def read_number(line: str, start: int) -> tuple[float, int]:
    """The number at start, and where it ends. There are no exponents, and only the first eight digits count."""
    found = _NUMBER.match(line, start)
    assert found  # every part is optional
    sign, whole, fraction = found.groups()
    if not whole and not fraction:
        raise Refused(2)
    kept = whole[:_DIGITS_READ].ljust(len(whole), "0") + "." + fraction[: max(_DIGITS_READ - len(whole), 0)]
    return min(max(float(sign + kept), -_LARGEST), _LARGEST), found.end()


def split(line: str) -> Words:
    """Splits a line into its words. It must be in upper case, without spaces or comments."""
    words, at = Words(), 0
    while at < len(line):
        letter = line[at]
        if not "A" <= letter <= "Z":
            raise Refused(1)
        value, at = read_number(line, at + 1)
        if letter in "GM":
            _add_command(words, letter, value)
        elif letter not in "FIJKLNPRSTXYZ":
            raise Refused(20)
        elif letter == "T" and value > 255:
            raise Refused(38)
        elif letter in words.values:
            raise Refused(25)
        elif letter in "FNPST" and value < 0:
            raise Refused(4)
        else:
            words.values[letter] = value
    return words


def _add_command(words: Words, letter: str, value: float) -> None:
    whole, name = f"{letter}{int(value)}", f"{letter}{round(value, 2):zg}"
    uses_axes = whole in _ALWAYS_USE_AXES or name in _USE_AXES
    if uses_axes and words.axis_group:
        raise Refused(24)
    if name not in _GROUP_OF:
        is_fraction = name != whole and (letter == "M" or (whole in _GROUP_OF and whole not in _WITH_VARIANTS))
        raise Refused(23 if is_fraction else 20)
    group = _GROUP_OF[name]
    if uses_axes:
        words.axis_group = group
    if group in words.commands:
        raise Refused(21)
    words.commands[group] = name
