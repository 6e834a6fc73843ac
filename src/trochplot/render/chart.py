"""Charts a plan's speeds and accelerations against the machine's limits, and the pen's error on a frame that flexes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np

from trochplot.core.arrays import Floats, Points, map_chunks
from trochplot.core.ink import DEFAULT_COLOUR
from trochplot.core.units import decimal
from trochplot.machine.profile import Resonance
from trochplot.motion.deflection import errors_mm
from trochplot.motion.phases import Stroke
from trochplot.motion.plan import Plan
from trochplot.render.svg import document, polyline

_WIDTH, _LEFT, _RIGHT, _TOP = 960, 64, 24, 44
_PANEL, _GAP = 150, 44
_COLUMNS = _WIDTH - _LEFT - _RIGHT
_ERROR_STEP_S = 0.001
_MOTOR_COLOURS = {"X motor": "#0072b2", "Y motor": "#d55e00"}  # told apart with any colour vision


@dataclass(frozen=True)
class _Series:
    name: str
    colour: str
    values: Floats  # a row for each column of pixels
    limit: float


def svg(plan: Plan, title: str) -> Iterator[bytes]:
    per_column = int(np.clip(plan.duration_s / 0.002 / _COLUMNS, 4, 1000))
    time_s = np.linspace(0, plan.duration_s, _COLUMNS * per_column)

    def rows(time_s: Floats) -> Floats:
        at = plan.sample(time_s)
        return np.vstack([np.abs(at.pen.first), at.motors.first, at.motors.second])

    pen, *motors = map_chunks(rows, time_s).reshape(5, _COLUMNS, per_column)

    def both(values: list[Floats], limits: Floats) -> list[_Series]:
        return [_Series(*style, values[n], float(limits[n, 0])) for n, style in enumerate(_MOTOR_COLOURS.items())]

    panels = {
        "Pen speed, mm/s": [_Series("pen", DEFAULT_COLOUR, pen, plan.pen_speed_mm_s)],
        "Motor speed, mm/s": both(motors[:2], plan.machine.motors.max_speed_mm_s),
        "Motor acceleration, mm/s²": both(motors[2:], plan.machine.motors.max_accel_mm_s2),
    }
    if plan.machine.resonance:
        panels["Predicted error of the pen, to the left of its line, mm"] = _errors(plan, plan.machine.resonance)
    height = _TOP + len(panels) * (_PANEL + _GAP) + 28

    def body() -> Iterator[str]:
        yield f'<rect width="{_WIDTH}" height="{height}" fill="white"/>'
        yield '<g font-family="sans-serif" font-size="12" fill="#333">'
        yield f'<text x="{_LEFT}" y="24" font-size="15" font-weight="bold">{escape(title)}</text>'
        yield _text(_WIDTH - _RIGHT, 24, "dashed: limit · shaded: drawing", "end")
        for n, (name, series) in enumerate(panels.items()):
            yield f'<g transform="translate({_LEFT} {_TOP + 20 + n * (_PANEL + _GAP)})">'
            yield from _time_axis(plan)
            yield from _panel(name, series, signed=n > 0)
            yield "</g>"
        yield _text(_LEFT + _COLUMNS / 2, height - 14, "Time, s", "middle")
        yield "</g>"

    return document(f'width="{_WIDTH}" height="{height}" viewBox="0 0 {_WIDTH} {height}"', body())


def _errors(plan: Plan, resonance: Resonance) -> list[_Series]:
    per_column = int(np.clip(plan.duration_s / _ERROR_STEP_S / _COLUMNS, 4, 1000))
    samples = plan.sample(np.linspace(0, plan.duration_s, _COLUMNS * per_column))
    shaped, unshaped = errors_mm(plan.machine, samples, resonance).reshape(2, _COLUMNS, per_column)
    return [_Series("unshaped", "#888888", unshaped, math.inf), _Series("shaped", DEFAULT_COLOUR, shaped, math.inf)]


def _time_axis(plan: Plan) -> Iterator[str]:
    per_s = _COLUMNS / plan.duration_s
    for phase, start_s in zip(plan.phases, plan.edges_s, strict=False):
        if isinstance(phase, Stroke):
            width = phase.duration_s * per_s
            yield f'<rect x="{start_s * per_s:.1f}" width="{width:.1f}" height="{_PANEL}" fill="#f1f3f6"/>'
    yield f'<rect width="{_COLUMNS}" height="{_PANEL}" fill="none" stroke="#bbb"/>'
    for tick_s in _ticks(plan.duration_s, 12):
        yield f'<path d="M{tick_s * per_s:.1f} {_PANEL}v4" stroke="#bbb"/>'
        yield _text(tick_s * per_s, _PANEL + 16, decimal(tick_s, 3), "middle")


def _panel(name: str, all_series: list[_Series], signed: bool) -> Iterator[str]:
    limits = [series.limit for series in all_series if series.limit < math.inf]
    top = 1.12 * max(*limits, *(np.abs(series.values).max() for series in all_series), 1e-3)
    signs = (1, -1) if signed else (1,)
    zero = _PANEL / len(signs)
    per_unit = zero / top

    yield f'<text y="-6" font-weight="bold">{name}</text>'
    for value in sorted({sign * tick for tick in _ticks(top, 5 // len(signs) + 1) for sign in signs}):
        yield f'<path d="M0 {zero - value * per_unit:.1f}h{_COLUMNS}" stroke="#ddd" stroke-width="0.6"/>'
        yield _text(-6, zero - value * per_unit + 4, decimal(value, 3), "end")
    for n, series in enumerate(all_series):
        stroke = f'fill="none" stroke="{series.colour}"'
        yield polyline(
            _extremes(zero - series.values * per_unit), 1, f'{stroke} stroke-linejoin="round" opacity="0.85"'
        )
        for sign in signs if series.limit < math.inf else ():
            dashes = f'stroke-dasharray="5 9" stroke-dashoffset="{7 * n}"'
            yield f'<path d="M0 {zero - sign * series.limit * per_unit:.1f}h{_COLUMNS}" {stroke} {dashes}/>'
        if len(all_series) > 1:
            x = _COLUMNS - 70 * (len(all_series) - 1 - n)
            yield f'<text x="{x}" y="-6" text-anchor="end" fill="{series.colour}">{series.name}</text>'


def _extremes(heights: Floats) -> Points:
    """Both extremes of each column, in the order they occur, so that no peak of a long plan is lost."""
    picks = np.sort(np.column_stack([heights.argmin(axis=1), heights.argmax(axis=1)]), axis=1)
    x = np.arange(len(heights))[:, None] + picks / heights.shape[1]
    return np.asarray(x + 1j * np.take_along_axis(heights, picks, axis=1)).ravel()


def _ticks(end: float, most: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10(end / most))
    step = next(power * digit for digit in (1, 2, 5, 10) if power * digit * most >= end)
    return [n * step for n in range(int(end / step) + 1)]


def _text(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{words}</text>'
