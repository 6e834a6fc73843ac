"""An SVG in which the wheel rolls and the pen draws. It is SMIL, so it needs no script and plays in an <img>."""

import math
from collections.abc import Iterator

import numpy as np

from trochplot.core.arrays import running_total
from trochplot.core.errors import InputError
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box
from trochplot.core.units import decimal
from trochplot.drawing.drawing import Drawing
from trochplot.geometry.curves.curve import flattened
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.render.ink import svg_layers
from trochplot.render.svg import document, polyline, stroked_with

MAX_TURNS = 2000  # of the faster wheel, over all curves

_TOLERANCE_MM = 0.02
_SECONDS_A_TURN = 2.5
_KEY_STEP_RAD = 0.2
_MECHANISM = Pen(colour="#c8553d", width_mm=0.5)


def svg(drawing: Drawing) -> Iterator[bytes]:
    if not drawing.subjects:
        raise InputError("This drawing has no rolling curve to animate; leave out --animate.")
    if sum(_turns(one.curve) for one in drawing.subjects) > MAX_TURNS:
        raise InputError(f"The wheels turn over {MAX_TURNS:,} times, too often to animate; draw fewer turns.")
    sheet = drawing.sheet
    boxes = [Box(0, 0, sheet.width_mm, sheet.height_mm), *map(_swept, drawing.subjects)]
    left, top = min(box.left_mm for box in boxes), sheet.height_mm - max(box.top_mm for box in boxes)
    width, height = max(box.right_mm for box in boxes) - left, sheet.height_mm - min(b.bottom_mm for b in boxes) - top

    def body() -> Iterator[str]:
        yield '<g opacity="0.25">'
        yield from svg_layers(drawing.ideal_ink(_TOLERANCE_MM))
        yield "</g>"
        for pen, one in ((layer.pen, one) for layer in drawing.layers for one in layer.subjects):
            centre = f"{one.centre_mm.real:.4f} {sheet.height_mm - one.centre_mm.imag:.4f}"
            yield f'<g transform="translate({centre}) scale(1 -1) rotate({math.degrees(one.rotation_rad):.6f})">'
            yield from _rolling(one.curve, pen)
            yield "</g>"

    size = f'width="{width:.3f}mm" height="{height:.3f}mm" viewBox="{left:.3f} {top:.3f} {width:.3f} {height:.3f}"'
    return document(size, body())


def _turns(curve: Roulette) -> float:
    return (curve.span[1] - curve.span[0]) * max(abs(curve.linkage.p), abs(curve.linkage.q)) / math.tau


def _swept(subject: Placed[Roulette]) -> Box:
    """The box that the rolling wheel sweeps. It may leave the sheet, and should stay in the picture."""
    curve = subject.curve
    hubs = subject.centre_mm + np.exp(1j * subject.rotation_rad) * curve.linkage.hub(curve.knots(_KEY_STEP_RAD))
    reach = 1 + (curve.wheel_radius_mm if isinstance(curve, Wheel) else 0)
    return Box(hubs.real.min() - reach, hubs.imag.min() - reach, hubs.real.max() + reach, hubs.imag.max() + reach)


def _rolling(curve: Roulette, pen: Pen) -> Iterator[str]:
    """The linkage as nested groups: each turns or slides steadily, so the motion is exact."""
    link, (start, end) = curve.linkage, curve.span
    timing = f'dur="{min(max(_SECONDS_A_TURN * _turns(curve), 6), 600):.2f}s" repeatCount="indefinite"'

    def steadily(kind: str, first: str, last: str) -> str:
        motion = f'attributeName="transform" type="{kind}" from="{first}" to="{last}"'
        return f'<g transform="{kind}({first})"><animateTransform {motion} {timing}/>'

    def turning(rate: float) -> str:
        return steadily("rotate", *(decimal(math.degrees(rate * t), 6) for t in (start, end)))

    def ring(centre: complex, radius_mm: float, fill: str = "none") -> str:
        return f'<circle cx="{centre.real:z.4f}" cy="{centre.imag:z.4f}" r="{radius_mm:.4f}" fill="{fill}"/>'

    t = curve.knots(_KEY_STEP_RAD / 8)
    drawn = running_total(np.abs(np.diff(curve.points(t))))
    keys = np.linspace(start, end, t.size // 8 + 2)
    offsets = ";".join(decimal(1 - share, 6) for share in np.interp(keys, t, drawn / drawn[-1]))
    trace = polyline(flattened(curve, _TOLERANCE_MM), 3, f'{stroked_with(pen)} pathLength="1" stroke-dasharray="1 2"')
    yield f'{trace[:-2]}><animate attributeName="stroke-dashoffset" values="{offsets}" {timing}/></polyline>'

    yield f"<g {stroked_with(_MECHANISM)}>"
    yield polyline(flattened(curve.track, _TOLERANCE_MM), 3, 'stroke="#888"')
    yield turning(link.p)
    if link.p:
        yield polyline(np.array([0, link.carrier], dtype=complex), 4) + ring(0, 1, "white")
    ends = (link.carrier + link.slide * t for t in (start, end))
    yield steadily("translate", *(f"{z.real:z.4f} {z.imag:z.4f}" for z in ends))
    if isinstance(curve, Wheel):
        yield turning(link.q - link.p)
        yield ring(0, curve.wheel_radius_mm, "#c8553d22") + polyline(np.array([0, link.arm], dtype=complex), 4)
        yield ring(0, 1, "white") + ring(link.arm, 1.3, pen.colour) + "</g>"
    else:
        yield polyline(np.array([0, -link.slide * end]), 4) + ring(0, 1.3, pen.colour)
    yield "</g></g></g>"
