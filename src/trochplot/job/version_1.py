"""Reads the journals of release 1.0, which hold a command's words in place of its Drawing. This module is frozen.

Their sheet has to be laid out again just as it was. So that release's words, letters, order of strokes and measure of
progress are kept here, and must not follow later changes. The sizing and annotating of figures is still shared, and
pinned by the samples in tests/data: if a change moves one of their strokes, the old rule moves in here.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trochplot.core.arrays import Floats, Integers, interval_of, running_total, subdivide
from trochplot.core.errors import InputError, shortened
from trochplot.core.ink import read_colour
from trochplot.core.schema import checked
from trochplot.core.sheet import Box, Sheet, read_paper
from trochplot.core.spec import Given
from trochplot.core.units import plain, read_length_mm, read_number, read_pair_mm
from trochplot.drawing import annotate, layout, lettering
from trochplot.drawing.atlas import atlas
from trochplot.drawing.design import Design, DesignFile
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.gear_set import GearSet
from trochplot.drawing.gears import GearFigure
from trochplot.drawing.glyphs import Glyph, hershey_font
from trochplot.drawing.kinds import read_figure
from trochplot.geometry.curves import path as paths
from trochplot.geometry.curves.curve import Curve, ends
from trochplot.geometry.curves.derivatives import Derivatives
from trochplot.geometry.curves.shapes import Polyline
from trochplot.geometry.curves.transforms import Placed, Portion, Reversed
from trochplot.geometry.roulettes.gear import KIND_NAMES, Kind, read_gear
from trochplot.job.job_spec import JobSpec
from trochplot.machine.profile import Machine
from trochplot.motion.backlash import leading_corners
from trochplot.motion.inverse import straight_moves
from trochplot.motion.motor_path import StraightPath
from trochplot.motion.reach import set_up
from trochplot.placement.marking import calibration_sheet, with_room_for_marks
from trochplot.placement.sizing import within_reach

_PROGRESS_KEYS = {"pen": "layer", "stroke": "curve", "along": "parameter"}

_FIELDS = {name: f"{name}_mm" for name in ("size", "wheel_radius", "at", "module", "rolling_radius")}
_FIELDS |= {name: f"{name}_deg" for name in ("rotate", "beta", "pressure_angle")}


def queue_entry(recipe: dict[str, Any]) -> str | None:
    """The id in the exhibit's queue, for a job of its own. That has one smooth curve, whose measure is unchanged."""
    return str(recipe.get("job")) if recipe.get("command") == "kiosk" else None


def progress(table: dict[str, Any]) -> dict[str, Any]:
    """A slot's table under today's keys. Its parameter is still in the old measure."""
    return {_PROGRESS_KEYS.get(key, key): value for key, value in table.items()} | {"old_measure": True}


def job_spec(recipe: dict[str, Any], machine: Machine, path: Path) -> JobSpec:
    """The job that a recipe asks for."""
    font, stand_in = lettering.FONT.set(_glyphs), layout.STAND_IN.set(_chained)
    framing = annotate.FRAMES_CIRCLES.set(False)
    try:
        given = {_FIELDS.get(name, name): value for name, value in recipe["options"].items()}
        arms, paper, speed, tolerance, only_pen = (
            given.pop(name, None) for name in ("arms", "paper", "pen_speed", "tolerance", "only_pen")
        )
        machine = machine.with_arms(*read_pair_mm(arms, "arms")) if arms else machine
        if recipe["command"] == "calibrate":
            machine = machine.with_value("rig", machine.rig.uncalibrated())
        sheet = Sheet.with_margin(*read_paper(paper).size_mm, machine.paper.margin_mm) if paper else machine.sheet
        drawing = _laid_out(recipe, given, machine, sheet, path).ordered(_ordered)
    except (LookupError, TypeError, AttributeError):
        cause = f"{path} does not say what to draw in a way that this trochplot reads."
        raise InputError(cause, code="bad-journal") from None
    finally:
        lettering.FONT.reset(font)
        layout.STAND_IN.reset(stand_in)
        annotate.FRAMES_CIRCLES.reset(framing)
    drawing = drawing.only(only_pen) if only_pen else drawing
    limits = speed and read_number(speed, "pen_speed"), tolerance and read_length_mm(tolerance, "tolerance")
    return JobSpec(drawing, set_up(drawing, machine).machine, *limits).as_drawn()


