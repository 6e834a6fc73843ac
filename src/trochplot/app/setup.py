"""The options about the machine, its paper and its pens."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from trochplot.core.errors import InputError, Option, about
from trochplot.core.sheet import PaperFormat, Sheet, read_paper
from trochplot.core.spec import Given, Spec, as_given, read_by
from trochplot.core.units import read_length_mm, read_number, read_pair_mm, read_string
from trochplot.machine import catalogue
from trochplot.machine.profile import Machine

ARMS = Option("arms_mm")


@dataclass(frozen=True, kw_only=True)
class Setup(Spec):
    """A machine as it is to be used for a drawing."""

    profile: Machine  # as written
    profile_path: Path | None = None  # None if the user has chosen no profile
    arms_mm: tuple[float, float] | None = read_by(partial(read_pair_mm, form="two lengths; write CARRIER,ARM"))
    paper: PaperFormat | None = read_by(read_paper)
    pen_speed_mm_s: float | None = read_by(read_number)
    tolerance_mm: float | None = read_by(read_length_mm)
    marks: bool = read_by(as_given, False)
    only_pen: str | None = read_by(read_string)

    @classmethod
    def read(cls, given: Given, **typed: Any) -> Self:
        """Takes its fields out of what was given, and reads the profile that `machine` names, or the user's own."""
        name = given.pop("machine", None)
        with about("machine"):
            name = None if name is None else read_string(name, "machine")
            typed = {"profile": catalogue.load_machine(name), "profile_path": catalogue.chosen_path(name)} | typed
        return super().read(given, **typed)

    @cached_property
    def machine(self) -> Machine:
        """The profile, with its arms set if that was asked for."""
        if self.arms_mm is None:
            return self.profile
        if not ((arms := self.profile.rig.arms) and arms.is_adjustable):
            remedy = "leave it out, or choose another ", Option("machine")
            raise InputError((ARMS, " is for a rig with adjustable arms"), remedy)
        for length_mm, low, high in zip(self.arms_mm, arms.shortest_mm, arms.settings_mm, strict=True):
            if not low <= length_mm <= high:
                raise InputError((ARMS, f" asks for {length_mm:g} mm"), f"that arm goes from {low:g} to {high:g} mm")
        if not self.arms_mm[0]:
            raise InputError((ARMS, " asks for a carrier of no length"), "put the length that is above 0 first")
        return self.profile.with_arms(*self.arms_mm)

    @property
    def sheet(self) -> Sheet:
        return (
            Sheet.with_margin(*self.paper.size_mm, self.machine.paper.margin_mm) if self.paper else self.machine.sheet
        )

    @property
    def orientations(self) -> list[Self]:
        """The ways that its paper may lie, the likelier first. A name like A3 turns only if the machine needs it."""
        if not (self.paper and self.paper.may_turn) or self._is_paper_in_reach:
            return [self]
        turned = replace(self, paper=self.paper.turned)
        return [turned, self] if turned._is_paper_in_reach else [self, turned]

    def require_chosen_profile(self) -> None:
        """Refuses to guess the machine on a real port, which could drive it into its frame."""
        if not self.profile_path:
            remedy = "run `trochplot setup`, or add ", Option("machine")
            raise InputError("A real port needs your plotter's profile", remedy)

    def require_gcode(self) -> None:
        if not (firmware := self.machine.capabilities).takes_gcode:
            remedy = 'use `trochplot draw`, or a profile with firmware = "grbl", like turntable-grbl'
            raise InputError(f"This machine {firmware.board}, which takes no G-code", remedy)

    @property
    def _is_paper_in_reach(self) -> bool:
        return self.machine.with_paper(self.sheet).reach.holds(self.sheet.usable)
