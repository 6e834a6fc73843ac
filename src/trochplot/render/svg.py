"""The few SVG pieces that every picture uses."""

from collections.abc import Iterable, Iterator

from trochplot.core.arrays import Points

INK = "#16213e"


def document(size_attributes: str, body: Iterable[str]) -> Iterator[bytes]:
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {size_attributes} style="background:white">\n'.encode()
    for element in body:
        yield f"{element}\n".encode()
    yield b"</svg>\n"


def polyline(points: Points, places: int, attributes: str = "") -> str:
    pairs = " ".join(f"{point.real:z.{places}f},{point.imag:z.{places}f}" for point in points.tolist())
    return f'<polyline {attributes}{" " * bool(attributes)}points="{pairs}"/>'
