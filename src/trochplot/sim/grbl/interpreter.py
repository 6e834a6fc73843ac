"""Grbl's modal state, and the actions that a line of G-code stands for. Positions are machine coordinates in mm."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from trochplot.core.units import MM_PER_INCH
from trochplot.sim.gcode.axes import ZERO, Vector
from trochplot.sim.grbl import arcs
from trochplot.sim.grbl.parser import Refused, Words, split
from trochplot.sim.grbl.settings import ARC_TOLERANCE, LASER_MODE, MAX_SPINDLE, Settings

_AFTER_PROGRAM = {"motion": "G1", "frame": "G54", "plane": "G17", "distance": "G90", "feed": "G94"}
_AFTER_PROGRAM |= {"spindle": "M5", "coolant": "M9"}
_AT_RESET = _AFTER_PROGRAM | {"motion": "G0", "units": "G21"}
_PLANES = {"G17": (0, 1, 2), "G18": (2, 0, 1), "G19": (1, 2, 0)}
_MAX_LINE_NUMBER = 10_000_000


@dataclass(frozen=True, slots=True)
class Move:
    """A straight move to a target."""

    target_mm: Vector
    feed: float | None = None  # mm a minute, or moves a minute if inverse; None for a rapid
    inverse: bool = False


@dataclass(frozen=True)
class Dwell:
    """A wait, which begins once the motors rest."""

    seconds: float


@dataclass(frozen=True)
class Spindle:
    """A new S value for the spindle pin, set once the motors rest."""

    value: float


class Signal(Enum):
    """An action that needs no number. Each waits for the motors to rest first, as Dwell and Spindle do."""

    REST = auto()
    OFFSET_CHANGED = auto()
    STORED = auto()
    PROBED = auto()
    PAUSE = auto()
    END = auto()


Action = Move | Dwell | Spindle | Signal
Modes = dict[str, str]  # the command in force in each modal group
Axes = dict[int, float]  # a line's X, Y and Z words, in mm by axis number


class Interpreter:
    """Keeps the modal state of G-code, and turns each line into actions."""

    def __init__(self, settings: Settings, position_mm: Vector) -> None:
        self.modes = dict(_AT_RESET)
        self.position_mm = position_mm
        self.feed = self.speed = self.tool = self.tool_length_mm = 0.0
        self.shift_mm = ZERO  # G92
        self.output = 0.0  # the S value on the spindle pin
        self._settings = settings

    @property
    def offset_mm(self) -> Vector:
        return self._offset_mm(self.modes["frame"])

    def jog(self, line: str) -> Move:
        """The move that the text after $J= asks for. It changes no mode."""
        words = split(line)
        if not words.values.get("F"):
            raise Refused(22)
        if words.values.keys() - set("XYZFN"):
            raise Refused(36)
        if set(words.commands.values()) - {"G20", "G21", "G90", "G91", "G53"}:
            raise Refused(16)
        modes = self.modes | words.commands
        return Move(self._target_mm(_axes(words, modes), modes), words.values["F"] * _mm_per_unit(modes))

    def execute(self, line: str) -> list[Action]:
        """Updates the modal state for a line, and returns its actions. A refused line changes nothing."""
        words = split(line)
        values, modes = words.values, self.modes | words.commands
        axes = _axes(words, modes)
        if axes and not words.axis_group:
            words.axis_group = "motion"
        if values.pop("N", 0) > _MAX_LINE_NUMBER:
            raise Refused(27)
        feed = self._feed(words, modes)
        speed, tool = values.pop("S", self.speed), values.pop("T", 0)
        non_modal = modes.get("non_modal")
        if non_modal == "G4" and "P" not in values:
            raise Refused(28)
        dwell: list[Action] = [Dwell(values.pop("P"))] if non_modal == "G4" else []
        if modes.get("tool_length") == "G43.1" and axes.keys() != {2}:
            raise Refused(37)
        frame = self._frame_to_set(words, modes, axes) if non_modal == "G10" else None
        if non_modal == "G92" and not axes:
            raise Refused(26)
        if non_modal == "G53" and modes["motion"] not in ("G0", "G1"):
            raise Refused(30)
        if modes["motion"] == "G80" and axes:
            raise Refused(31)
        moves = self._moves(words, modes, axes, feed) if words.axis_group == "motion" else []
        if values:
            raise Refused(36)

        self.feed, self.speed, self.tool = feed, speed, tool
        actions = [*self._set_modes(modes), *dwell, *self._set_offsets(modes, axes, frame), *moves]
        self.position_mm = next((a.target_mm for a in reversed(actions) if isinstance(a, Move)), self.position_mm)
        return actions + self._flow(modes.get("flow"))

    def _offset_mm(self, frame: str) -> Vector:
        x, y, z = (a + b for a, b in zip(self._settings.places[frame], self.shift_mm, strict=True))
        return x, y, z + self.tool_length_mm

    def _target_mm(self, axes: Axes, modes: Modes) -> Vector:
        if modes.get("non_modal") == "G53":
            base = ZERO
        else:
            base = self.position_mm if modes["distance"] == "G91" else self._offset_mm(modes["frame"])
        return tuple(base[n] + axes[n] if n in axes else self.position_mm[n] for n in range(3))

    def _feed(self, words: Words, modes: Modes) -> float:
        needs_one = modes["feed"] == "G93" and words.axis_group == "motion" and modes["motion"] not in ("G0", "G80")
        if needs_one and "F" not in words.values:
            raise Refused(22)
        if modes["feed"] == "G93" or self.modes["feed"] == "G93":  # no feed carries over from or into inverse time
            return words.values.pop("F", 0)
        return words.values.pop("F") * _mm_per_unit(modes) if "F" in words.values else self.feed

    def _frame_to_set(self, words: Words, modes: Modes, axes: Axes) -> tuple[str, bool]:
        """The work offset that a G10 sets, and whether it is given by the present position (L20)."""
        if not axes:
            raise Refused(26)
        if not words.values.keys() & {"L", "P"}:
            raise Refused(28)
        number, form = int(words.values.pop("P", 0)), int(words.values.pop("L", 0))
        if number > 6:
            raise Refused(29)
        if form not in (2, 20) or (form == 2 and "R" in words.values):
            raise Refused(20)
        return f"G{53 + number}" if number else modes["frame"], form == 20

    def _moves(self, words: Words, modes: Modes, axes: Axes, feed: float) -> list[Action]:
        motion = modes["motion"]
        if motion != "G0" and not feed:
            raise Refused(22)
        move = Move(self._target_mm(axes, modes), None if motion == "G0" else feed, modes["feed"] == "G93")
        if motion in ("G0", "G1"):
            return [move] if axes else []
        if not axes:
            raise Refused(26)
        if motion in ("G2", "G3"):
            return self._arc(move, words.values, modes, axes)
        if move.target_mm == self.position_mm:
            raise Refused(33)
        return [Signal.REST, move, Signal.PROBED]

    def _arc(self, move: Move, values: dict[str, float], modes: Modes, axes: Axes) -> list[Action]:
        first, second, normal = _PLANES[modes["plane"]]
        if first not in axes and second not in axes:
            raise Refused(32)
        start, end = (complex(point[first], point[second]) for point in (self.position_mm, move.target_mm))
        clockwise, unit = modes["motion"] == "G2", _mm_per_unit(modes)
        if "R" in values:
            if move.target_mm == self.position_mm:
                raise Refused(33)
            centre = arcs.centre_from_radius(start, end, values.pop("R") * unit, clockwise)
        else:
            if "IJK"[first] not in values and "IJK"[second] not in values:
                raise Refused(35)
            offsets = [values.pop(letter, 0) * unit for letter in "IJK"]
            centre = start + complex(offsets[first], offsets[second])
            arcs.check_radii(start, end, centre)

        chord_ends = arcs.chord_ends(start, end, centre, clockwise, self._settings[ARC_TOLERANCE])
        if move.inverse and move.feed and len(chord_ends) > 1:  # Grbl scales the feed, then forgets that it is inverse
            move = replace(move, feed=move.feed * len(chord_ends), inverse=False)
        rise = (move.target_mm[normal] - self.position_mm[normal]) / len(chord_ends)
        chords: list[Action] = []
        for n, corner in enumerate(chord_ends, 1):
            point = {first: corner.real, second: corner.imag, normal: self.position_mm[normal] + n * rise}
            chords.append(replace(move, target_mm=(point[0], point[1], point[2])))
        return chords

    def _set_modes(self, modes: Modes) -> list[Action]:
        before, self.modes = self.modes, {group: modes[group] for group in _AT_RESET}
        actions: list[Action] = []
        is_off = modes["spindle"] == "M5" or (self._settings[LASER_MODE] and modes["motion"] == "G0")
        output = 0.0 if is_off else min(self.speed, self._settings[MAX_SPINDLE])
        if output != self.output or modes["spindle"] != before["spindle"]:
            self.output = output
            actions.append(Spindle(output))
        if modes["coolant"] != before["coolant"]:
            actions.append(Signal.REST)
        if modes["frame"] != before["frame"]:
            actions.append(Signal.OFFSET_CHANGED)
        return actions

    def _set_offsets(self, modes: Modes, axes: Axes, frame: tuple[str, bool] | None) -> list[Action]:
        places, non_modal = self._settings.places, modes.get("non_modal")

        def read_as(stored: Vector, offset: Vector) -> Vector:
            """The stored offset, changed so that the present position reads as the axis words."""
            return tuple(stored[n] + (self.position_mm[n] - offset[n] - axes[n] if n in axes else 0) for n in range(3))

        if frame:
            name, by_position = frame
            given = tuple(axes.get(n, places[name][n]) for n in range(3))
            places[name] = read_as(places[name], self._offset_mm(name)) if by_position else given
            return [Signal.STORED, Signal.OFFSET_CHANGED]
        if non_modal in ("G28.1", "G30.1"):
            places[non_modal[:3]] = self.position_mm
            return [Signal.STORED]
        if non_modal in ("G28", "G30"):
            via = self._target_mm(axes, modes)
            return [Move(via), Move(tuple(places[non_modal][n] if n in axes or not axes else via[n] for n in range(3)))]
        if non_modal in ("G92", "G92.1"):
            self.shift_mm = read_as(self.shift_mm, self.offset_mm) if non_modal == "G92" else ZERO
            return [Signal.OFFSET_CHANGED]
        if "tool_length" in modes:
            self.tool_length_mm = axes[2] if modes["tool_length"] == "G43.1" else 0.0
            return [Signal.OFFSET_CHANGED]
        return []

    def _flow(self, flow: str | None) -> list[Action]:
        if flow in ("M2", "M30"):
            return [*self._set_modes(self.modes | _AFTER_PROGRAM), Signal.OFFSET_CHANGED, Signal.END]
        return [Signal.PAUSE] if flow == "M0" else []


def _mm_per_unit(modes: Modes) -> float:
    return MM_PER_INCH if modes["units"] == "G20" else 1.0


def _axes(words: Words, modes: Modes) -> Axes:
    """Takes X, Y and Z out of the words, in mm by axis number."""
    unit = _mm_per_unit(modes)
    return {n: words.values.pop(letter) * unit for n, letter in enumerate("XYZ") if letter in words.values}
