"""What a program wants drawn: a curve or a design."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from trochplot.api.caller import LOG
from trochplot.api.picture import Picture
from trochplot.api.values import Length, PathLike, number, pair, ratio_word, word, word_or_none
from trochplot.app.explaining import Explanation
from trochplot.app.source import SourceRequest
from trochplot.app.thumbnail import thumbnail
from trochplot.core.files import required_file, shipped
from trochplot.core.ink import Pen
from trochplot.drawing.design import Design
from trochplot.drawing.figure import Figure
from trochplot.drawing.gear_set import load_gear_set


class Source:
    """A curve or a design, from curve() or design(). It is immutable, and shows itself in a notebook."""

    def __init__(self, _request: SourceRequest) -> None:
        self._request = _request

    @property
    def title(self) -> str:
        """Like 'epi 7/2, pen transition:2', or a design's own."""
        return self._request.title

    def analyze(self) -> dict[str, Any]:
        """What `trochplot analyze --json` prints: the special circles, the counts, and where each feature is."""
        return Explanation(self._request, LOG.info).as_data()

    def __repr__(self) -> str:
        return f"<trochplot.Source: {self.title}>"

    def _repr_svg_(self) -> str | None:
        return self._picture._repr_svg_()

    def _repr_png_(self) -> bytes | None:
        return self._picture._repr_png_()

    @cached_property
    def _picture(self) -> Picture:
        return Picture(partial(thumbnail, self._request))


def curve(
    kind: str,
    ratio: str | float | Fraction | None = None,
    *,
    pen: str = "cusp",
    size_mm: Length | None = None,
    wheel_radius_mm: Length | None = None,
    turns: float | None = None,
    rotate_deg: float = 0,
    at_mm: Sequence[Length] | None = None,
    show: str | Sequence[str] | None = None,
    show_colour: str | None = None,
    caption: str | None = None,
    gear_set: PathLike | None = None,
) -> Source:
    """A rolling curve, in the words of the command line. With no scale given, it fills the paper.

    kind is epi, hypo or peri, with a ratio like "7/2"; or ortho or involute, with none. pen is its place on the wheel:
    ball, cusp, transition:N, centre, 0.8r, 12.5mm or hole:N. size_mm is the diameter of the outer circle.
    """
    request = SourceRequest(
        words=(word(kind),) if ratio is None else (word(kind), ratio_word(ratio)),
        pen=word(pen),
        size=number(size_mm),
        wheel_radius=number(wheel_radius_mm),
        turns=number(turns),
        rotate=number(rotate_deg),
        at=pair(at_mm),
        show=(show,) if isinstance(show, str) else tuple(map(word, show or ())),
        show_colour=word_or_none(show_colour),
        caption=word_or_none(caption),
        gear_set=None if gear_set is None else load_gear_set(Path(gear_set)),
    )
    request.figure.check()
    request.notes_pen(Pen())  # so that a wrong colour is refused now too
    return Source(request)


def design(name: PathLike, *, size_mm: Length | None = None, fit: bool = False) -> Source:
    """A design file, which is read now, or a built-in design by its name.

    size_mm is the greater of its width and height, and fit makes it fill the Plotter's paper.
    """
    found = Design.load(required_file(word(name), shipped("designs"), "design"))
    found.figures(Figure.check)
    if isinstance(found.gear_set, Path):
        found = replace(found, kept_gear_set=load_gear_set(found.gear_set))
    request = SourceRequest(words=(word(name),), size=number(size_mm), fit=fit, kept_design=found)
    request.check_scale()
    return Source(request)
