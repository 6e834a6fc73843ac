"""The person at the terminal, as a job sees them. Without a terminal, nothing waits for a key."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import click

from trochplot.cli import keys
from trochplot.cli.output import tell
from trochplot.cli.progress import progress
from trochplot.cli.steering import bring_to_origin
from trochplot.controllers.pose import placing
from trochplot.core.errors import Interrupted, MachineError
from trochplot.core.ink import PenStyle
from trochplot.job.hand import by_hand
from trochplot.job.plotter import OpenPlotter
from trochplot.sim.board import Board


class Person:
    def __init__(self, yes: bool, pens: list[PenStyle], board: Board | None) -> None:
        """A simulated board needs nobody."""
        self._pens, self._board = pens, board
        self._is_there = keys.someone_is_there()
        self._confirms = self._is_there and not (yes or board)

    def confirm(self, question: str, remedy: str) -> None:
        if self._confirms and not click.confirm(question, default=True, err=True):
            raise Interrupted(f"Nothing was drawn. {remedy}.")

    def change_pen(self, pen: PenStyle, was_asked: bool) -> None:
        """--yes cannot change a pen, so this needs a person, or one who has been asked before."""
        if len(self._pens) > 1:
            tell(f"Pen {self._pens.index(pen) + 1} of {len(self._pens)}: {pen.name}, {pen.width_mm:g} mm.")
        if self._board:
            self._board.carriage.change_pen(pen)
        elif was_asked and not (self._confirms and len(self._pens) > 1):
            return
        elif not self._is_there:
            raise MachineError(f"The drawing needs the pen {pen.name} now; put it in. The pen is up and parked.")
        else:
            keys.discard_typed()  # an Enter that was pressed while the last pen drew must not start this one
            try:
                text = f"Put in the pen {pen.name} without moving the carriage, then press Enter"
                click.prompt(text, "", err=True, show_default=False)
            except click.Abort:
                raise Interrupted("\nInterrupted. The pen is up and parked.") from None

    @contextmanager
    def watching(self, total_s: float) -> Iterator[Callable[[float], bool]]:
        with keys.listening() if self._is_there else nullcontext(), progress(total_s, self._is_there) as show:

            def watch(drawn_s: float) -> bool:
                show(drawn_s)
                return self._is_there and keys.pressed() == "space"

            yield watch

    def wait_to_go_on(self) -> None:
        tell("Paused, with the pen up. Space goes on; q stops for now.")
        with keys.listening():
            while (key := keys.next_key()) not in ("space", "enter"):
                if key in keys.LEAVE:
                    raise Interrupted("Stopped.")

    def place_pen(self, plotter: OpenPlotter) -> None:
        lost = "The board no longer knows where the pen is on this sheet"
        if not self._is_there:
            raise MachineError(f"{lost}. The pen is up; you can move it by hand, or with `trochplot jog`.")
        tell(f"{lost}. Leave the sheet where it is, and {placing(plotter.machine)}, by hand or with the keys.")
        with by_hand(plotter) as hand, keys.listening():
            if not bring_to_origin(hand):
                raise Interrupted("Stopped.")