def parameter(curve: Curve, along: float, machine: Machine) -> float:
    """A curve's parameter, from its start, for the measure in which release 1.0 counted its way along it."""
    if (vertices := curve.vertices) is not None and (moves := straight_moves(vertices, machine)):
        path = leading_corners(StraightPath(*moves), machine.rig)  # it was how far the motors had come
        return float(np.interp(along, running_total(np.hypot(*np.diff(path.corners))), path.curve_parameters))
    chain = _chained(curve)
    while isinstance(chain, Placed | Reversed | Portion):
        chain = chain.curve
    if not isinstance(chain, _Chain):
        return along
    if is_reversed := isinstance(curve, Reversed | Portion):  # a Portion of a curve with corners was all of it
        along = chain.span[1] - along
    piece, share, *_ = chain.places(np.array([along]))
    return abs(float(piece[0] + share[0]) - is_reversed * chain.curve.count)


class _Chain(Curve):
    """A curve in pieces, as release 1.0 ran through it: each in a cosine ease, which left out an end that is a cusp.

    The last digits of its bounds count, for they decide between letters' strokes that are equally near.
    """

    def __init__(self, curve: Polyline | paths.Path) -> None:
        self.curve = curve
        if isinstance(curve, Polyline):
            lengths_mm, first = np.abs(np.diff(curve.corners)), (last := np.ones(curve.count))
        else:
            rows = [[piece.length_mm, *np.abs(piece.at(np.array(piece.span)).first)] for piece in curve.curves]
            lengths_mm, first, last = np.tile(rows, (curve.copies, 1)).T
        self._edges = running_total(np.sqrt(lengths_mm))
        self._eases_rad = np.pi / 2 * np.array([first < 1e-9 * last, 2 - (last < 1e-9 * first)])

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, float(self._edges[-1])

    def places(self, t: Floats) -> tuple[Integers, Floats, Floats, Floats]:
        """The pieces, and the share of the way through each with two derivatives."""
        low, high = self._eases_rad[:, n := interval_of(self._edges, t)]
        rate, swing = (high - low) / np.diff(self._edges)[n], np.cos(low) - np.cos(high)
        angle = low + rate * (t - self._edges[n])
        return n, (np.cos(low) - np.cos(angle)) / swing, rate * np.sin(angle) / swing, rate**2 * np.cos(angle) / swing

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        piece, share, first, second = self.places(t)
        value, slope, bend = self.curve.on_pieces(piece, share, 2)
        return [value, slope * first, slope * second + bend * first**2][: order + 1]

    def knots(self, step_rad: float) -> Floats:
        edges, curve = self._edges, self.curve
        own = [1] if isinstance(curve, Polyline) else [piece.knots(step_rad).size - 1 for piece in curve.curves]
        steps = np.maximum(2 * np.resize(own, curve.count), int(np.pi / 2 / step_rad) + 1)
        margin = np.minimum(1e-10 * edges[-1], np.diff(edges) / steps / 10)
        return np.sort(np.concatenate([subdivide(edges, steps), edges[1:-1] - margin[:-1], edges[1:-1] + margin[1:]]))


def _chained(curve: Curve) -> Curve:
    if isinstance(curve, Placed | Reversed | Portion):
        return replace(curve, curve=_chained(curve.curve))
    return _Chain(curve) if isinstance(curve, Polyline | paths.Path) else curve


def _laid_out(recipe: dict[str, Any], given: Given, machine: Machine, sheet: Sheet, path: Path) -> Drawing:
    pen, command = machine.pen.style, recipe["command"]
    if command == "calibrate":
        return calibration_sheet(sheet, machine)
    if command == "atlas":
        return atlas(read_gear(Kind(KIND_NAMES[plain(given["kind"])]), given["ratio"]), sheet.usable).drawing(
            sheet, pen
        )
    if command == "gear":
        return GearFigure.read(given).art(sheet.usable).drawing(sheet, pen)
    gear_set = checked(recipe["gear_set"], GearSet, path) if "gear_set" in recipe else None
    word, ratio = [*given.pop("words"), None][:2]
    has_marks, colour = given.pop("marks", False), given.pop("show_colour", None)
    notes_pen = replace(pen, colour=read_colour(colour), name=shortened(plain(colour))) if colour else None

    def lay_out(within: Box | None) -> Drawing:
        if "design" in recipe:
            return Design(Path(str(word)), checked(recipe["design"], DesignFile, path), gear_set).on(sheet, pen, within)
        figure = read_figure(word, ratio, {**given, "gear_set": gear_set})
        return within_reach(figure, machine, replace(sheet, usable=within or sheet.usable), notes_pen)

    return with_room_for_marks(lay_out, machine) if has_marks else lay_out(None)


