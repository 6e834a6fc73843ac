"""One trochoid as a user asks for it, and how that becomes a curve on a sheet."""

import math
from dataclasses import dataclass, replace

from trochplot.core.errors import InputError
from trochplot.core.sheet import Box, Sheet
from trochplot.core.units import decimal, format_length
from trochplot.drawing.drawing import Drawing
from trochplot.geometry.curve import bounds
from trochplot.geometry.gear import Gear
from trochplot.geometry.pen import PenDistance, parse_pen
from trochplot.geometry.trochoid import Trochoid

MAX_LINE_MM = 2e6
MIN_SIZE_MM = 0.1


@dataclass(frozen=True)
class Figure:
    """With neither size_mm nor wheel_radius_mm, the outer circle is as large as the sheet allows."""

    gear: Gear
    pen: str = "cusp"
    size_mm: float | None = None
    wheel_radius_mm: float | None = None
    rotation_deg: float = 0.0  # anticlockwise
    centre_mm: complex | None = None  # None for the middle of the sheet's usable part
    turns: float | None = None

    def __post_init__(self) -> None:
        if self.size_mm is not None and self.wheel_radius_mm is not None:
            raise InputError("A size and a wheel radius both set the scale; give only one of them.")
        for name, value in (("size", self.size_mm), ("wheel radius", self.wheel_radius_mm)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name} must be above 0, not {value:g}; leave it out to fit the paper.")

    def on(self, sheet: Sheet) -> Drawing:
        """Refuses a curve that is too small, too long, or not all on the usable part of the sheet."""
        curve = self._curve(sheet.usable)
        if curve.size_mm < MIN_SIZE_MM:
            raise InputError(f"The curve is only {curve.size_mm:.2g} mm across; make it at least {MIN_SIZE_MM} mm.")
        self._check_fit(curve, sheet.usable)
        self._check_length(curve, sheet.usable)
        return Drawing(sheet, (curve,))

    def _curve(self, usable: Box) -> Trochoid:
        centre_mm = usable.middle_mm if self.centre_mm is None else self.centre_mm
        pen = parse_pen(self.pen, self.gear)
        wheel_mm = self.wheel_radius_mm or self._wheel_radius_mm(
            pen, self.size_mm or _fitting_size_mm(usable, centre_mm)
        )
        rotation_rad = math.radians(self.rotation_deg % 360)
        return Trochoid(self.gear, wheel_mm, pen.on_wheel_mm(wheel_mm), centre_mm, rotation_rad, self.turns)

    def _wheel_radius_mm(self, pen: PenDistance, size_mm: float) -> float:
        if pen.fixed_mm >= size_mm / 2:
            raise InputError(
                f"A pen {pen.fixed_mm:g} mm from the wheel's centre leaves no room for the wheels in a curve "
                f"{size_mm:g} mm across; keep it under {size_mm / 2:g} mm."
            )
        return (size_mm / 2 - pen.fixed_mm) / (self.gear.carrier_r + pen.radii)

    def _check_fit(self, curve: Trochoid, usable: Box) -> None:
        room_mm = min(usable.room_mm(curve.centre_mm))
        if curve.size_mm / 2 <= room_mm + 1e-9 or usable.holds(box := bounds(curve)):
            return
        fitting_mm = _fitting_size_mm(usable, curve.centre_mm)
        advice = f"use a size of {_rounded_down(fitting_mm)} or less"
        pen = parse_pen(self.pen, self.gear)
        if pen.fixed_mm >= room_mm:
            advice += f", with the pen under {_rounded_down(room_mm)} mm"
        elif self.wheel_radius_mm:
            advice = f"use a wheel radius of {_rounded_down(self._wheel_radius_mm(pen, fitting_mm))} or less"
        drawn, paper = (f"{decimal(b.width_mm, 1)} × {decimal(b.height_mm, 1)} mm" for b in (box, usable))
        if self.centre_mm is not None and curve.size_mm <= min(usable.width_mm, usable.height_mm):
            raise InputError(f"Placed there, the drawing runs off the usable paper; move it inward, or {advice}.")
        raise InputError(f"The drawing, {drawn}, does not fit the {paper} of usable paper; {advice}.")

    def _check_length(self, curve: Trochoid, usable: Box) -> None:
        if curve.length_mm <= MAX_LINE_MM:
            return
        advice = "make it smaller"
        for gear in self.gear.simpler():
            try:
                if replace(self, gear=gear, turns=None)._curve(usable).length_mm <= MAX_LINE_MM:
                    advice = f"try {gear}"
                    break
            except InputError:  # that gear lacks the pen's circle
                continue
        raise InputError(
            f"{self.gear} makes {format_length(curve.length_mm)} of line, "
            f"over the limit of {MAX_LINE_MM / 1e6:g} km; {advice}, or draw fewer turns."
        )


def _fitting_size_mm(usable: Box, centre_mm: complex) -> float:
    room_mm = min(usable.room_mm(centre_mm))
    if room_mm < MIN_SIZE_MM / 2:
        raise InputError(
            f"A centre at {centre_mm.real:g}, {centre_mm.imag:g} leaves no room on the usable paper; keep x between "
            f"{usable.left_mm:g} and {usable.right_mm:g}, and y between {usable.bottom_mm:g} and {usable.top_mm:g}."
        )
    return 2 * room_mm


def _rounded_down(value: float) -> str:
    """To four digits, so that advice still holds when it is typed back."""
    places = max(0, 3 - math.floor(math.log10(value)))
    return decimal(math.floor(value * 10**places + 1e-9) / 10**places, places)
