"""The report: one page that needs no other file, with the overlay and a close-up of each feature."""

import base64
import io
from collections.abc import Iterator
from html import escape
from importlib.resources import files

import numpy as np
from PIL import Image

from trochplot.core.arrays import Integers, Points
from trochplot.core.sheet import Box
from trochplot.core.text import printable
from trochplot.core.units import MM_PER_INCH
from trochplot.render.svg import polyline
from trochplot.scan.imaging.exact_curves import ExactCurves
from trochplot.scan.imaging.view import PixelGrid
from trochplot.scan.measure.feature_checker import Finding
from trochplot.scan.measure.verdict import Verdict
from trochplot.scan.report import words

_OVERLAY_PX, _CLOSE_UP_PX = 1600, 240
_MOST_CLOSE_UPS, _MOST_DEFECTS = 400, 12
_ORDER = "contradicted", "confirmed", "too_fine"
_FEW_VERTICES, _MOST_VERTICES = 250, 150_000  # in one picture


def page(verdict: Verdict, title: str, image_name: str, causes: list[str], remarks: list[str]) -> Iterator[bytes]:
    dpi = MM_PER_INCH / verdict.registered.location.pixel_mm
    status = "confirmed" if verdict.passed else "contradicted"
    anchor = "registration marks" if verdict.registered.drawing.marks else "ink"
    parts = (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>{escape(title)}</title><style>{files(__package__).joinpath('page.css').read_text('utf-8')}</style>",
        f"<header><h1>{escape(title)}</h1><p>{escape(image_name)}, at {dpi:.0f} dpi</p>",
        f'<p class="verdict {status}">{words.headline(verdict)}</p>',
        *(f'<p class="cause">{_with_code(cause)}</p>' for cause in causes),
        *(f'<p class="remark">{_with_code(remark)}</p>' for remark in remarks),
        "</header><main><section class='summary'><figure>",
        _overlay(verdict),
        f"<figcaption>The thin line is the exact curve, laid on the {anchor}. Ink that is out of tolerance, "
        "or missing, is orange. Rings mark the features.</figcaption></figure><table>",
        *(f"<tr><th>{escape(label)}<td>{escape(text)}" for label, text in words.rows(verdict)),
        "</table></section>",
        *_close_ups(verdict),
        "</main></html>",
    )
    return (f"{printable(part)}\n".replace(" mm", "&nbsp;mm").encode() for part in parts)


def _with_code(text: str) -> str:
    return "".join(f"<code>{part}</code>" if n % 2 else part for n, part in enumerate(escape(text).split("`")))


def _overlay(verdict: Verdict) -> str:
    deviation, exact, box = verdict.deviation, verdict.registered.exact, verdict.registered.lines.view.grid.box
    far_mm = deviation.ink_mm[deviation.from_curve_mm > verdict.tolerance_mm]
    bare_mm = exact.points_mm[verdict.of_shape.from_ink_mm > verdict.tolerance_mm]
    dots = np.unique((2 * np.concatenate([far_mm, bare_mm])).round() / 2)
    marked = ["<path class='off' d='" + "".join(f"M{dot.real:g} {-dot.imag:g}h0" for dot in dots.tolist()) + "'/>"]
    radius_mm = box.longer_side_mm / 90
    for one in _shown(verdict):
        place = f"cx='{one.at_mm.real:.2f}' cy='{-one.at_mm.imag:.2f}' r='{radius_mm:.2f}'"
        title = f"{words.name_of(one.kind)}: {words.name_of(one.status)}"
        marked.append(f"<circle class='{_class_of(one)}' {place}><title>{title}</title></circle>")
    return _picture(verdict, box, _OVERLAY_PX, "The sheet, with the exact curve over it", "".join(marked))


