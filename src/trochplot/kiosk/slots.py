"""Divides the sheet into round slots, one for each drawing."""

from dataclasses import dataclass

from trochplot.core.errors import InputError
from trochplot.kiosk.exhibit import Grid
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.profile import Machine

_LEAST_SIZE_MM = 10
_INSIDE_REACH = 0.98  # at full stretch a rig all but stands still


@dataclass(frozen=True)
class Slot:
    centre_mm: complex
    size_mm: float


def slots_on(machine: Machine, grid: Grid) -> tuple[Slot, ...]:
    """In reading order. The pen reaches every point of each, so any curve can go in any of them."""
    box = machine.sheet.usable
    step_x_mm, step_y_mm = (box.width_mm + grid.gap_mm) / grid.columns, (box.height_mm + grid.gap_mm) / grid.rows
    size_mm = min(step_x_mm, step_y_mm) - grid.gap_mm
    centres_mm = [
        box.middle_mm + complex(step_x_mm * (column - (grid.columns - 1) / 2), step_y_mm * ((grid.rows - 1) / 2 - row))
        for row in range(grid.rows)
        for column in range(grid.columns)
    ]
    if isinstance(machine.rig, Rotary) and size_mm >= _LEAST_SIZE_MM:
        centres_mm, size_mm = _within_ring(centres_mm, size_mm, machine, *machine.rig.radii_mm)
    if size_mm < _LEAST_SIZE_MM:
        raise InputError(
            f"{grid.columns} × {grid.rows} drawings would each be under {_LEAST_SIZE_MM} mm across on this machine's "
            "paper; lower sheet.columns, sheet.rows or sheet.gap_mm."
        )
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
        raise InputError(
            f"The pen cannot come within {inner_mm:g} mm of the pivot, where a drawing would lie; use arms of one "
            "length, or 2 × 2 drawings with a wider sheet.gap_mm."
        )
    return centres_mm, size_mm
