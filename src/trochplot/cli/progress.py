"""Shows how much is drawn and how long is left: a bar on a terminal, and an occasional line elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from trochplot.cli.output import tell
from trochplot.core.units import format_duration

_PLAIN_LINES = 10


@contextmanager
def progress(total_s: float, can_pause: bool) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the seconds drawn so far."""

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
