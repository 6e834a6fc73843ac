"""A request for a drawing, and the drawing together with the machine that it is for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from trochplot.app.advice import ScaleOption, advised
from trochplot.app.setup import Setup
from trochplot.core.errors import Misfit, Remedy
from trochplot.core.units import decimal, optional, parse_length_mm, parse_number

if TYPE_CHECKING:
    from trochplot.controllers.gcode.writer import Gcode
    from trochplot.core.ink import Ink
    from trochplot.drawing.drawing import Drawing
    from trochplot.job.job_spec import JobSpec
    from trochplot.motion.plan import Plan
    from trochplot.motion.reach import Arrangement

_PREVIEW_TOLERANCE_MM = 0.005


@dataclass(frozen=True, kw_only=True)
class Request(Setup, ABC):
    """A command's words and options, as typed. Journals store the fields by name, so none may be renamed."""

    def prepare(self, to_draw: bool = True) -> PreparedDrawing:
        """Lays it out, or refuses it with advice that has been tried. Unless to_draw, that is advice for a picture."""
        try:
            return self.on_likeliest_paper()
        except Misfit as refusal:
            raise advised(self, refusal, to_draw) from None

    def on_likeliest_paper(self) -> PreparedDrawing:
        """Laid out with the paper turned, where only that suits the machine."""
        first, *others = self.orientations
        try:
            prepared = first.laid_out()
        except Misfit:
            if first is not self:
                with suppress(Misfit):
                    return self.laid_out()
            raise
        if others and not prepared.is_in_reach:
            with suppress(Misfit):
                prepared = other if (other := others[0].laid_out()).is_in_reach else prepared
        if prepared.request.paper == self.paper:
            return prepared
        remark = f"The paper is taken as {prepared.request.paper}, to suit the machine."
        return replace(prepared, remarks=(remark, *prepared.remarks))

    @abstractmethod
    def laid_out(self) -> PreparedDrawing:
        """The drawing, placed on the paper just as that is named, without turning it."""

    @property
    def scale_option(self) -> ScaleOption | None:
        """The option that advice may change to make the drawing larger or smaller."""
        return None

    def own_remedies(self) -> Iterable[Remedy]:
        """What else may make this kind of drawing fit, the best first."""
        return ()


@dataclass(frozen=True)
class PreparedDrawing:
    title: str
    drawing: Drawing
    request: Request  # with all that was chosen for the user written in, so that a journal need not choose again
    remarks: tuple[str, ...] = ()  # which tell the user of those choices

    @property
    def is_in_reach(self) -> bool:
        return not isinstance(self._set_up, Misfit)

    @property
    def arrangement(self) -> Arrangement:
        if isinstance(self._set_up, Misfit):
            raise advised(self.request, self._set_up, to_draw=True)
        return self._set_up

    @cached_property
    def _set_up(self) -> Arrangement | Misfit:
        from trochplot.motion.reach import set_up

        try:
            return set_up(self.drawing, self.request.machine)
        except Misfit as refusal:
            return refusal

    @property
    def arms_advice(self) -> str | None:
        if not self.arrangement.arms_mm:
            return None
        carrier, arm = (decimal(length_mm, 2) for length_mm in self.arrangement.arms_mm)
        advice = f"Set the carrier to {carrier} mm and the pen arm to {arm} mm."
        if self.arrangement.twin:
            return f"{advice} That is the twin gear {self.arrangement.twin}, which draws the same curve."
        return advice if self.arrangement.is_geared else f"{advice} No fixed ratio draws this, so the arms will steer."

    def preview(self) -> Ink:
        return self.drawing.ideal_ink(_PREVIEW_TOLERANCE_MM)

    def plan(self, part: Drawing | None = None) -> Plan:
        """Of the whole drawing, or of one pen's part with the machine set up for the whole."""
        from trochplot.motion.plan import make_plan

        return make_plan(part or self.drawing, self.arrangement.machine, self._pen_speed_mm_s)

    def job_spec(self) -> JobSpec:
        from trochplot.job.job_spec import JobSpec

        return JobSpec(self.drawing, self.arrangement.machine, self._pen_speed_mm_s, self._tolerance_mm)

    def gcode(self, part: Drawing | None = None) -> Gcode:
        from trochplot.controllers.registry import as_gcode

        self.request.require_firmware("grbl", "marlin")
        return as_gcode(self.plan(part), self._tolerance_mm, for_file=True)

    @property
    def _pen_speed_mm_s(self) -> float | None:
        return optional(parse_number, self.request.pen_speed, "--pen-speed")

    @property
    def _tolerance_mm(self) -> float | None:
        return optional(parse_length_mm, self.request.tolerance, "--tolerance")
