"""Requests for a whole sheet: an atlas, gears, and the test sheet for calibrating."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from trochplot.app.advice import ScaleOption
from trochplot.app.prepared import PreparedDrawing, Request
from trochplot.core.errors import InputError, Remedy, quoted
from trochplot.core.units import optional, parse_length_mm, parse_number, parse_point_mm

if TYPE_CHECKING:
    from trochplot.drawing.gears import GearFigure
    from trochplot.machine.profile import Machine

_FEWER_LOBES = 16, 8, 3


@dataclass(frozen=True, kw_only=True)
class AtlasRequest(Request):
    kind: str
    ratio: str | None = None

    def laid_out(self) -> PreparedDrawing:
        from trochplot.drawing.atlas import atlas as lay_out
        from trochplot.drawing.series import parse_rolling

        rolling = parse_rolling(self.kind, self.ratio)
        if isinstance(rolling, str):
            raise InputError(f"An atlas shows a gear's zones, and {rolling} has no gear; use epi, peri or hypo.")
        drawing = lay_out(rolling, self.sheet.usable).drawing(self.sheet, self.machine.pen.style)
        return PreparedDrawing(f"Atlas of {rolling}", drawing, self)

    def own_remedies(self) -> Iterator[Remedy]:
        from trochplot.drawing.series import parse_rolling
        from trochplot.geometry.roulettes.gear import Gear, Kind

        gear = parse_rolling(self.kind, self.ratio)
        assert isinstance(gear, Gear)
        for lobes in (lobes for lobes in _FEWER_LOBES if lobes < gear.lobes):
            simpler = Gear(gear.kind, Fraction(lobes, lobes + 1 if gear.kind is Kind.PERI else 1))
            yield Remedy(f"use a gear with fewer lobes, like {simpler}", {"ratio": simpler.ratio_text})


@dataclass(frozen=True, kw_only=True)
class GearRequest(Request):
    teeth: tuple[str, ...]
    module: str | None = None
    beta: str | None = None
    pressure_angle: str | None = None
    flanks: str = "involute"
    rolling_radius: str | None = None
    plain: bool = False
    rotate: str | None = None
    at: str | None = None

    @cached_property
    def figure(self) -> GearFigure:
        from trochplot.drawing.gears import GearFigure

        counts = re.split(r"[\s,/:]+", " ".join(self.teeth).strip())
        if not all(re.fullmatch("[0-9]{1,6}", count) for count in counts):
            written = quoted(",".join(self.teeth))
            raise InputError(f"--teeth {written} is not a count; write it like 12, or 12,30 for a pair.")
        return GearFigure(
            tuple(map(int, counts)),
            optional(parse_length_mm, self.module, "--module"),
            cycloidal=self.flanks == "cycloidal",
            beta_deg=optional(parse_number, self.beta, "--beta"),
            pressure_angle_deg=optional(parse_number, self.pressure_angle, "--pressure-angle"),
            rolling_radius_mm=optional(parse_length_mm, self.rolling_radius, "--rolling-radius"),
            rotation_deg=optional(parse_number, self.rotate, "--rotate") or 0.0,
            centre_mm=optional(parse_point_mm, self.at, "--at"),
            plain=self.plain,
        )

    def laid_out(self) -> PreparedDrawing:
        drawing = self.figure.art(self.sheet.usable).drawing(self.sheet, self.machine.pen.style)
        return PreparedDrawing(f"Gear of {' and '.join(map(str, self.figure.teeth))} teeth", drawing, self)

    @property
    def scale_option(self) -> ScaleOption:
        most_mm = max(self.sheet.width_mm, self.sheet.height_mm) / (sum(self.figure.teeth) + 2)
        return ScaleOption("module", "use a module of", self.figure.module_mm or most_mm)


@dataclass(frozen=True, kw_only=True)
class CalibrationRequest(Request):
    @cached_property
    def machine(self) -> Machine:
        """With no correction, so that one scan gives the same profile however often it is read."""
        machine = super().machine
        return machine.with_value("rig", machine.rig.uncalibrated())

    def laid_out(self) -> PreparedDrawing:
        from trochplot.placement.calibration_sheet import calibration_sheet

        return PreparedDrawing("Calibration sheet", calibration_sheet(self.sheet, self.machine), self)
