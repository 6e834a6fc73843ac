"""What a program wants drawn: a curve or a design."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias

from trochplot.api.caller import LOG
from trochplot.api.picture import PathLike, Picture
from trochplot.app.explaining import Explanation
from trochplot.app.sources import CurveSpec, DesignSpec, read_curve
from trochplot.app.thumbnail import thumbnail
from trochplot.core.files import required_file, shipped
from trochplot.core.units import plain, read_string
from trochplot.drawing.design import Design
from trochplot.drawing.figure import Figure
from trochplot.drawing.gear_set import load_gear_set

Length: TypeAlias = float | str  # millimetres, or text like "18cm"


class Source:
    """A curve or a design, from curve() or design(). It is immutable, and shows itself in a notebook."""

    def __init__(self, _spec: CurveSpec | DesignSpec) -> None:
        self._spec = _spec

    @property
    def title(self) -> str:
        """The source's name, like 'epi 7/2, pen transition:2', or a design's title."""
        return self._spec.title

    def analyze(self) -> dict[str, Any]:
        """What `trochplot analyze --json` prints: the special circles, the counts, and where each feature is."""
        return Explanation(self._spec, LOG.info).as_data()

    def __repr__(self) -> str:
        return f"<trochplot.Source: {self.title}>"

    def _repr_svg_(self) -> str | None:
        return self._picture._repr_svg_()

    def _repr_png_(self) -> bytes | None:
        return self._picture._repr_png_()

    @cached_property
    def _picture(self) -> Picture:
        return Picture(partial(thumbnail, self._spec))


def curve(
    kind: str,
    ratio: "str | float | Fraction | Sequence[Any] | Source | None" = None,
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
    fit: bool = False,
    wheels: Sequence[Mapping[str, Any]] | None = None,
    lobes: int | None = None,
    inside: bool = False,
    laps: float | None = None,
    pen_to: str | None = None,
    twist_deg: float = 0,
    scale_to: float = 1,
    offset_mm: Length = 0,
    trim: bool = False,
) -> Source:
    """A rolling curve, in the words of the command line. With no scale given, it fills the paper.

    kind is epi, hypo or peri, with a ratio like "7/2"; or ortho or involute, with none. pen is its place on the wheel:
    ball, cusp, transition:N, centre, 0.8r, 12.5mm or hole:N. size_mm is the diameter of the outer circle.

    kind may also be epicycles, with arms like "60@1 25@-6 8@31+90" for the ratio; or roll, with a track like
    "ellipse:160x100" or another curve. Over its laps, a closed curve drifts by pen_to, twist_deg and scale_to.
    """
    given = {
        "pen": None if pen == "cusp" else str(pen),
        "size_mm": size_mm,
        "wheel_radius_mm": wheel_radius_mm,
        "turns": turns,
        "rotate_deg": rotate_deg,
        "at_mm": at_mm,
        "show": show,
        "show_colour": show_colour,
        "caption": caption,
        "gear_set": None if gear_set is None else load_gear_set(Path(gear_set)),
        "fit": fit,
        "wheels": wheels,
        "lobes": lobes,
        "inside": inside,
        "laps": laps,
        "pen_to": pen_to,
        "twist_deg": twist_deg or None,
        "scale_to": None if scale_to == 1 else scale_to,
        "offset_mm": offset_mm or None,
        "trim": trim,
    }
    track = ratio._spec.value_of("figure") if isinstance(ratio, Source) and plain(str(kind)) == "roll" else None
    spec = read_curve(kind, track or ratio, given)
    spec.figure.check()
    return Source(spec)


def design(name: PathLike, *, size_mm: Length | None = None, fit: bool = False) -> Source:
    """A design file, which is read now, or a built-in design by its name.

    size_mm is the greater of its width and height, and fit makes it fill the Plotter's paper.
    """
    found = Design.load(required_file(read_string(name, "name"), shipped("designs"), "design"))
    found.figures(Figure.check)
    if isinstance(found.gear_set, Path):
        found = replace(found, kept_gear_set=load_gear_set(found.gear_set))
    return Source(DesignSpec.read({"size_mm": size_mm, "fit": fit}, design=found))
