"""The notes that AxiDraw's and NextDraw's software keep in the board's variables, between their runs.

One says that the pen's heights are set, and with it they skip their first lift. NextDraw's, which needs firmware 3, has
another that says the step counters' zero is the home corner. Whatever makes a note untrue has to clear it.
"""

from functools import partial

from trochplot.controllers.ebb.link import Link
from trochplot.controllers.script import Script, agreed

_NEXTDRAW_PEN, _NEXTDRAW_HOME = (10, 11), 12  # AxiDraw's note is in the first variable, which is all that 2.x has


def has_pen_note(link: Link) -> Script[bool]:
    """Whether either program has set the pen up since the notes were last cleared."""
    for index in _pen_indices(link):
        note = yield from agreed(partial(link.insist, f"QL{index}", "([0-9]{1,3})"))
        if note is None or int(note[0]):
            return True
    return False


def clear_pen_notes(link: Link) -> Script[None]:
    for index in _pen_indices(link):
        yield from link.insist(f"SL,0{index}")


def clear_home_note(link: Link) -> Script[None]:
    if link.is_generation_3:
        yield from link.insist(f"SL,0,{_NEXTDRAW_HOME}")


def _pen_indices(link: Link) -> list[str]:
    """The last parameter of SL and QL for each note, with its comma."""
    return ["", *(f",{index}" for index in _NEXTDRAW_PEN if link.is_generation_3)]
