"""What an EiBotBoard at rest can be asked, with every answer checked against a second one."""

from functools import partial

import numpy as np

from trochplot.controllers.ebb.link import Ask, Link
from trochplot.controllers.link import SILENCE_S
from trochplot.controllers.script import TRIES, Script, agreed
from trochplot.controllers.session import Trust
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError, quoted

# In the node counter, which a reset clears.
MARKS = {Trust.FRESH: 0, Trust.KNOWN: 1_953_656_675, Trust.LOST: 1_819_243_380}
PAIR = r"(-?[0-9]{1,10}),(-?[0-9]{1,10})"
LEAST_POWER = 250  # on the scale of QC, where 9 V reads about 300

_BUSY = 0x0F
# The drivers' two enable pins, which are active low, and their three for the microstep size. 2.6 and 2.7 have no QE.
_PINS_IN_SIXTEENTHS = {"E,0": "0", "C,1": "0", "E,2": "1", "E,1": "1", "A,6": "1"}
_POLL_S = 0.015


def version(link: Link) -> Script[tuple[int, ...]]:
    # Another program, or a job that was cut off, may have left checksums on or the replies in another form.
    yield from link.clear("CU,10,0", "CU,1,1")
    try:
        numbers = yield from agreed(lambda: link.insist("V", r"EBB.* Version ([0-9])\.([0-9]{1,3})\.([0-9]{1,3}).*"))
    except MachineError:
        numbers = None
    if numbers is None:
        heard = f"sent {quoted(link.noise)}, which is no EiBotBoard's reply" if link.noise else "does not answer"
        raise MachineError(f"The board {heard}; check the port and the profile.")
    return tuple(map(int, numbers))


def pair(link: Link, query: str) -> Script[tuple[int, ...]]:
    if (answer := (yield from agreed(lambda: link.insist(query, PAIR)))) is None:
        raise MachineError(f"The board's answers to {query} keep changing; check the cable.")
    return tuple(map(int, answer))


def steps_at_rest(link: Link) -> Script[Floats]:
    deadline_s = link.now_s + SILENCE_S
    while (yield from link.flags(link.insist)) & _BUSY:
        if link.now_s > deadline_s:
            raise MachineError("The board is busy with something else; let it finish, or replug it.")
        yield from link.clock.sleep(_POLL_S)
    return np.array((yield from pair(link, "QS")), dtype=float)[:, None]


def holds_sixteenths(link: Link) -> Script[bool]:
    """Whether both motors are on, at 16 microsteps."""
    for pin, level in _PINS_IN_SIXTEENTHS.items():
        if (yield from agreed(partial(link.insist, f"PI,{pin}", "PI,([01])"))) != (level,):
            return False
    return True


def reads_power(ask: Ask) -> Script[bool]:
    return int((yield from ask("QC", PAIR))[1]) >= LEAST_POWER


def has_power(link: Link) -> Script[bool]:
    for _ in range(2):  # one low reading may be a garbled one
        if (yield from reads_power(link.insist)):
            return True
    return False


def read_mark(link: Link) -> Script[Trust]:
    mark = yield from agreed(lambda: link.insist("QN", "([0-9]{1,10})"))
    return next((trust for trust, number in MARKS.items() if mark and int(mark[0]) == number), Trust.FRESH)


def write_mark(link: Link, trust: Trust) -> Script[None]:
    for _ in range(TRIES):
        yield from link.insist(f"SN,{MARKS[trust]}")
        if (yield from read_mark(link)) == trust:
            return
    raise MachineError("The board did not keep a number (SN); check the cable.")
