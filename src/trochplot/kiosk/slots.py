"""Divides the sheet into round slots, one for each drawing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from trochplot.core.errors import Misfit
from trochplot.kiosk.exhibit import Grid
from trochplot.machine.profile import Machine

_LEAST_SIZE_MM = 10
_USUAL_GAP_MM = 6
_INSIDE_REACH = 0.98  # at full stretch a rig all but stands still


@dataclass(frozen=True)
class Slot:
    centre_mm: complex
    size_mm: float


def slots_on(machine: Machine, grid: Grid) -> tuple[Slot, ...]:
    """In reading order. The pen reaches every point of each, so any curve can go in any of them."""
    try:
        return _slots_on(machine, grid)
    except Misfit as refusal:
        for columns, rows, gap_mm in _other_grids(grid):
            if _has_room(machine, grid.model_copy(update={"columns": columns, "rows": rows, "gap_mm": gap_mm})):
                raise Misfit(refusal.cause, f"set columns = {columns}, rows = {rows} and gap_mm = {gap_mm:g}") from None
        raise


def _has_room(machine: Machine, grid: Grid) -> bool:
    with suppress(Misfit):
        return bool(_slots_on(machine, grid))
    return False


def _other_grids(grid: Grid) -> Iterator[tuple[int, int, float]]:
    """Columns, rows and gaps: first fewer drawings, and then four that stand ever farther from the pivot."""
    for most in range(max(grid.columns, grid.rows), 0, -1):
        yield min(grid.columns, most), min(grid.rows, most), min(grid.gap_mm, _USUAL_GAP_MM)
    for gap_mm in range(10, 500, 5):
        yield 2, 2, gap_mm


def _slots_on(machine: Machine, grid: Grid) -> tuple[Slot, ...]:
    box = machine.sheet.usable
    step_x_mm, step_y_mm = (box.width_mm + grid.gap_mm) / grid.columns, (box.height_mm + grid.gap_mm) / grid.rows
    size_mm = min(step_x_mm, step_y_mm) - grid.gap_mm
    centres_mm = [
        box.middle_mm + complex(step_x_mm * (column - (grid.columns - 1) / 2), step_y_mm * ((grid.rows - 1) / 2 - row))
        for row in range(grid.rows)
        for column in range(grid.columns)
    ]
    if machine.rig.ring_mm and size_mm >= _LEAST_SIZE_MM:
        centres_mm, size_mm = _within_ring(centres_mm, size_mm, machine, *machine.rig.ring_mm)
    if size_mm < _LEAST_SIZE_MM:
        cause = f"{grid.columns} × {grid.rows} drawings would each be under {_LEAST_SIZE_MM} mm across"
        raise Misfit(f"{cause} on this machine's paper", "use larger paper")
    return tuple(Slot(centre_mm, size_mm) for centre_mm in centres_mm)


def _within_ring(
    centres_mm: list[complex], size_mm: float, machine: Machine, inner_mm: float, outer_mm: float
) -> tuple[list[complex], float]:
    """Shrinks the grid about its middle."""
    middle_mm, pivot_mm = machine.sheet.usable.middle_mm, machine.pivot_mm
    needed_mm = max(abs(centre_mm - middle_mm) for centre_mm in centres_mm) + size_mm / 2
    scale = min(1.0, (_INSIDE_REACH * outer_mm - abs(middle_mm - pivot_mm)) / needed_mm)
    centres_mm, size_mm = [middle_mm + scale * (centre_mm - middle_mm) for centre_mm in centres_mm], scale * size_mm
    if inner_mm and min(abs(centre_mm - pivot_mm) for centre_mm in centres_mm) - size_mm / 2 < inner_mm:
        cause = f"The pen cannot come within {inner_mm:g} mm of the pivot, where a drawing would lie"
        raise Misfit(cause, "use a rig that reaches its pivot, such as two arms of one length")
    return centres_mm, size_mm
