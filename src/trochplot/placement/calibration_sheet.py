"""Lays out the test sheet whose scan calibrates a machine."""

from itertools import product

import numpy as np

from trochplot.core.errors import Misfit
from trochplot.core.sheet import Sheet
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import circle
from trochplot.geometry.curves.transforms import Reversed
from trochplot.machine.profile import Machine
from trochplot.placement.marking import marks_for, reaches, ring_mm

_PITCH_MM, _FILL = 40.0, 0.38


def calibration_sheet(sheet: Sheet, machine: Machine) -> Drawing:
    """Circles all over the paper. Every other one runs clockwise, which tells backlash from skew."""
    marks, machine = marks_for(sheet, machine, pen := machine.pen.style), machine.with_paper(sheet)
    box, (inner_mm, outer_mm) = sheet.usable.overlap(machine.reach), ring_mm(machine)
    pitch_mm = min(_PITCH_MM, box.width_mm / 4, box.height_mm / 4, (outer_mm - inner_mm) / 3)
    columns, rows = (np.arange(n := int(side // pitch_mm)) - (n - 1) / 2 for side in (box.width_mm, box.height_mm))
    radius_mm, circles = _FILL * pitch_mm, list[Curve]()
    for column, row in product(columns.tolist(), rows.tolist()):
        centre = box.middle_mm + pitch_mm * complex(column, row)
        is_clear = min(abs(centre - one) for one in marks.centres_mm) > radius_mm + marks.clear_mm
        if is_clear and reaches(machine, centre, radius_mm):
            one = circle(centre, radius_mm)
            circles.append(Reversed(one) if (column + row) % 2 >= 1 else one)
    if len(circles) < 4:
        raise Misfit("The pen reaches too little of this paper for the calibration sheet", "use larger paper")
    return Drawing.of(sheet, [Layer(pen, tuple(circles))]).with_marks(marks)
