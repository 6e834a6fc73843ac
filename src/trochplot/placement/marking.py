"""Puts registration marks where a machine can reach them, and lays out the calibration sheet between them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from trochplot.core.errors import Misfit
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.drawing.marks import Marks, radius_for_mm
from trochplot.drawing.sketch import around
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import circle
from trochplot.geometry.curves.transforms import Reversed
from trochplot.machine.profile import Machine
from trochplot.motion.reach import ring_around_mm

_OFF_EDGE_MM = 1.0
_OFF_SINGULAR_MM = 4.0  # near the ends of its reach, a rig's errors grow
_PITCH_MM, _FILL = 40.0, 0.38


def marks_for(sheet: Sheet, machine: Machine, pen: Pen) -> Marks:
    """Marks in the corners, or as near them as a rig reaches. They do not depend on the drawing, so any can be told."""
    radius_mm, machine = radius_for_mm(pen.width_mm), machine.with_paper(sheet)
    box = sheet.usable.overlap(machine.reach)
    corners, middle = box.grown(-radius_mm - _OFF_EDGE_MM).corners_mm, box.middle_mm
    centres = []
    for corner in corners:
        tries = (middle + share * (corner - middle) for share in np.linspace(1, 0, 201).tolist())
        centres.append(next((one for one in tries if reaches(machine, one, radius_mm)), middle))
    marks = Marks(tuple(centres), radius_mm)
    if min(box.width_mm, box.height_mm, *(abs(a - b) for a, b in combinations(centres, 2))) < 4 * marks.clear_mm:
        raise Misfit("The pen reaches too little of this paper for four registration marks", "use larger paper")
    return marks


def with_room_for_marks(lay_out: Callable[[Box | None], Drawing], machine: Machine) -> Drawing:
    """A drawing with marks, shrunk only if it has to be. lay_out takes the box to fill, or None for all the paper."""
    drawing = lay_out(None)
    sheet = drawing.sheet
    marks = marks_for(sheet, machine, drawing.layers[0].pen)
    for box in (None, *_between(marks, sheet.usable)):
        try:
            drawing = replace(lay_out(box), sheet=sheet) if box else drawing
        except Misfit:
            break
        if all(ring_around_mm(drawing, centre)[0] >= marks.clear_mm for centre in marks.centres_mm):
            return drawing.with_marks(marks)
    raise Misfit("The drawing runs into the registration marks", "make it smaller")


def _between(marks: Marks, usable: Box) -> list[Box]:
    """Two boxes between the marks: one whose round figures are clear of them, and a smaller one where anything is."""
    middle, centres = usable.middle_mm, np.array(marks.centres_mm)
    inner = Box.around(middle, float(np.abs(centres - middle).min()) - marks.clear_mm - 0.01)
    return [box.overlap(usable) for box in (inner, inside_marks(marks)) if not box.holds(usable)]


def inside_marks(marks: Marks) -> Box:
    """The largest box of which every part is clear of the marks."""
    x, y = np.sort(np.real(marks.centres_mm)).tolist(), np.sort(np.imag(marks.centres_mm)).tolist()
    return Box(x[1], y[1], x[2], y[2]).grown(-marks.clear_mm - 0.01)


def ring_mm(machine: Machine) -> tuple[float, float]:
    """The radii about the pivot that the pen reaches between, once adjustable arms are set to equal lengths."""
    if (arms := machine.rig.arms) and arms.is_adjustable:
        return max(arms.ranges_mm[0].max() - min(arms.lengths_mm), 0), 2 * min(arms.lengths_mm)
    return machine.rig.ring_mm or (-np.inf, np.inf)


def reaches(machine: Machine, centre_mm: complex, radius_mm: float) -> bool:
    """Whether the rig can draw all over a disc that lies within the box of its reach, with room to spare."""
    (inner_mm, outer_mm), spare_mm = ring_mm(machine), radius_mm + _OFF_SINGULAR_MM
    if machine.rig.is_linear or machine.rig.ring_mm:
        return inner_mm + spare_mm <= abs(centre_mm - machine.pivot_mm) <= outer_mm - spare_mm
    return bool(machine.rig.can_draw_at(around(centre_mm - machine.pivot_mm, spare_mm)).all())


def calibration_sheet(sheet: Sheet, machine: Machine) -> Drawing:
    """The test sheet: circles all over the paper. Every other one runs clockwise, which tells backlash from skew."""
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
