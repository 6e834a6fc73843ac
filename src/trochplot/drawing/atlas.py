"""One gear through every zone and special circle, on one labelled sheet."""

import math
from dataclasses import dataclass

from trochplot.core.errors import Misfit
from trochplot.core.sheet import Box
from trochplot.core.units import decimal
from trochplot.drawing import caption, lettering
from trochplot.drawing.layout import FigureCurves
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.geometry.roulettes.zones import Zone, zones

_TITLE_MM, _TEXT_MM = 4.0, 2.2
_GAP_MM = 4.0
_SMALLEST_MM = 15.0


@dataclass(frozen=True)
class _Grid:
    columns: int
    rows: int
    size_mm: float  # of each curve
    label_mm: float  # height of the tallest label


def atlas(gear: Gear, usable: Box) -> FigureCurves:
    table = zones(gear)
    lobes, turns = (f"{n}\u00a0{name}{'s' * (n > 1)}" for n, name in ((gear.lobes, "lobe"), (gear.turns, "turn")))
    top_mm = complex(usable.middle_mm.real, usable.top_mm - _TITLE_MM / 4)  # a slash rises above the capitals
    notes, top_mm = caption.paragraph(f"{gear.full_name}: {lobes}, {turns}", top_mm, _TITLE_MM, usable.width_mm)
    key, top_mm = caption.paragraph("a is the pen's distance, r the wheel's radius", top_mm, _TEXT_MM, usable.width_mm)
    height_mm = top_mm.imag - usable.bottom_mm

    counts = [n for n in range(1, min(len(table), 60) + 1) if _may_be_large_enough(len(table), n, usable)]
    labels = [_label(zone) for zone in table] if counts else []
    grids = [_grid(labels, columns, usable.width_mm, height_mm) for columns in counts]
    grid = max(grids, key=lambda grid: grid.size_mm, default=None)
    if grid is None or grid.size_mm < _SMALLEST_MM:
        cause = f"The {len(table):,} curves of {gear} would be under {_SMALLEST_MM:g} mm each on this paper"
        raise Misfit(cause, "use larger paper")

    lines, words = list[Curve](), notes + key
    cell_width_mm, cell_height_mm = usable.width_mm / grid.columns, height_mm / grid.rows
    for n, (zone, label) in enumerate(zip(table, labels, strict=True)):
        row, column = divmod(n, grid.columns)
        in_row = min(grid.columns, len(table) - row * grid.columns)
        spare_mm = cell_height_mm - grid.size_mm - grid.label_mm
        across_mm = cell_width_mm * (column - (in_row - 1) / 2)
        above = top_mm + across_mm - 1j * (row * cell_height_mm + spare_mm / 2)
        wheel_mm = grid.size_mm / 2 / (gear.carrier_r + zone.typical_r)
        lines.append(Placed(Trochoid(gear, wheel_mm, zone.typical_r * wheel_mm), above - 0.5j * grid.size_mm))
        words += caption.paragraph(label, above - 1j * (grid.size_mm + _TEXT_MM), _TEXT_MM, cell_width_mm - _GAP_MM)[0]
    return FigureCurves(tuple(lines), tuple(words))


def _may_be_large_enough(count: int, columns: int, usable: Box) -> bool:
    """Whether a cell has room for the smallest curve alone, which is known without setting any label."""
    return min(usable.width_mm / columns, usable.height_mm / math.ceil(count / columns)) - _GAP_MM >= _SMALLEST_MM


def _label(zone: Zone) -> str:
    name = zone.name.replace("transition ", "transition\u00a0").replace(" circle", "\u00a0circle")
    merged = f", {zone.j}-fold\u00a0point" if zone.j else ""
    return f"{name}\na = {decimal(zone.typical_r, 4)} r\n{caption.in_words(zone.counts)}{merged}"


def _grid(labels: list[str], columns: int, width_mm: float, height_mm: float) -> _Grid:
    rows, inner_mm = math.ceil(len(labels) / columns), width_mm / columns - _GAP_MM
    wrapped = [lettering.wrap(label, _TEXT_MM, inner_mm) for label in labels]
    label_mm = _TEXT_MM * (1 + lettering.LINE_SPACING * max(map(len, wrapped)))
    too_wide = any(lettering.width_mm(row, _TEXT_MM) > inner_mm for label in wrapped for row in label)
    return _Grid(columns, rows, 0 if too_wide else min(inner_mm, height_mm / rows - label_mm - _GAP_MM), label_mm)
