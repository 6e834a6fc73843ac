"""The public view of ink."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from trochplot.core.ink import Ink
from trochplot.core.units import MM_PER_INCH
from trochplot.render.ink import png, save_picture, svg

PathLike: TypeAlias = str | os.PathLike[str]

_NOTEBOOK_PX = 480
_NOTEBOOK_POINTS = 100_000  # about 2 MB of SVG


class Picture:
    """Ink on a sheet, from a Plotter's preview, draw or resume. It shows itself in a notebook."""

    def __init__(self, _ink: Callable[[], Ink]) -> None:
        self._ink = cache(_ink)

    @property
    def paper_mm(self) -> tuple[float, float]:
        """The sheet's width and height."""
        return self._ink().sheet.width_mm, self._ink().sheet.height_mm

    @property
    def strokes_mm(self) -> list[NDArray[np.float64]]:
        """A polyline for each stroke, pen after pen: rows of x and y, from the paper's lower left corner."""
        return [np.column_stack([stroke.real, stroke.imag]) for stroke in self._ink().strokes]

    def save(self, path: PathLike, *, dpi: int = 150) -> None:
        """Write the whole sheet at true size, as .svg or .png."""
        save_picture(Path(path), self._ink(), dpi)

    def __reduce__(self) -> tuple[type["Picture"], tuple[Callable[[], Ink]]]:
        """Pickles the ink itself, so that a picture can come back from another process."""
        return Picture, (partial(replace, self._ink()),)

    def _repr_svg_(self) -> str | None:
        return None if self._is_heavy() else b"".join(svg(self._ink(), _NOTEBOOK_PX)).decode()

    def _repr_png_(self) -> bytes | None:
        dpi = math.ceil(2 * _NOTEBOOK_PX * MM_PER_INCH / max(self.paper_mm))
        return png(self._ink(), dpi) if self._is_heavy() else None

    def _is_heavy(self) -> bool:
        return sum(stroke.size for stroke in self._ink().strokes) > _NOTEBOOK_POINTS
