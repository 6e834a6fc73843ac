"""The options about the machine and its paper."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from trochplot.core.errors import InputError
from trochplot.core.sheet import Sheet, oriented, paper_size_mm
from trochplot.core.units import parse_pair_mm

if TYPE_CHECKING:
    from trochplot.machine.profile import Machine


@dataclass(frozen=True, kw_only=True)
class Setup:
    """As typed."""

    machine_name: str | None = None
    profile: Machine | None = None  # already read, in place of that
    arms: str | None = None
    paper: str | None = None
    pen_speed: str | None = None
    tolerance: str | None = None

    @cached_property
    def written_machine(self) -> Machine:
        from trochplot.machine.catalogue import load_machine

        return self.profile or load_machine(self.machine_name)

    @cached_property
    def machine(self) -> Machine:
        machine = self.written_machine
        if self.arms is None:
            return machine
        if not ((arms := machine.rig.arms) and arms.is_adjustable):
            raise InputError("--arms is for a rig with adjustable arms; leave it out, or choose another --machine.")
        lengths_mm = parse_pair_mm(self.arms, "--arms", "two lengths; write CARRIER,ARM")
        for length_mm, low, high in zip(lengths_mm, arms.shortest_mm, arms.settings_mm, strict=True):
            if not low <= length_mm <= high:
                raise InputError(f"--arms asks for {length_mm:g} mm; that arm goes from {low:g} to {high:g} mm.")
        if not lengths_mm[0]:
            raise InputError("--arms asks for a carrier of no length; put the length that is above 0 first.")
        return machine.with_arms(*lengths_mm)

    @property
    def sheet(self) -> Sheet:
        if self.paper is None:
            return self.machine.sheet
        return Sheet.with_margin(*paper_size_mm(self.paper), self.machine.paper.margin_mm)

    @property
    def is_paper_in_reach(self) -> bool:
        """Whether the machine spans all of the paper that lies inside the margins."""
        return self.machine.with_paper(self.sheet).reach.holds(self.sheet.usable)

    @property
    def orientations(self) -> list[Self]:
        """The ways that its paper may lie, the likelier first. A name like A3 turns only if the machine needs it."""
        if self.paper is None or self.is_paper_in_reach or (name := oriented(self.paper, "landscape")) == self.paper:
            return [self]
        turned = self.changed(paper=name)
        return [turned, self] if turned.is_paper_in_reach else [self, turned]

    def changed(self, **options: Any) -> Self:
        """A copy with other values for some options, which reads no file again."""
        return replace(self, **{"profile": self.written_machine, **options})

    def require_chosen_profile(self) -> None:
        """For a real port, which a guess could drive into its frame."""
        from trochplot.machine.catalogue import chosen_path

        if not chosen_path(self.machine_name):
            raise InputError("A real port needs your plotter's profile; run `trochplot setup`, or add --machine.")

    def require_firmware(self, *names: str) -> None:
        """For what reads or writes G-code."""
        if (firmware := self.machine.controller.firmware) == "marlin" and firmware not in names:
            raise InputError("Only Grbl's G-code can be run from a file; use --link, or a Grbl profile.")
        if firmware not in names:
            has = "runs trochplot's own firmware" if firmware == "trochplot" else "has an EiBotBoard"
            raise InputError(
                f"This machine {has}, which takes no G-code; use `trochplot draw`, or a "
                'profile with firmware = "grbl", like turntable-grbl.'
            )
