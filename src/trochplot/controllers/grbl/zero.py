"""Keeps the board's work zero on the origin. A reset clears a G92 offset, and endless axes move it by whole turns."""

import re

import numpy as np

from trochplot.controllers.grbl.exchanges import insist, listing, modes, status_at_rest
from trochplot.controllers.grbl.gcode import MODES
from trochplot.controllers.grbl.link import SAME_MM, Link
from trochplot.controllers.script import TRIES, Script, agreed
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError
from trochplot.core.units import decimal


def machine_position_mm(link: Link) -> Script[Floats]:
    """Of a board at rest. Also brings the link's offsets up to date."""
    if not ((yield from listing(link, "$#", link.offsets)) and link.offsets.keys() >= {"G54", "G92"}):
        raise MachineError("The board did not list its offsets ($#).")
    if (status := (yield from status_at_rest(link))) is None:
        raise MachineError("The board does not say where it is.")
    return link.work_mm(status) + link.offset_mm


def is_as_powered_on(link: Link) -> Script[bool]:
    """A restart may show no banner. But it leaves the board at zero with no feed, and a job always leaves a feed."""
    return link.is_at_zero and not re.search(r"\bF[0.]*[1-9]", (yield from agreed(lambda: modes(link))) or "")


def set_zero(link: Link, zero_mm: Floats) -> Script[Floats]:
    """Sets it for as many axes as zero_mm has, and returns the work position. Nothing moves."""
    for _ in range(TRIES):
        if not (yield from insist(link, [MODES])):
            break
        machine_mm, axes = (yield from machine_position_mm(link)), slice(zero_mm.size)
        if np.allclose(link.offset_mm[axes], zero_mm, atol=SAME_MM, rtol=3e-7):  # Grbl has 32-bit floats
            return machine_mm - link.offset_mm
        work_mm = zip("XYZ", machine_mm[axes] - zero_mm, strict=False)
        yield from insist(link, ["G92" + "".join(f"{axis}{decimal(mm, 4)}" for axis, mm in work_mm)])
    raise MachineError("The board did not take its modes and its offset (G92).")
