"""A SOURCE pictured by itself, whatever machine it is for."""

from dataclasses import replace

from trochplot.app.sources import CurveSpec, DesignSpec, usual_sheet
from trochplot.core.ink import Ink, Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.placement.fitting import at_size

_FITTED_MM = 180  # for a curve with no scale
_ENDLESS_MM = 1e6
_MARGIN = 0.04
_DETAIL = 5000  # tolerances across the picture


def thumbnail(source: CurveSpec | DesignSpec) -> Ink:
    """The ink of a source: a design on its paper, and a curve or a resized design on a sheet that is cut to fit."""
    pen = Pen()
    if isinstance(source, DesignSpec) and (size_mm := source.size_mm):
        sheet = Sheet.with_margin(side_mm := (1 + 2 * _MARGIN) * size_mm, side_mm, 0)
        drawing = at_size(source.design.composition(usual_sheet(), pen), sheet, size_mm)
    elif isinstance(source, DesignSpec):
        drawing = source.design.on(usual_sheet(), pen)
    else:
        figure = replace(source.figure, at_mm=None)
        art = figure.art(Box.around(0, _ENDLESS_MM if figure.has_scale else _FITTED_MM / 2))
        box = art.box.grown(_MARGIN * art.box.longer_side_mm)
        sheet = Sheet.with_margin(box.width_mm, box.height_mm, 0)
        drawing = art.moved(-complex(box.left_mm, box.bottom_mm)).drawing(sheet, pen, source.notes_pen(pen))
    return drawing.ideal_ink(max(drawing.sheet.width_mm, drawing.sheet.height_mm) / _DETAIL)
