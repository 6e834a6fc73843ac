"""A request for a drawing, and the drawing together with the machine that it is for."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from trochplot.app.advice import advised
from trochplot.app.setup import Setup
from trochplot.app.sources import SourceSpec, read_source
from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.registry import as_gcode
from trochplot.core.errors import Misfit
from trochplot.core.ink import Ink
from trochplot.core.spec import Spec
from trochplot.core.units import decimal
from trochplot.drawing.drawing import Drawing
from trochplot.job.job_spec import JobSpec
from trochplot.motion.plan import Plan, make_plan
from trochplot.motion.reach import Arrangement, set_up

_PREVIEW_TOLERANCE_MM = 0.005


@dataclass(frozen=True)
class Request(Spec):
    """A source on a machine."""

    source: SourceSpec
    setup: Setup

    def prepare(self, to_draw: bool = True) -> PreparedDrawing:
        """Lays it out, or refuses it with advice that has been tried. Unless to_draw, that is advice for a picture."""
        try:
            return self.on_likeliest_paper()
        except Misfit as refusal:
            raise advised(self, refusal, to_draw) from None

    def on_likeliest_paper(self) -> PreparedDrawing:
        """Lays it out, with the paper turned where only that suits the machine."""
        first, *others = self.setup.orientations
        try:
            prepared = self._on(first)
        except Misfit:
            if first is not self.setup:
                with suppress(Misfit):
                    return self._on(self.setup)
            raise
        if others and not prepared.is_in_reach:
            with suppress(Misfit):
                prepared = other if (other := self._on(others[0])).is_in_reach else prepared
        return prepared

    def _on(self, setup: Setup) -> PreparedDrawing:
        drawing, remarks, keeps_order = self.source.lay_out(setup)
        drawing = drawing if setup.only_pen is None else drawing.only(setup.only_pen)
        drawing = drawing if keeps_order else drawing.ordered()
        turned = (f"The paper is taken as {setup.paper}, to suit the machine.",) * (setup is not self.setup)
        return PreparedDrawing(drawing, Request(self.source, setup), (*turned, *remarks))


def read_request(words: Sequence[str], **given: object) -> Request:
    """The request that a command's words and options make."""
    setup = Setup.read(given)
    return Request(read_source(words, given), setup)


def setting_arms(arms_mm: tuple[float, float]) -> str:
    return f"Set the carrier to {decimal(arms_mm[0], 2)} mm and the pen arm to {decimal(arms_mm[1], 2)} mm."


@dataclass(frozen=True)
class PreparedDrawing:
    """A request's drawing, from which its picture, its plan, its G-code and its job follow."""

    drawing: Drawing
    request: Request  # with its paper as it is to lie
    remarks: tuple[str, ...] = ()  # which tell the user what was chosen for them

    @property
    def title(self) -> str:
        return self.request.source.title

    @property
    def is_in_reach(self) -> bool:
        return not isinstance(self._set_up, Misfit)

    @property
    def arrangement(self) -> Arrangement:
        if isinstance(self._set_up, Misfit):
            raise advised(self.request, self._set_up, to_draw=True)
        return self._set_up

    @property
    def arms_advice(self) -> str | None:
        """How a person has to set a rig's arms first."""
        if not self.arrangement.arms_mm:
            return None
        advice = setting_arms(self.arrangement.arms_mm)
        if self.arrangement.twin:
            return f"{advice} That is the twin gear {self.arrangement.twin}, which draws the same curve."
        return advice if self.arrangement.is_geared else f"{advice} No fixed ratio draws this, so the arms will steer."

    def preview(self) -> Ink:
        return self.drawing.ideal_ink(_PREVIEW_TOLERANCE_MM)

    def plan(self, part: Drawing | None = None) -> Plan:
        """The plan of the whole drawing, or of one pen's part with the machine set up for the whole."""
        return make_plan(part or self.drawing, self.arrangement.machine, self.request.setup.pen_speed_mm_s)

    def job_spec(self) -> JobSpec:
        setup = self.request.setup
        return JobSpec(self.drawing, self.arrangement.machine, setup.pen_speed_mm_s, setup.tolerance_mm)

    def gcode(self, part: Drawing | None = None) -> Gcode:
        self.request.setup.require_gcode()
        return as_gcode(self.plan(part), self.request.setup.tolerance_mm)

    @cached_property
    def _set_up(self) -> Arrangement | Misfit:
        try:
            return set_up(self.drawing, self.request.setup.machine)
        except Misfit as refusal:
            return refusal
