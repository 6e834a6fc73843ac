"""Puts a design on other paper than its own, or at another size."""

from trochplot.core.errors import Option, Remedy
from trochplot.core.sheet import Box, Sheet
from trochplot.drawing.composition import Composition
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.layout import Site, rounded_down
from trochplot.machine.profile import Machine
from trochplot.motion.reach import trouble_reaching

_TRIES = 8  # labels keep their size, so the first guess at a rig's reach may miss


def moved_onto(design: Composition, sheet: Sheet) -> Drawing:
    """The design at its own size, with the middle of its own paper on the middle of this one."""
    return _placed(design, sheet, 1, sheet.usable.middle_mm)


def at_size(design: Composition, sheet: Sheet, size_mm: float) -> Drawing:
    """The design centred, with size_mm as the greater of its ink's width and height."""
    return _centred(design, sheet, design.factor_within(size_mm, size_mm))


def fitted(design: Composition, sheet: Sheet, machine: Machine, may_grow: bool) -> Drawing:
    """The design centred, as large as paper and reach allow. Unless it may grow, that is at most its own size."""
    Site(sheet.usable).check_centre()
    factor = design.factor_within(sheet.usable.width_mm, sheet.usable.height_mm)
    factor = factor if may_grow else min(factor, 1)
    drawing = _centred(design, sheet, factor)
    for attempt in range(1, _TRIES):
        trouble = trouble_reaching(drawing, machine)
        if not (trouble and trouble.scale and trouble.scale < 1):
            break
        factor *= trouble.scale * (1 - 0.001 * attempt**2)
        drawing = _centred(design, sheet, factor)
    return drawing


def _centred(design: Composition, sheet: Sheet, factor: float) -> Drawing:
    return _placed(design, sheet, factor, sheet.usable.middle_mm - design.box(factor).middle_mm)


def _placed(design: Composition, sheet: Sheet, factor: float, middle_mm: complex) -> Drawing:
    ink, usable = design.box(factor).moved(middle_mm), sheet.usable
    if not usable.holds(ink):
        raise Site(usable).refusal(ink, lambda: _smaller(ink, usable))
    return design.on(sheet, factor, middle_mm)


def _smaller(ink: Box, usable: Box) -> Remedy:
    share = min(usable.width_mm / max(ink.width_mm, 1e-9), usable.height_mm / max(ink.height_mm, 1e-9))
    size_mm = rounded_down(share * max(ink.width_mm, ink.height_mm))
    return Remedy(("use ", Option("size_mm", size_mm), " or less"), {"size_mm": size_mm})
