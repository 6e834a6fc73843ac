"""Chooses what gives an image its true scale, and maps the paper into the image by that."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from trochplot.core.arrays import Points
from trochplot.core.errors import Option
from trochplot.scan.imaging.bend_search import fit_paper
from trochplot.scan.imaging.image import Unjudgeable
from trochplot.scan.imaging.location import Location, by_corners
from trochplot.scan.imaging.paper_fit import Outline, PaperFit
from trochplot.scan.plane import Homography, Map

Reference = Literal["resolution", "edges", "none"]  # what gives the true scale

_RESIZED = 0.02  # if both the marks and the paper belie a resolution by so much, it is no longer true
_OTHER_PAPER = 0.008  # of its proportion
_ANY_CUT = 0.1  # of the size of paper that is not known


@dataclass(frozen=True, eq=False)
class PaperFrame:
    """Millimetres on the paper as it would lie flat, and how an image shows them."""

    reference: Reference
    to_image: Map
    from_drawing: Homography  # lays the drawing's anchors where they are on the paper
    fit: PaperFit | None  # None for a flatbed. It is fitted to nothing if no edges show

    def drawing_to_image(self, points_mm: Points) -> Points:
        return self.to_image(self.from_drawing(points_mm))

    @property
    def relief_mm(self) -> float | None:
        """How far from flat the paper was, if its edges show that."""
        return self.fit.relief_mm if self.fit and self.is_measured else None

    @property
    def is_measured(self) -> bool:
        """Whether the frame is the paper's own, free of perspective, and not merely the drawing's."""
        return not self.fit or bool(self.fit.edges_mm.size)


def paper_frame(location: Location, wanted: Reference | None, cut_mm: float, is_linear: bool) -> PaperFrame:
    """The frame by the wanted reference, or by the best there is.

    cut_mm is how far the paper may be off its size. A machine that is_linear draws the marks as a parallelogram.
    """
    flatbed, border = location.by_resolution, location.border
    if flatbed and border and not wanted:
        by_edges = by_corners(border, location.paper_mm)
        errors = [np.abs(location.scales(one) - 1).max() for one in (flatbed, by_edges)]
        flatbed = None if errors[0] > errors[1] + _RESIZED and location.drawing.marks else flatbed
    reference = wanted or ("resolution" if flatbed else "edges" if border else "none")
    if not {"resolution": flatbed, "edges": border, "none": True}[reference]:
        lacks = "the paper's edges do not show" if wanted == "edges" else "it is no flatbed's, or states no dpi"
        raise Unjudgeable((f"{lacks}; leave out ", Option("scale_from")))
    if flatbed and reference != "edges":
        return PaperFrame(reference, flatbed, location.to_image.then(flatbed.inverse), None)
    if not border:
        return _unmeasured(location)
    if reference == "edges":
        frame = _fitted(location, "edges", location.paper_mm, cut_mm, is_linear)
        assert frame.fit
        size_mm, paper_mm = frame.fit.size_mm, location.paper_mm
        if abs(size_mm.real * paper_mm.imag / (size_mm.imag * paper_mm.real) - 1) < _OTHER_PAPER:
            return frame
        if location.drawing.marks or wanted:
            cause = f"the paper's sides are not in the proportion of {paper_mm.real:g} × {paper_mm.imag:g} mm"
            remedy = "scan it, draw with its real ", Option("paper"), ", or add ", Option("scale_from", "none")
            raise Unjudgeable((f"{cause}; ", remedy, " to judge the shape alone"))
    width_mm, height_mm = np.abs(np.diff(location.to_image.inverse(border.corners[:3])))
    return _fitted(location, "none", complex(width_mm, height_mm), _ANY_CUT * width_mm, is_linear)


def _fitted(location: Location, reference: Reference, paper_mm: complex, cut_mm: float, is_linear: bool) -> PaperFrame:
    border, to_camera = location.border, _to_camera(location)
    assert border
    anchors, guess = to_camera(location.to_image(location.anchors_mm)), by_corners(border, paper_mm).then(to_camera)
    marks = anchors if location.drawing.marks and is_linear and _is_parallelogram(location.anchors_mm) else anchors[:0]
    sides, scan = tuple(map(to_camera, border.sides)), location.scan
    fit = fit_paper(Outline(sides, marks, paper_mm, cut_mm, scan.focal, scan.is_cropped), guess)
    from_drawing = Homography.through(location.anchors_mm, fit.seen.points_at_mm(anchors, guess.inverse(anchors), 5))
    return PaperFrame(reference, lambda points_mm: to_camera.inverse(fit.seen(points_mm)), from_drawing, fit)


def _unmeasured(location: Location) -> PaperFrame:
    """The drawing's own frame. The paper is taken as flat, though nothing shows that it is."""
    from_drawing, nothing = Homography.similarity(1, -location.paper_mm / 2), location.anchors_mm[:0]
    to_image = from_drawing.inverse.then(location.to_image)
    outline = Outline((nothing,) * 4, nothing, location.paper_mm, 1.0, location.scan.focal)
    return PaperFrame("none", to_image, from_drawing, PaperFit.flat(outline, to_image.then(_to_camera(location))))


def _to_camera(location: Location) -> Homography:
    """From pixels to a camera's units. A mirror image is turned over, as the camera can see only the paper's face."""
    height, width = location.scan.pixels.shape[:2]
    middle = complex(width - 1, height - 1) / 2
    return Homography.similarity(abs(middle), middle, mirrored=not location.is_mirrored).inverse


def _is_parallelogram(corners_mm: Points) -> bool:
    return bool(abs(corners_mm @ [1, -1, 1, -1]) < 1e-6)