def _close_ups(verdict: Verdict) -> Iterator[str]:
    places = [("Largest deviation", verdict.deviation.largest_at_mm, verdict.deviation.largest_mm)]
    for name, found in ("Missing ink", verdict.missing), ("Stray ink", verdict.stray):
        places += [(name, one.at_mm, one.length_mm) for one in found[:_MOST_DEFECTS]]
    yield "<h2>Close-ups</h2><section class='cards'>"
    for name, at_mm, length_mm in places:
        yield _card(verdict, name, at_mm, float(np.clip(3 * length_mm, 6, 40)), f"{length_mm:.2f} mm")
    for one in (shown := _shown(verdict)):
        text = f"<b class='{_class_of(one)}'>{words.name_of(one.status)}</b> {words.measurements(one)}"
        yield _card(verdict, words.name_of(one.kind).capitalize(), one.at_mm, one.extent_mm, text)
    yield "</section>"
    if left := len(verdict.findings) - len(shown):
        yield f"<p>{left:,} more features have no close-up here. <code>--json</code> lists them all.</p>"


def _shown(verdict: Verdict) -> list[Finding]:
    """The findings that get a close-up: contradicted ones first, and crossings, which tell least, last."""
    order = sorted(
        verdict.findings,
        key=lambda one: (one.status != "contradicted", one.kind == "crossing", _ORDER.index(one.status)),
    )
    return order[:_MOST_CLOSE_UPS]


def _class_of(finding: Finding) -> str:
    return finding.status.replace("_", "-")


def _card(verdict: Verdict, name: str, at_mm: complex, extent_mm: float, text: str) -> str:
    picture = _picture(verdict, Box.around(at_mm, extent_mm / 2), _CLOSE_UP_PX, name)
    where = f"<small>{words.place(at_mm)}, {extent_mm:.0f} mm wide</small>"
    return f"<figure>{picture}<figcaption><strong>{name}</strong> {where}{text}</figcaption></figure>"


def _picture(verdict: Verdict, box: Box, longest_px: int, label: str, more: str = "") -> str:
    """An SVG of a box of the scan, in the marked frame, under the exact curves. SVG's y runs down, so is negated."""
    registered, view = verdict.registered, verdict.registered.lines.view
    px_per_mm = longest_px / box.longer_side_mm
    grid, data = PixelGrid(box, max(px_per_mm, view.grid.px_per_mm)), io.BytesIO()
    image = Image.fromarray(grid.picture(view.pixels, view.grid.to_pixels))
    image.thumbnail((longest_px, longest_px))
    image.save(data, "JPEG", quality=75)
    half_mm = 0.5 / grid.px_per_mm
    left, top, (width, height) = box.left_mm - half_mm, -box.top_mm - half_mm, np.divide(grid.size, grid.px_per_mm)

    numbers = registered.exact.within(box.middle_mm, 0.55 * box.longer_side_mm)
    stride = max(numbers.size // _MOST_VERTICES + 1, round(10 / px_per_mm), min(numbers.size // _FEW_VERTICES, 4))
    runs_mm = _runs_mm(registered.exact, numbers, stride)
    curves = "".join(polyline((registered.to_true.inverse(run) if more else run).conj(), 2) for run in runs_mm)
    return (
        f"<svg role='img' aria-label='{label}' viewBox='{left:.3f} {top:.3f} {width:.3f} {height:.3f}'>"
        f"<image x='{left:.3f}' y='{top:.3f}' width='{width:.3f}' height='{height:.3f}' preserveAspectRatio='none' "
        f"href='data:image/jpeg;base64,{base64.b64encode(data.getvalue()).decode()}'/>{more}{curves}</svg>"
    )


def _runs_mm(exact: ExactCurves, numbers: Integers, stride: int) -> Iterator[Points]:
    for run in np.split(numbers, np.flatnonzero((np.diff(numbers) > 1) | (exact.ways_mm[numbers[:-1]] == 0)) + 1):
        if run.size:
            yield exact.points_mm[np.append(run[::stride], run[-1])]
