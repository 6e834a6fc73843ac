"""The person at the terminal. Without a terminal, nothing waits for a key."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import click

from trochplot.app.user import LOST, User
from trochplot.cli import keys
from trochplot.cli.output import tell
from trochplot.cli.progress import progress
from trochplot.cli.steering import bring_to_origin
from trochplot.controllers.pose import placing
from trochplot.core.errors import Interrupted
from trochplot.core.ink import Pen
from trochplot.job.connection import Connection
from trochplot.job.manual_control import manual_control


class Person(User):
    def __init__(self, yes: bool) -> None:
        self.is_there = keys.someone_is_there()
        self.confirms = self.is_there and not yes

    def tell(self, message: str) -> None:
        tell(message)

    warn = tell

    def agrees(self, fact: str, question: str, default: bool = True) -> bool:
        return click.confirm(question, default=default, err=True)

    def put_in(self, pen: Pen) -> None:
        """--yes cannot change a pen."""
        if not self.is_there:
            super().put_in(pen)
        keys.discard_typed()  # an Enter that was pressed while the last pen drew must not start this one
        try:
            text = f"Put in the pen {pen.name} without moving the carriage, then press Enter"
            click.prompt(text, "", err=True, show_default=False)
        except click.Abort:
            raise Interrupted("\nInterrupted. The pen is up and parked.") from None

    @contextmanager
    def watching(self, total_s: float) -> Iterator[Callable[[float], bool]]:
        with keys.listening() if self.is_there else nullcontext(), progress(total_s, self.is_there) as show:

            def watch(drawn_s: float) -> bool:
                show(drawn_s)
                return self.is_there and keys.pressed() == "space"

            yield watch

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
        with manual_control(connection) as manual, keys.listening():
            if not bring_to_origin(manual):
                raise Interrupted("Stopped.")
