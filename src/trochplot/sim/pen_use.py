"""Tells from a G-code file's moves how it lifts its pen: by Z, or by a servo on the spindle's pin."""

from dataclasses import dataclass

from trochplot.sim.grbl.interpreter import Action, Move, Spindle

_MOST_LEVELS = 8  # more than a pen needs; a laser's power or a relief's depth may take thousands


@dataclass(frozen=True)
class Lift:
    """The Z heights, or the S values, between which a file moves its pen."""

    by_z: bool
    up: float
    down: float


class PenUse:
    """Watches a board's actions, and notes the height and the S value at which it moves across the paper."""

    def __init__(self, position_mm: tuple[float, ...]) -> None:
        self._position_mm, self._spindle = position_mm, 0.0
        self._heights_mm, self._values = _Levels(), _Levels()

    def watch(self, actions: list[Action]) -> None:
        for action in actions:
            if isinstance(action, Spindle):
                self._spindle = action.value
            elif isinstance(action, Move):
                if action.target_mm[:2] != self._position_mm[:2]:
                    self._heights_mm.note(round(action.target_mm[2], 3), is_rapid=action.feed is None)
                    self._values.note(self._spindle, is_rapid=action.feed is None)
                self._position_mm = action.target_mm

    @property
    def lift(self) -> Lift | None:
        """How the file lifts its pen. None if it moves at one level throughout, or changes both Z and S."""
        heights_mm, values = self._heights_mm.up_and_down(), self._values.up_and_down()
        if heights_mm and not values:
            return Lift(True, *heights_mm)
        return Lift(False, *values) if values and not heights_mm else None


class _Levels:
    def __init__(self) -> None:
        self._seen: list[float] = []
        self._first_rapid: float | None = None

    def note(self, level: float, is_rapid: bool) -> None:
        if level not in self._seen and len(self._seen) < _MOST_LEVELS:
            self._seen.append(level)
        if is_rapid and self._first_rapid is None:
            self._first_rapid = level

    def up_and_down(self) -> tuple[float, float] | None:
        """The levels for pen up and down. Up is that of the first rapid, or with none, of the first move."""
        if len(self._seen) < 2:
            return None
        up = self._seen[0] if self._first_rapid is None else self._first_rapid
        return up, max(self._seen, key=lambda level: abs(level - up))
