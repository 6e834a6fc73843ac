"""An SVG in which the mechanisms run and the pen draws. It is SMIL, so it needs no script and plays in an <img>."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from trochplot.core.arrays import Floats, Points, running_total, with_knots
from trochplot.core.errors import InputError
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box
from trochplot.core.units import decimal
from trochplot.drawing.drawing import Drawing
from trochplot.geometry.curves.curve import Curve, flattened, outer_radius_mm
from trochplot.geometry.curves.transforms import Placed, Spinning
from trochplot.geometry.mechanisms.links import Link, TwinMotion, links, pivots
from trochplot.render.ink import svg_layers
from trochplot.render.svg import document, polyline, stroked_with

MAX_TURNS = 2000  # of the fastest part, over all curves

_TOLERANCE_MM = 0.02
_SECONDS_A_TURN = 2.5
_SECONDS_A_TOOTH = 1.5
_KEY_STEP_RAD = 0.1
_MECHANISM = Pen(colour="#c8553d", width_mm=0.5)
_TWIN = Pen(colour="#2a7f9e", width_mm=0.5)


def svg(drawing: Drawing) -> Iterator[bytes]:
    if not drawing.subjects:
        raise InputError("This drawing has no rolling curve to animate; leave out --animate.")
    rolling = [one.curve for one in drawing.subjects if not isinstance(one, Spinning)]
    if sum(_turns(curve) for curve in rolling if not isinstance(curve, TwinMotion)) > MAX_TURNS:
        raise InputError(f"The wheels turn over {MAX_TURNS:,} times, too often to animate; draw fewer turns or laps.")
    sheet = drawing.sheet
    box = reduce(Box.joined, map(_swept, drawing.subjects), Box(0, 0, sheet.width_mm, sheet.height_mm))
    left, top, width, height = box.left_mm, sheet.height_mm - box.top_mm, box.width_mm, box.height_mm

    def body() -> Iterator[str]:
        yield f'<g opacity="{0.25 if rolling else 0.6}">'
        yield from svg_layers(drawing.ideal_ink(_TOLERANCE_MM))
        yield "</g>"
        for pen, one in ((layer.pen, one) for layer in drawing.layers for one in layer.subjects):
            centre = f"{one.centre_mm.real:.4f} {sheet.height_mm - one.centre_mm.imag:.4f}"
            yield f'<g transform="translate({centre}) scale(1 -1) rotate({math.degrees(one.rotation_rad):.6f})">'
            yield from _spinning(one, pen) if isinstance(one, Spinning) else _rolling(one.curve, pen)
            yield "</g>"

    size = f'width="{width:.3f}mm" height="{height:.3f}mm" viewBox="{left:.3f} {top:.3f} {width:.3f} {height:.3f}"'
    return document(size, body())


class _Keys:
    """The moments of a loop at which values are given. Between them values change evenly."""

    def __init__(self, t: Floats, duration_s: float) -> None:
        self._shares = (t - t[0]) / (t[-1] - t[0])
        self._timing = f'dur="{duration_s:.2f}s" repeatCount="indefinite"'

    def transform(self, kind: str, values: Floats | Points) -> str:
        """Opens a group. One that turns or slides steadily needs only its ends, so its motion is exact."""
        first, motion = self._motion(values)
        animation = motion and f'<animateTransform attributeName="transform" type="{kind}" {motion}/>'
        return f'<g transform="{kind}({first})">{animation}'

    def element(self, tag: str, fixed: str, **changing: Floats) -> str:
        motions = {name.replace("_", "-"): self._motion(values) for name, values in changing.items()}
        firsts = " ".join(f'{name}="{first}"' for name, (first, _) in motions.items())
        animations = (f'<animate attributeName="{name}" {motion}/>' for name, (_, motion) in motions.items() if motion)
        return f"<{tag} {fixed} {firsts}>{''.join(animations)}</{tag}>"

    def _motion(self, values: Floats | Points) -> tuple[str, str]:
        """The first value, and the attributes that animate it, if it changes."""

        def text(value: complex) -> str:
            return (
                f"{decimal(value.real, 4)} {decimal(value.imag, 4)}"
                if np.iscomplexobj(values)
                else decimal(value.real, 6)
            )

        first, last = text(values[0]), text(values[-1])
        if np.abs(values[0] + self._shares * (values[-1] - values[0]) - values).max() < 1e-6:
            return first, "" if first == last else f'from="{first}" to="{last}" {self._timing}'
        times = ";".join(decimal(share, 8) for share in self._shares.tolist())
        return first, f'values="{";".join(map(text, values.tolist()))}" keyTimes="{times}" {self._timing}'


def _turns(curve: Curve) -> float:
    """How often the fastest link turns."""
    angles_rad = np.cumsum([link.turn_rad for link in links(curve, np.array(curve.span))], axis=0)
    return float(np.abs(np.diff(angles_rad)).max()) / math.tau


def _swept(subject: Placed[Curve]) -> Box:
    """The box that a mechanism sweeps. It may leave the sheet, and should stay in the picture."""
    if isinstance(subject, Spinning):
        return Box.around(subject.centre_mm, 1 + outer_radius_mm(subject.curve))
    chain = links(subject.curve, subject.curve.knots(2 * _KEY_STEP_RAD))
    places = subject.centre_mm + subject.turn * pivots(chain)[0][:-1]
    reach_mm = 1 + np.abs([link.reach_mm * link.is_rod if link.wheel_mm is None else link.wheel_mm for link in chain])
    x_mm, y_mm = places.real, places.imag
    return Box((x_mm - reach_mm).min(), (y_mm - reach_mm).min(), (x_mm + reach_mm).max(), (y_mm + reach_mm).max())


def _spinning(gear: Spinning[Curve], pen: Pen) -> Iterator[str]:
    yield _Keys(np.arange(2.0), _SECONDS_A_TOOTH).transform("rotate", np.degrees([0, gear.spin_rad]))
    yield f"<g {stroked_with(pen)}>{polyline(flattened(gear.curve, _TOLERANCE_MM), 3, f'fill={_tint(_MECHANISM)}')}"
    yield "</g></g>"


def _rolling(curve: Curve, pen: Pen) -> Iterator[str]:
    """The growing line, and the mechanism as a group within a group for each link."""
    # Where a swallowtail was cut out, the mechanism leaps. A key just before each joint keeps the pen on its line.
    t = with_knots(curve.knots(_KEY_STEP_RAD), curve.joints - 1e-7 * (curve.span[1] - curve.span[0]))
    is_twin = isinstance(curve, TwinMotion)
    keys = _Keys(t, min(max(_SECONDS_A_TURN * _turns(curve), 6), 600))
    if not is_twin:
        drawn_mm = running_total(np.abs(np.diff(curve.points(t))))
        line = polyline(
            flattened(curve, _TOLERANCE_MM), 3, f'{stroked_with(pen)} pathLength="1" stroke-dasharray="1 2"'
        )
        attributes = line.removeprefix("<polyline ").removesuffix("/>")
        yield keys.element("polyline", attributes, stroke_dashoffset=1 - drawn_mm / drawn_mm[-1])
    chain, colour = links(curve, t), _TWIN if is_twin else _MECHANISM
    yield f"<g {stroked_with(colour)}>"
    for link in chain:
        yield from _link(link, keys, colour, 3 / max(len(chain), 3))
    yield f'<circle cx="0" cy="0" r="1.3" fill="{pen.colour}"/>' + "</g>" * (2 * len(chain) + 1)


def _link(link: Link, keys: _Keys, colour: Pen, boldness: float) -> Iterator[str]:
    """Draws a link, and leaves two groups open at its end. Among many, each is less bold."""
    yield keys.transform("rotate", np.degrees(link.turn_rad))
    if link.track is not None and link.track_scale is not None:
        track = polyline(flattened(link.track, _TOLERANCE_MM), 3, 'stroke-opacity="0.6"')
        yield keys.transform("scale", link.track_scale) + track + "</g>"
    if link.wheel_mm is not None:
        yield keys.element("circle", f'fill={_tint(colour)} stroke-opacity="{boldness:.2f}"', r=np.abs(link.wheel_mm))
    if link.is_rod:
        yield keys.element("line", 'x1="0" y1="0"', x2=link.reach_mm.real, y2=link.reach_mm.imag)
        yield f'<circle r="{max(boldness, 0.4):.2f}" fill="white"/>'
    yield keys.transform("translate", link.reach_mm)


def _tint(pen: Pen) -> str:
    return f'"{pen.colour}1a"'
