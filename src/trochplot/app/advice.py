"""Finds what would make a refused drawing fit. A remedy is offered only after it has been tried.

The paper, the marks, a rig's reach and the lettering each refuse on their own, and what satisfies one may fail
another. So no rule predicts a remedy here: each is the whole request again with an option changed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from trochplot.core.errors import InputError, Misfit, Remedy
from trochplot.core.sheet import PAPER_SIZES_MM, Box, oriented, paper_size_mm
from trochplot.core.units import decimal, parse_point_mm

if TYPE_CHECKING:
    from trochplot.app.prepared import PreparedDrawing, Request

_SMALLER = 0.97, 0.9, 0.8, 0.65, 0.5, 0.3, 0.1
_LARGER = 1.1, 1.5, 3, 10, 100
_INWARD = 0.1, 0.3, 0.6, 1
_HALVINGS = 4
_PAPERS = "50x50", "80x80", *(f"A{n}" for n in range(6, -1, -1)), "2000x2000", "5000x5000", "10000x10000"
_ANY_PAPER_MM = 10_000, 10_000
# What a drawing can do without, the least missed first.
_DISPENSABLE = "at", "arms", "paper", "rolling_radius", "size", "wheel_radius", "module", "caption", "show", "marks"


class ScaleOption(NamedTuple):
    name: str
    words: str  # that go before a value, like "use a size of"
    value_mm: float  # as it is, or at most


def advised(request: Request, refusal: Misfit, to_draw: bool) -> InputError:
    """The refusal with every kind of remedy that works by itself, or else with several that work together."""
    search = _Search(request, refusal, to_draw)
    words, options = refusal.remedy
    found = [words] if refusal.is_in_file or (options and search.works(options)) else []
    has_scale = found and request.scale_option and request.scale_option.name in options
    tried = None if has_scale or refusal.is_in_file else search.scale(), search.place(), search.arms()
    found += filter(None, [*tried, search.first_of(request.own_remedies())])
    paper, needs_other_machine = search.paper()
    if not found and (needs_other_machine or not paper):
        found += filter(None, [search.leaving_out()])
    if paper:
        found = [one for one in found if not paper.startswith(one)] + [paper]
    advice = "; or ".join(found) or search.on_another_machine() or "no scale or paper helps, so change its shape"
    return InputError(f"{refusal.cause}; {advice}.")


@dataclass(frozen=True)
class _Search:
    request: Request
    refusal: Misfit
    to_draw: bool
    _tried: dict[frozenset[tuple[str, object]], PreparedDrawing | None] = field(default_factory=dict)

    def works(self, options: Mapping[str, object], on_any_machine: bool = False) -> bool:
        if (key := frozenset(options.items())) not in self._tried:
            self._tried[key] = None
            with suppress(InputError):
                self._tried[key] = self.request.changed(**options).on_likeliest_paper()
        prepared = self._tried[key]
        return prepared is not None and (on_any_machine or not self.to_draw or prepared.is_in_reach)

    @property
    def _is_sized(self) -> bool:
        return bool((option := self.request.scale_option) and getattr(self.request, option.name))

    @property
    def _reaches_a_ring(self) -> bool:
        return self.request.machine.rig.ring_mm is not None

    def first_of(self, remedies: Iterable[Remedy], on_any_machine: bool = False) -> str | None:
        return next((remedy.words for remedy in remedies if self.works(remedy.options, on_any_machine)), None)

    def scale(self) -> str | None:
        from trochplot.drawing.layout import OffPaper, rounded_down
        from trochplot.motion.reach import NO_SIZE_FITS

        if not (option := self.request.scale_option) or self.refusal.remedy.words == NO_SIZE_FITS:
            return None
        name, words, start_mm = option
        start_mm = float(str(self.refusal.remedy.options.get(name, start_mm)))

        def written(share: float) -> str:
            return decimal(rounded_down(share * start_mm, 3), 12)

        for shares in _SMALLER, () if isinstance(self.refusal, OffPaper) else _LARGER:
            if share := _nearest(lambda share: self.works({name: written(share)}), 1, shares):
                return f"{words} {written(share)}" + " or less" * (share < 1 and not self._reaches_a_ring)
        return None

    def place(self) -> str | None:
        if not (at := getattr(self.request, "at", None)):
            return None
        here, middle = parse_point_mm(at, "--at"), self.request.orientations[0].sheet.usable.middle_mm

        def written(share: float) -> str:
            point = here + share * (middle - here)
            return f"{decimal(point.real, 0)},{decimal(point.imag, 0)}"

        # A figure with no size shrinks to any place, so the nearest would leave a speck.
        if self._is_sized and (share := _nearest(lambda share: self.works({"at": written(share)}), 0, _INWARD)):
            return f"move it to --at {written(share)}"
        return self.first_of([Remedy("leave out --at", {"at": None})])

    def arms(self) -> str | None:
        from trochplot.motion.reach import possible_arms

        if self.request.arms:
            return self.first_of([Remedy("leave out --arms", {"arms": None})])
        if not (machine := self.request.machine).has_adjustable_arms:
            return None
        arms = possible_arms(machine)
        return self.first_of([Remedy(f"add --arms {arms}", {"arms": arms})])

    def paper(self) -> tuple[str | None, bool]:
        """A remedy, and whether this machine is too small for it."""
        from trochplot.drawing.layout import OffPaper
        from trochplot.motion.reach import OutOfReach

        if words := self.first_of(self._turned_or_usual_paper()):
            return words, False
        sheet = self.request.sheet
        area_mm2 = sheet.width_mm * sheet.height_mm
        if isinstance(self.refusal, OutOfReach):
            if self._reaches_a_ring and self._is_sized:  # its reach is about the pivot, whatever the paper
                return None, False
            smaller = [name for name in reversed(_PAPERS) if _area_mm2(name) < area_mm2]
            return self.first_of(one for name in smaller for one in _both_ways("smaller", name)), False
        needed = self.refusal.needed if isinstance(self.refusal, OffPaper) else None
        for name in (name for name in _PAPERS if _area_mm2(name) > area_mm2):
            ways = [way for way in _both_ways("larger", name) if _holds(str(way.options["paper"]), needed)]
            if words := self.first_of(ways):
                return words, False
            if words := self.first_of(ways, on_any_machine=True):
                return f"{words}, on a larger machine", True
        return None, False

    def _turned_or_usual_paper(self) -> Iterator[Remedy]:
        if self.request.paper:
            sheet = self.request.orientations[0].sheet
            turned_mm = sheet.height_mm, sheet.width_mm
            way = "landscape" if sheet.height_mm > sheet.width_mm else "portrait"
            named = (f"{name.capitalize()} {way}" for name in PAPER_SIZES_MM)
            name = next((one for one in named if paper_size_mm(one) == turned_mm), "{:g}x{:g}".format(*turned_mm))
            yield Remedy(f"make the paper {way}, with {_paper_option(name)}", {"paper": name})
            own = self.request.machine.sheet
            is_larger = own.width_mm * own.height_mm > sheet.width_mm * sheet.height_mm
            yield Remedy("leave out --paper" + ", for the machine's larger paper" * is_larger, {"paper": None})

    def on_another_machine(self) -> str | None:
        """For what this one draws in no way. It is tried on a gantry that reaches all of the same paper."""
        from trochplot.machine.catalogue import FALLBACK, load_machine

        paper = self.request.machine.paper.model_copy(update={"corner_mm": None})
        gantry = load_machine(FALLBACK).with_value("rig.work_area_mm", _ANY_PAPER_MM).with_value("paper", paper)
        other = _Search(self.request.changed(profile=gantry, arms=None), self.refusal, self.to_draw)
        changes = other.leaving_out()
        return None if changes is None else ", and ".join(filter(None, ["use another machine", changes]))

    def leaving_out(self) -> str | None:
        """Options to drop together, none of which could stay. Where that is not enough, with a remedy of its own."""
        given = [name for name in _DISPENSABLE if getattr(self.request, name, None)]
        for own in Remedy(""), *self.request.own_remedies():
            names = [name for name in given if name not in own.options]
            if not self.works({**_without(names), **own.options}):
                continue
            for name in reversed(names.copy()):
                if self.works({**_without(one for one in names if one != name), **own.options}):
                    names.remove(name)
            flags = " and ".join(f"--{name.replace('_', '-')}" for name in names)
            return ", and ".join(filter(None, [own.words, flags and f"leave out {flags}"]))
        return None


def _nearest(works: Callable[[float], bool], failing: float, tries: Iterable[float]) -> float | None:
    """A value that works, near the one that fails. The tries lead away from that, and bisection leads back."""
    for working in tries:
        if works(working):
            for _ in range(_HALVINGS):
                middle = (failing + working) / 2
                failing, working = (failing, middle) if works(middle) else (middle, working)
            return working
        failing = working
    return None


def _without(names: Iterable[str]) -> dict[str, object]:
    return {name: {"show": (), "marks": False}.get(name) for name in names}


def _both_ways(comparative: str, name: str) -> Iterator[Remedy]:
    for paper in dict.fromkeys([name, oriented(name, "landscape")]):
        tried = oriented(paper, "portrait")  # or the trial would lay it out both ways
        yield Remedy(f"use {comparative} paper, like {_paper_option(paper)}", {"paper": tried})


def _paper_option(name: str) -> str:
    return f'--paper "{name}"' if " " in name else f"--paper {name}"


def _holds(paper: str, needed: Box | None) -> bool:
    width_mm, height_mm = paper_size_mm(paper)
    return not needed or (needed.width_mm <= width_mm and needed.height_mm <= height_mm)


def _area_mm2(paper: str) -> float:
    width_mm, height_mm = paper_size_mm(paper)
    return width_mm * height_mm
