"""Parses the lines that Grbl sends."""

import re
from dataclasses import dataclass

_NUMBER = r"-?[0-9]{1,12}(?:\.[0-9]{1,12})?"
_XYZ = rf"({_NUMBER}),({_NUMBER}),({_NUMBER})"
_STATES = "Idle|Run|Hold|Jog|Alarm|Door|Check|Home|Sleep|Tool|Queue"
_CODE = r"(?:([0-9]{1,4})| ([ -~]+))"  # Grbl 0.9 gives words
_LEAST_SIZE = 4

BANNER = re.compile(r"Grbl\w* [0-9]")
VERSION = re.compile(r"\[(?:VER:|FIRMWARE:|(?=0\.[0-9]))([ -~]*?):?\]")
OPTIONS = re.compile(r"\[OPT:([ -~]*)\]")
PARSER_STATE = re.compile(r"\[(?:GC:)?(G[0-9.]+ [ -~]*)\]")

Code = int | str  # of an error or an alarm
Point = tuple[float, ...]  # X, Y and Z, in the board's report unit


@dataclass(frozen=True)
class Status:
    """A real-time status report, the answer to '?'."""

    state: str  # like Idle, Run or Hold:0
    position: Point
    is_work_position: bool
    pins: str
    is_legacy: bool = False  # in the form of Grbl 0.9

    @property
    def is_held(self) -> bool:
        return self.state.startswith(("Hold", "Door"))


def status_in(line: str) -> Status | None:
    if not (found := re.fullmatch(rf"<({_STATES})(:[0-9]+)?([|,])([MW])Pos:{_XYZ}([|,].*)?>", line)):
        return None
    state, detail, separator, origin, *xyz, rest = found.groups("")
    pins = re.search(r"\|Pn:(\w+)", rest)
    state = state if state == "Alarm" else state + detail
    return Status(state, tuple(map(float, xyz)), origin == "W", pins[1] if pins else "", separator == ",")


def code_in(line: str, word: str) -> Code | None:
    """The code in a line that reports an error or an alarm. word is error or ALARM."""
    found = re.fullmatch(f"{word}:{_CODE}", line)
    return (found[2] or int(found[1])) if found else None


def setting_in(line: str) -> tuple[int, float] | None:
    found = re.fullmatch(rf"\$([0-9]{{1,4}})=({_NUMBER})(?: \(.*)?", line)  # Grbl 0.9 adds what it means
    return (int(found[1]), float(found[2])) if found else None


def configured_in(line: str) -> tuple[str, float] | None:
    """A number or a switch from FluidNC's machine file, and its path there."""
    found = re.fullmatch(rf"\$/([\w/]{{1,80}})=(?:({_NUMBER})|(true)|false)", line)
    return (found[1].lower(), float(found[2] or bool(found[3]))) if found else None


def offset_in(line: str) -> tuple[str, Point] | None:
    """The name and value of an offset that $# lists, if it is one of those that add up to the work zero."""
    if found := re.fullmatch(rf"\[(G54|G92|TLO):{_XYZ}(?:[,:].*)?\]", line):
        return found[1], tuple(map(float, found.group(2, 3, 4)))
    found = re.fullmatch(rf"\[TLO:({_NUMBER})\]", line)
    return ("TLO", (0, 0, float(found[1]))) if found else None


def sizes_in(options: str) -> dict[str, int]:
    """The sizes of the planner and of the receive buffer in the build options, by the profile's keys."""
    sizes = zip(("planner_blocks", "receive_buffer_bytes"), options.split(",")[1:], strict=False)
    return {key: int(size) for key, size in sizes if re.fullmatch("[0-9]{1,6}", size) and int(size) >= _LEAST_SIZE}
