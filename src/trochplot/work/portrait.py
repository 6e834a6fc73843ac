"""A SOURCE pictured by itself, whatever machine it is for."""

from dataclasses import replace

from trochplot.core.ink import Ink, PenStyle
from trochplot.core.sheet import Box, Sheet
from trochplot.work.source import SourceRequest

_FITTED_MM = 180  # for a curve with no scale
_ENDLESS_MM = 1e6
_MARGIN = 0.04
_DETAIL = 5000  # tolerances across the picture


def portrait(source: SourceRequest) -> Ink:
    """A design is on its paper. A curve gets a sheet that is cut to fit it."""
    pen = PenStyle()
    if source.design:
        drawing = source.design.on(source.sheet, pen)
    else:
        figure = replace(source.figure, centre_mm=None)
        art = figure.art(Box.around(0, _ENDLESS_MM if figure.has_scale else _FITTED_MM / 2))
        box = art.box.grown(_MARGIN * max(art.box.width_mm, art.box.height_mm))
        sheet = Sheet.with_margin(box.width_mm, box.height_mm, 0)
        drawing = art.moved(-complex(box.left_mm, box.bottom_mm)).drawing(sheet, pen, source.notes_pen(pen))
    return drawing.ideal_ink(max(drawing.sheet.width_mm, drawing.sheet.height_mm) / _DETAIL)
