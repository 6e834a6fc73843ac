"""What Marlin can be asked, with every answer checked against a second one."""

from collections.abc import Callable

from trochplot.controllers.identify import check_the_port
from trochplot.controllers.link import BOOT_S, SILENCE_S
from trochplot.controllers.marlin.gcode import WAIT_FOR_MOTION
from trochplot.controllers.marlin.link import DOUBT_S, Link
from trochplot.controllers.marlin.replies import Point, position_in
from trochplot.controllers.script import Result, Script, agreed
from trochplot.core.errors import MachineError, quoted

START_UP_S = 15.0  # a boot screen can take long

_ASK_AGAIN_S = 2.5  # a busy board says so every 2 s


def find(link: Link, baud: int, busy_s: float) -> Script[int]:
    """Returns the line number that the board expects. busy_s is how long it may be too busy to say."""
    is_booting = yield from link.clock.wait(lambda: link.has_restarted, BOOT_S)
    deadline_s = link.now_s + (START_UP_S if is_booting else busy_s)
    while (number := (yield from agreed(link.expected_number))) is None:
        if link.trouble or link.now_s > deadline_s:
            heard = f"sent {quoted(link.trouble or link.heard[-1])}" if link.heard else "does not answer"
            raise MachineError(f"The board {heard}; {'reset it' if link.trouble else check_the_port(baud)}.")
    return number


def report(link: Link, commands: list[str], parse: Callable[[list[str]], Result]) -> Script[Result | None]:
    """For those that a build may lack."""

    def read() -> Script[Result]:
        link.heard.clear()
        link.is_asking = True
        yield from link.send(commands)
        yield from link.quiet(DOUBT_S)
        link.is_asking = False
        return parse(list(link.heard))

    return agreed(read)


def position_at_rest(link: Link, timeout_s: float, patience_s: float) -> Script[Point]:
    """M114 is answered in its turn, which an ok does not show. patience_s is for each line to be taken."""
    deadline_s = link.now_s + timeout_s

    def is_over() -> object:
        link.heed_cancel()
        return position_in(link.heard) or link.has_restarted or link.silence_s > _ASK_AGAIN_S

    def read() -> Script[Point | None]:
        while link.now_s < deadline_s + SILENCE_S:
            yield from link.send([WAIT_FOR_MOTION], patience_s)
            link.heard.clear()
            yield from link.send(["M114"], patience_s)
            yield from link.clock.wait(is_over, deadline_s - link.now_s)
            if position := position_in(link.heard):
                return position
        return None

    if (position := (yield from agreed(read))) is None:
        raise MachineError(f"The board did not come to rest within {timeout_s:g} s.")
    yield from link.quiet(DOUBT_S)
    return position
