"""The person at the terminal, with a progress bar. Without a terminal, nothing waits for a key."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from trochplot.cli import keys
from trochplot.cli.output import tell
from trochplot.cli.steering import bring_to_origin
from trochplot.controllers.pose import placing
from trochplot.controllers.session import Notice
from trochplot.core.errors import Interrupted
from trochplot.core.ink import Pen
from trochplot.core.units import format_duration
from trochplot.job.connection import Connection
from trochplot.job.manual_control import ManualControl
from trochplot.job.operator import LOST, Drawn, Event, Operator, Started, Stopped

_PLAIN_LINES = 10


class Person(Operator):
    """The Operator behind a command, who is told on standard error and asked on the terminal."""

    def __init__(self, yes: bool) -> None:
        self.is_there = keys.someone_is_there()
        self.confirms = self.is_there and not yes
        self._watching = ExitStack()

    def notify(self, event: Event) -> None:
        match event:
            case Notice():
                tell(event.words)
            case Started():
                self._watching.enter_context(keys.listening() if self.is_there else nullcontext())
                self._show = self._watching.enter_context(progress(event.total_s, self.is_there))
            case Drawn():
                self._show(event.drawn_s)
            case Stopped():
                self._watching.close()

    def wants_pause(self) -> bool:
        return self.is_there and keys.pressed() == "space"

    def agrees(self, fact: str, question: str, default: bool = True) -> bool:
        return click.confirm(question, default=default, err=True)

    def put_in(self, pen: Pen) -> None:
        """Waits for Enter, even with --yes, which cannot change a pen."""
        if not self.is_there:
            super().put_in(pen)
        keys.discard_typed()  # an Enter that was pressed while the last pen drew must not start this one
        try:
            text = f"Put in the pen {pen.name} without moving the carriage, then press Enter"
            click.prompt(text, "", err=True, show_default=False)
        except click.Abort:
            raise Interrupted("\nInterrupted. The pen is up and parked.") from None

    def wait_to_go_on(self) -> None:
        tell("Paused, with the pen up. Space goes on; q stops for now.")
        with keys.listening():
            while (key := keys.next_key()) not in ("space", "enter"):
                if key in keys.LEAVE:
                    raise Interrupted("Stopped.")

    def place_pen(self, connection: Connection) -> None:
        if not self.is_there:
            super().place_pen(connection)
        tell(f"{LOST}. Leave the sheet where it is, and {placing(connection.machine)}, by hand or with the keys.")
        with ManualControl(connection) as manual, keys.listening():
            if not bring_to_origin(manual):
                raise Interrupted("Stopped.")


@contextmanager
def progress(total_s: float, can_pause: bool) -> Iterator[Callable[[float], None]]:
    """Shows a bar on a terminal, and else an occasional line. It gives a function that takes the seconds drawn."""

    def left(drawn_s: float) -> str:
        return f"{format_duration(max(total_s - drawn_s, 0))} left"

    console = Console(stderr=True)
    if console.is_terminal:
        parts = "Drawing", BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        with Progress(*parts, "(space pauses)" * can_pause, console=console, refresh_per_second=4) as bar:
            task = bar.add_task(left(0), total=total_s)
            yield lambda drawn_s: bar.update(task, completed=drawn_s, description=left(drawn_s))
        return

    shown = 0

    def plain(drawn_s: float) -> None:
        nonlocal shown
        if shown < (step := int(_PLAIN_LINES * drawn_s / (total_s or 1))) < _PLAIN_LINES:
            shown = step
            tell(f"{int(100 * drawn_s / total_s)}% drawn, {left(drawn_s)}")

    yield plain
