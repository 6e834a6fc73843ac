"""A program in the place of the person at the terminal."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from trochplot.core.errors import Interrupted
from trochplot.core.ink import PenStyle
from trochplot.work.user import User

LOG = logging.getLogger("trochplot")


class Caller(User):
    def __init__(
        self, confirm: Callable[[str], bool] | None, progress: Callable[[float, float], object] | None
    ) -> None:
        self._confirm, self._progress, self.confirms = confirm, progress, confirm is not None

    def tell(self, message: str) -> None:
        LOG.info(message)

    def warn(self, message: str) -> None:
        LOG.warning(message)

    def agrees(self, fact: str, question: str) -> bool:
        return self._confirm is not None and self._confirm(f"{fact} {question}")

    def put_in(self, pen: PenStyle) -> None:
        if not self.confirms:
            super().put_in(pen)
        if not self.agrees(f"Put in the pen {pen.name} without moving the carriage.", "Is it in?"):
            raise Interrupted("Stopped. The pen is up and parked.")

    @contextmanager
    def watching(self, total_s: float) -> Iterator[Callable[[float], bool]]:
        told_s = None

        def watch(drawn_s: float) -> bool:
            nonlocal told_s
            if self._progress and drawn_s != told_s:
                self._progress(float(told_s := drawn_s), total_s)
            return False

        yield watch
