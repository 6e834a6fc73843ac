"""Finds the true frame, by the scanner's resolution or the paper's edges."""

from typing import Literal

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.core.errors import Option
from trochplot.core.sheet import Box
from trochplot.core.units import MM_PER_INCH
from trochplot.drawing.drawing import Drawing
from trochplot.scan.imaging.border import Border
from trochplot.scan.imaging.projection import Projection
from trochplot.scan.limits import Unjudgeable
from trochplot.scan.vectors import as_rows, unit

Reference = Literal["resolution", "edges", "none"]

_FLAT = 0.01  # of the marks' diagonal: the most perspective that a flatbed's image may seem to have
_LIKELY_SCALES = 0.2, 5.0  # wrong microstepping gives a half, or a quarter
_RESIZED = 0.02  # if both the marks and the paper belie a resolution by so much, it is no longer true


def is_flatbed(to_image: Projection, centres_mm: Points, dpi: float) -> bool:
    """A camera's dpi means nothing, and has outlived its other tags in many a file."""
    places, terms = to_image(centres_mm), np.column_stack([as_rows(centres_mm), np.ones(4)])
    perspective = 4 * np.abs(terms @ np.linalg.lstsq(terms, places)[0] - places).max() / abs(places[2] - places[0])
    return bool(perspective < _FLAT) and _is_likely(to_image.scales(centres_mm) * MM_PER_INCH / dpi)


def _is_likely(scales: Floats) -> bool:
    return bool(_LIKELY_SCALES[0] < scales.min() and scales.max() < _LIKELY_SCALES[1])


def true_frame(
    to_image: Projection,
    drawing: Drawing,
    dpi: float | None,
    border: Border | None,
    wanted: Reference | None,
    is_mirrored: bool,
) -> tuple[Reference, Projection, complex | None]:
    assert drawing.marks
    centres_mm, sheet = np.array(drawing.marks.centres_mm), drawing.sheet
    from_image: dict[Reference, Projection] = {}
    if dpi:
        from_image["resolution"] = Projection.similarity(MM_PER_INCH / dpi, mirrored=not is_mirrored)
    if border:
        by_edges = Projection.through(border.corners, np.array(Box(0, 0, sheet.width_mm, sheet.height_mm).corners_mm))
        if _is_likely(to_image.then(by_edges).scales(centres_mm)):
            from_image["edges"] = by_edges
    errors = {name: np.abs(to_image.then(one).scales(centres_mm) - 1).max() for name, one in from_image.items()}
    is_resized = len(errors) == 2 and errors["resolution"] > errors["edges"] + _RESIZED
    from_image["none"] = to_image.inverse
    if (reference := wanted or ("edges" if is_resized else next(iter(from_image)))) not in from_image:
        lacks = "the paper's four edges do not show" if wanted == "edges" else "it is no flatbed's, or states no dpi"
        raise Unjudgeable((f"{lacks}; leave out ", Option("scale_from")))

    by_reference = from_image[reference]
    aligned = by_reference.then(Projection.rigid(by_reference(to_image(centres_mm)), centres_mm))
    lower_edge = np.diff(aligned(border.corners[[0, 1, 3, 2]]))[::2].sum() if border and "edges" in from_image else None
    return reference, to_image.then(aligned), None if lower_edge is None else complex(unit(lower_edge))
