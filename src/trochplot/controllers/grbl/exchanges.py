"""Building blocks for exchanges with Grbl."""

from collections.abc import Callable
from typing import Any

from trochplot.controllers.grbl.link import Link
from trochplot.controllers.grbl.replies import Status
from trochplot.controllers.script import TRIES, Script, agreed

REPLY_S = 1.0

_QUICK_POLL_S = 0.05


def watch(link: Link, condition: Callable[[], object], timeout_s: float) -> Script[bool]:
    """Waits, and asks for status reports meanwhile."""

    def polled() -> object:
        if not (result := condition()):
            link.poll(_QUICK_POLL_S)
        return result

    return link.clock.wait(polled, timeout_s)


def fresh_status(link: Link, timeout_s: float = REPLY_S) -> Script[Status | None]:
    link.status = None
    yield from watch(link, lambda: link.status, timeout_s)
    return link.status


def status_at_rest(link: Link) -> Script[Status | None]:
    """One that has come twice."""
    return agreed(lambda: fresh_status(link))


def command(link: Link, lines: list[str], timeout_s: float = REPLY_S) -> Script[bool]:
    """Sends a few short lines. Whether the board accepted them all in time."""
    link.refusal, banners = None, link.banners
    link.forget_lines()
    for line in lines:
        link.send(line)
    answered = yield from link.clock.wait(lambda: link.all_answered, timeout_s)
    return answered and link.refusal is None and link.banners == banners


def insist(link: Link, lines: list[str], timeout_s: float = REPLY_S) -> Script[bool]:
    """For lines that may be sent again. An empty line ends a broken one, and clears grblHAL's last error."""
    for attempt in range(TRIES):
        if (yield from command(link, [""] * bool(attempt) + lines, timeout_s)):
            return True
    return False


def listing(link: Link, line: str, heard: dict[Any, Any]) -> Script[bool]:
    """Fills one of the link's tables by a $ command. Whether that worked."""

    def read() -> Script[dict[Any, Any] | None]:
        heard.clear()
        return dict(heard) if (yield from command(link, [line])) and heard else None

    return (yield from agreed(read)) is not None


def modes(link: Link) -> Script[str | None]:
    """The parser's state, from $G."""
    link.modes = ""
    return link.modes if (yield from insist(link, ["$G"])) else None
