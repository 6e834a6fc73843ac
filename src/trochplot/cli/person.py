"""The person at the terminal. Without a terminal, nothing waits for a key."""

from contextlib import ExitStack, nullcontext

import click

from trochplot.cli import keys
from trochplot.cli.output import tell
from trochplot.cli.progress import progress
from trochplot.cli.steering import bring_to_origin
from trochplot.controllers.pose import placing
from trochplot.controllers.session import Notice
from trochplot.core.errors import Interrupted
from trochplot.core.ink import Pen
from trochplot.job.connection import Connection
from trochplot.job.manual_control import ManualControl
from trochplot.job.operator import LOST, Drawn, Event, Operator, Started, Stopped


class Person(Operator):
    """The operator of the commands."""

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