def _ordered(curves: Sequence[Curve]) -> tuple[Curve, ...]:
    """Orders strokes by nearest neighbour, and then by four passes of 2-opt."""
    if len(curves) == 1:
        return tuple(curves)
    tips = np.array([ends(curve) for curve in curves])
    left, here, order, flipped = tips.copy(), 0j, np.empty(len(tips), np.int64), np.empty(len(tips), bool)
    for place in range(len(tips)):
        n, end = divmod(int(((left - here).real ** 2 + (left - here).imag ** 2).argmin()), 2)
        order[place], flipped[place], here, left[n] = n, end, tips[n, 1 - end], 1e100
    stops = np.pad(np.where(flipped[:, None], tips[order, ::-1], tips[order]).ravel(), 1)
    leaves, lands = stops[::2], stops[1::2]
    for i in [*range(len(order))] * 4:
        later = slice(i + 1, i + 500)
        before = abs(lands[i] - leaves[i]) + np.abs(lands[later] - leaves[later])
        saving = before - np.abs(leaves[later] - leaves[i]) - np.abs(lands[later] - lands[i])
        if saving.max() > 1e-6:
            j = i + 1 + int(saving.argmax())
            stops[2 * i + 1 : 2 * j + 1] = stops[2 * i + 1 : 2 * j + 1][::-1].copy()
            order[i:j], flipped[i:j] = order[i:j][::-1].copy(), ~flipped[i:j][::-1]
    flipped &= np.abs(tips[order, 0] - tips[order, 1]) > 1e-6
    return tuple(Reversed(curves[n]) if flip else curves[n] for n, flip in zip(order.tolist(), flipped, strict=True))


_GREEK = dict(zip("αβχδεφγηικλμνοπθρστυωξψζ°×·÷", "abcdefghiklmnopqrstuwxyzVjJv", strict=True))
_GREEK |= {letter.upper(): slot.upper() for letter, slot in _GREEK.items() if letter.isalpha()}
_SAME_AS = str.maketrans("\u00b5\u2212\u2013\u2014\u2018\u2019\u2032\u201c\u201d\u201e\u00a0\tς", "μ---'''\"\"\"  σ")
_SPELT = str.maketrans({"\u2026": "...", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o\u0338", "Ø": "O\u0338"})
_ACCENTS: dict[str, list[list[complex]]] = {
    "\u0300": [[-2 + 7j, 2 + 3j]],
    "\u0301": [[-2 + 3j, 2 + 7j]],
    "\u0302": [[-4 + 3j, 7j, 4 + 3j]],
    "\u0303": [[-5 + 4j, -2 + 6j, 2 + 4j, 5 + 6j]],
    "\u0308": [[-3 + 4j, -3 + 6j], [3 + 4j, 3 + 6j]],
    "\u030a": [[3j, 2 + 5j, 7j, -2 + 5j, 3j]],
    "\u030c": [[-4 + 7j, 3j, 4 + 7j]],
    "\u0327": [[0, -2j, 2 - 4j, -2 - 6j]],  # the cedilla, which alone starts from the letter's foot
}
_SHARP_S = [4, 4 + 16j, 5 + 19j, 8 + 21j, 11 + 21j, 14 + 19j, 14 + 15j, 10 + 12j, 14 + 10j, 16 + 6j, 15 + 2j, 12, 8]


def _glyphs(text: str) -> list[Glyph]:
    """The letters of a text, as release 1.0 drew them."""
    glyphs: list[Glyph] = []
    spelt = unicodedata.normalize("NFD", text).translate(_SAME_AS).translate(_SPELT)
    for base, accents in re.findall("(.)([\u0300-\u036f]*)", spelt):
        font, slot = ("greek", _GREEK[base]) if base in _GREEK else ("futural", base)
        plain = Glyph((np.array(_SHARP_S),), 19) if base == "ß" else hershey_font(font)[slot]
        glyph = Glyph(plain.strokes[1:], plain.advance) if accents and base in "ij" else plain
        for accent in accents:
            middle, top = glyph.advance / 2, 1j * max(stroke.imag.max() for stroke in glyph.strokes)
            if accent == "\u0338":
                glyph = glyph.plus([middle - 7 - 1j, middle + 7 + top + 1j])
            else:
                glyph = glyph.plus(*(middle + top * (accent != "\u0327") + np.array(one) for one in _ACCENTS[accent]))
        glyphs.append(glyph)
    return glyphs
