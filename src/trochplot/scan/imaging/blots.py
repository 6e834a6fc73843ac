"""Finds ink that is far from the curves and has no centre line: a smudge, a blot, or a spur too short for one."""

import cv2
import numpy as np

from trochplot.core.arrays import Points
from trochplot.scan.imaging.lines import InkLines
from trochplot.scan.imaging.outline import Outline

RIM = 0.75  # of a line's width: how far from the pen's middle the paper may be dark

_DUST_MM = 0.35  # a speck on a line may stand out by so much
_LEAST_MM2 = 0.5  # of anything that is not dust


def find_blots_mm(lines: InkLines, outline: Outline) -> Points:
    """Every fourth of their pixels."""
    grid, rim_mm = lines.view.grid, RIM * lines.widest_mm
    dark = (lines.view.darkness > lines.level).astype(np.uint8)
    _, labels, figures, _ = cv2.connectedComponentsWithStats(dark)
    explained = grid.mask(lines.points_mm, lines.widest_mm) | grid.mask(outline.points_mm, rim_mm)
    rows, columns = (2 * one for one in np.nonzero((dark > explained)[::2, ::2]))
    is_large = figures[labels[rows, columns].astype(int), cv2.CC_STAT_AREA] > _LEAST_MM2 * grid.px_per_mm**2
    points_mm = grid.to_pixels.inverse(columns + 1j * rows)[is_large]
    return np.asarray(points_mm[outline.nearest(points_mm)[0] > rim_mm + _DUST_MM])
