"""What a visitor takes home: the curve as an SVG, and a QR code that leads to it."""

import io

import segno

from trochplot.core.ink import Pen
from trochplot.core.sheet import Sheet
from trochplot.drawing.figure import Figure
from trochplot.kiosk.choice import Choice
from trochplot.render.ink import svg

_SHEET = Sheet.with_margin(180, 180, 10)
_TOLERANCE_MM = 0.02


def drawing_svg(choice: Choice, pen: Pen) -> bytes:
    return b"".join(svg(Figure(choice.motif).on(_SHEET, pen).ideal_ink(_TOLERANCE_MM)))


def qr_svg(url: str) -> bytes:
    picture = io.BytesIO()
    segno.make_qr(url, error="m").save(picture, kind="svg", scale=8, light="white")
    return picture.getvalue()
