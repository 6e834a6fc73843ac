"""The few SVG pieces that every picture uses."""

from collections.abc import Iterable, Iterator

from trochplot.core.arrays import Points
from trochplot.core.ink import Pen
from trochplot.core.text import printable
from trochplot.core.units import decimal

_NAMESPACES = 'xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'


def document(size_attributes: str, body: Iterable[str]) -> Iterator[bytes]:
    yield f'<svg {_NAMESPACES} {size_attributes} style="background:white">\n'.encode()
    for element in body:
        yield f"{printable(element)}\n".encode()
    yield b"</svg>\n"


def stroked_with(pen: Pen) -> str:
    width = decimal(pen.width_mm, 3)
    return f'fill="none" stroke="{pen.colour}" stroke-width="{width}" stroke-linecap="round" stroke-linejoin="round"'


def polyline(points: Points, places: int, attributes: str = "") -> str:
    pairs = " ".join(f"{point.real:z.{places}f},{point.imag:z.{places}f}" for point in points.tolist())
    return f'<polyline {attributes}{" " * bool(attributes)}points="{pairs}"/>'
