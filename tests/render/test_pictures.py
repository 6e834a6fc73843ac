import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from tests.support import MACHINES, plan_for
from trochplot.core.ink import Ink, InkLayer, Pen
from trochplot.render import chart
from trochplot.render.ink import png, svg

STROKES = np.array([20 + 30j, 120 + 30j]), np.array([200 + 150j])
INK = Ink(MACHINES["grbl-z"].sheet, (InkLayer(Pen(width_mm=1.0), STROKES),))


def test_svg_is_the_whole_sheet_in_millimetres():
    root = ElementTree.fromstring(b"".join(svg(INK)))
    assert (root.get("width"), root.get("height"), root.get("viewBox")) == ("297mm", "210mm", "0 0 297 210")


def test_png_puts_the_right_amount_of_ink_in_the_right_place():
    picture = Image.open(io.BytesIO(png(INK, dpi=254)))
    assert picture.size == (2970, 2100)
    assert picture.info["dpi"] == pytest.approx((254, 254))
    dark = 255.0 - np.asarray(picture.convert("L"))
    for left, right, centre, area_mm2 in ((0, 1500, 70 + 30j, 100 + np.pi / 4), (1500, 2970, 200 + 150j, np.pi / 4)):
        cover = dark[:, left:right] / dark.max()
        rows, columns = np.indices(cover.shape) + 0.5
        place = np.average(left + columns + 1j * (2100 - rows), weights=cover) / 10
        assert place == pytest.approx(centre, abs=0.02)
        assert cover.sum() / 100 == pytest.approx(area_mm2, rel=0.05)


def test_the_chart_shows_the_motors_touching_their_limits():
    root = ElementTree.fromstring(b"".join(chart.svg(plan_for("hypo 105/52 0.8r 180"), "a < b")))
    for panel in root.findall("{*}g/{*}g")[1:]:
        limits = [float(p.get("d").split()[1].split("h")[0]) for p in panel.findall("{*}path[@stroke-dasharray]")]
        for trace in panel.findall("{*}polyline"):
            heights = [float(pair.split(",")[1]) for pair in trace.get("points").split()]
            assert (min(heights), max(heights)) == pytest.approx((min(limits), max(limits)), abs=0.3)
    assert "a < b" in "".join(root.itertext())
