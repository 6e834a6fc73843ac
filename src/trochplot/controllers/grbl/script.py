"""Building blocks for exchanges with Grbl."""

from collections.abc import Callable

from trochplot.controllers.grbl.link import Link, Status
from trochplot.controllers.session import Script


def wait(link: Link, condition: Callable[[], object], timeout_s: float, polling: bool = True) -> Script[bool]:
    """Whether the condition came true in time."""
    deadline_s = link.now_s + timeout_s
    while not condition():
        if link.now_s >= deadline_s:
            return False
        if polling:
            link.poll()
        yield
    return True


def fresh_status(link: Link, timeout_s: float) -> Script[Status | None]:
    link.status = None
    yield from wait(link, lambda: link.status, timeout_s)
    return link.status


def command(link: Link, lines: list[str], timeout_s: float) -> Script[bool]:
    """Sends a few short lines. Whether the board accepted them all in time."""
    link.refusal, banners = None, link.banners
    for line in lines:
        link.send(line)
    answered = yield from wait(link, lambda: link.all_answered, timeout_s, polling=False)
    return answered and link.refusal is None and link.banners == banners
