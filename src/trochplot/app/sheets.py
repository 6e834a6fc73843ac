"""Sources that fill a whole sheet by themselves: an atlas, gears, the sheets of `calibrate` and setup's test figure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from trochplot.app.prepared import Request
from trochplot.app.setup import Setup
from trochplot.app.sources import Layout, Scale, SourceSpec
from trochplot.core.errors import InputError, Option, Remedy
from trochplot.core.sheet import Sheet
from trochplot.drawing.atlas import atlas
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.drawing.gears import GearFigure
from trochplot.drawing.kinds import read_figure
from trochplot.geometry.curves.shapes import Polyline
from trochplot.geometry.roulettes.gear import Gear, Kind
from trochplot.placement.marking import calibration_sheet, reaches
from trochplot.placement.resonance_sheet import ResonanceSheet

_FEWER_LOBES = 16, 8, 3
_F_WIDTH = 0.75  # of its height
_F_HEIGHTS_MM = 40, 20, 12
_F_STROKES = [0, 1j, _F_WIDTH + 1j], [0.55j, 0.5 + 0.55j]
_PLACES = np.linspace(0, 1, 25)  # that are tried for it, each way


@dataclass(frozen=True)
class AtlasSpec(SourceSpec):
    """One gear through every zone and special circle."""

    gear: Gear

    @classmethod
    def of(cls, kind: str, ratio: str | None) -> Self:
        rolling = read_figure(kind, ratio, {}).value_of("rolling")
        if not isinstance(rolling, Gear):
            raise InputError(
                f"An atlas shows a gear's zones, and {rolling or kind} has no gear", "use epi, peri or hypo"
            )
        return cls(rolling)

    @property
    def title(self) -> str:
        return f"Atlas of {self.gear}"

    def lay_out(self, setup: Setup) -> Layout:
        return Layout(atlas(self.gear, setup.sheet.usable).drawing(setup.sheet, setup.machine.pen.style))

    def remedies(self) -> Iterator[Remedy]:
        for lobes in (lobes for lobes in _FEWER_LOBES if lobes < self.gear.lobes):
            simpler = Gear(self.gear.kind, Fraction(lobes, lobes + 1 if self.gear.kind is Kind.PERI else 1))
            yield Remedy(f"use a gear with fewer lobes, like {simpler}", {"gear": simpler})


@dataclass(frozen=True)
class GearSpec(SourceSpec):
    """A spur gear, or a pair in mesh."""

    figure: GearFigure

    @property
    def title(self) -> str:
        return f"Gear of {' and '.join(map(str, self.figure.teeth))} teeth"

    def lay_out(self, setup: Setup) -> Layout:
        return Layout(self.figure.art(setup.sheet.usable).drawing(setup.sheet, setup.machine.pen.style))

    def scale(self, sheet: Sheet) -> Scale:
        most_mm = max(sheet.width_mm, sheet.height_mm) / (sum(self.figure.teeth) + 2)
        return Scale(Option("module_mm", is_noun=True), self.figure.module_mm or most_mm)


class CalibrationSpec(SourceSpec):
    """The sheet whose scan calibrates a machine."""

    title = "Calibration sheet"

    def lay_out(self, setup: Setup) -> Layout:
        return Layout(calibration_sheet(setup.sheet, setup.machine))


def calibration_request(setup: Setup) -> Request:
    """The calibration sheet with no correction, so that one scan gives the same profile however often it is read."""
    return Request(
        CalibrationSpec(), replace(setup, profile=setup.profile.with_value("rig", setup.profile.rig.uncalibrated()))
    )


class ResonanceSpec(SourceSpec):
    """The sheet whose ink shows how a machine rings."""

    title = "Resonance sheet"

    def lay_out(self, setup: Setup) -> Layout:
        return Layout(resonance_sheet(setup).drawing, keeps_order=True)


def resonance_sheet(setup: Setup) -> ResonanceSheet:
    return ResonanceSheet.fastest(setup.sheet, setup.machine, setup.pen_speed_mm_s)


def resonance_request(setup: Setup) -> Request:
    """The resonance sheet at its own speed. It is drawn with no shaping, and no correction that could slow a line."""
    if not setup.profile.rig.bed:
        raise InputError("Only a Cartesian or CoreXY machine can be shaped, for a rig's ringing depends on its pose.")
    profile = setup.profile.with_value("rig", setup.profile.rig.uncalibrated()).with_value("resonance", None)
    request = Request(ResonanceSpec(), replace(setup, profile=profile)).prepare().request
    return request.changed(pen_speed_mm_s=resonance_sheet(request.setup).speed_mm_s)


class ProofSpec(SourceSpec):
    """The test figure that ends `setup`: a letter F, which shows size and handedness at a glance."""

    title = "Test figure"

    def lay_out(self, setup: Setup) -> Layout:
        """Puts it as near the origin as the paper allows, where a machine of wrong scale goes least astray."""
        machine, origin_mm = setup.machine, setup.machine.pen_at(np.zeros((2, 1)))[0]
        for height_mm in _F_HEIGHTS_MM:
            half_mm = height_mm * complex(_F_WIDTH, 1) / 2
            room = machine.sheet.usable.grown(-abs(half_mm))
            grid = room.corners_mm[0] + room.width_mm * _PLACES + 1j * room.height_mm * _PLACES[:, None]
            centres_mm = [one for one in grid.ravel().tolist() if reaches(machine, one, abs(half_mm))]
            if centres_mm and min(room.width_mm, room.height_mm) >= 0:
                corner_mm = min(centres_mm, key=lambda one: abs(one - origin_mm)) - half_mm
                curves = tuple(Polyline([corner_mm + height_mm * point for point in one]) for one in _F_STROKES)
                return Layout(Drawing.of(machine.sheet, [Layer(machine.pen.style, curves)]))
        remedy = "give a larger ", Option("paper")
        raise InputError("The pen reaches too little of this paper for the test figure", remedy)
