"""Finds what would make a refused drawing fit. A remedy is offered only after it has been tried.

The paper, the marks, a rig's reach and the lettering each refuse on their own, and what satisfies one may fail
another. So no rule predicts a remedy here: each is the whole request again with an option changed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

from trochplot.core.errors import InputError, Misfit, Option, Remedy, Words, joined, worded
from trochplot.core.sheet import Box, PaperFormat, Sheet, read_paper
from trochplot.core.units import decimal
from trochplot.drawing.layout import OffPaper, rounded_down
from trochplot.machine.catalogue import FALLBACK, load_machine
from trochplot.motion.reach import NO_SIZE_FITS, OutOfReach, possible_arms

if TYPE_CHECKING:
    from trochplot.app.prepared import PreparedDrawing, Request

_SMALLER = 0.97, 0.9, 0.8, 0.65, 0.5, 0.3, 0.1
_LARGER = 1.1, 1.5, 3, 10, 100
_INWARD = 0.1, 0.3, 0.6, 1
_HALVINGS = 4
_NAMES = "50x50", "80x80", *(f"A{n}" for n in range(6, -1, -1)), "2000x2000", "5000x5000", "10000x10000"
_PAPERS = [read_paper(name) for name in _NAMES]
# What a drawing can do without, the least missed first.
_DISPENSABLE = "at_mm arms_mm paper rolling_radius_mm size_mm wheel_radius_mm module_mm caption show marks"


def advised(request: Request, refusal: Misfit, to_draw: bool) -> InputError:
    """The refusal with every kind of remedy that works by itself, or else with several that work together."""
    search, scale = _Search(request, refusal, to_draw), request.source.scale(request.setup.sheet)
    words, changes = refusal.remedy
    found = [words] if refusal.is_in_file or (changes and search.works(changes)) else []
    has_scale = found and scale and scale.option.field in changes
    tried = None if has_scale or refusal.is_in_file else search.scale(), search.place(), search.arms()
    found += filter(None, [*tried, search.first_of(request.source.remedies())])
    paper, needs_other_machine = search.paper()
    if not found and (needs_other_machine or not paper):
        found += filter(None, [search.leaving_out()])
    if paper:
        found = [one for one in found if not worded(paper).startswith(worded(one))] + [paper]
    advice = joined("; or ", found) or search.on_another_machine() or "no scale or paper helps, so change its shape"
    error = InputError(refusal.cause, advice, code=refusal.code)
    error.field = refusal.field
    return error


@dataclass(frozen=True)
class _Search:
    """Tries a refused request again with options changed. Each method gives the words of a remedy, or None."""

    request: Request
    refusal: Misfit
    to_draw: bool
    _tried: dict[frozenset[tuple[str, object]], PreparedDrawing | None] = field(default_factory=dict)

    def works(self, changes: Mapping[str, object], on_any_machine: bool = False) -> bool:
        if (key := frozenset(changes.items())) not in self._tried:
            self._tried[key] = None
            with suppress(InputError):
                self._tried[key] = self.request.changed(**changes).on_likeliest_paper()
        prepared = self._tried[key]
        return prepared is not None and (on_any_machine or not self.to_draw or prepared.is_in_reach)

    def first_of(self, remedies: Iterable[Remedy], on_any_machine: bool = False) -> Words | None:
        return next((remedy.words for remedy in remedies if self.works(remedy.changes, on_any_machine)), None)

    def scale(self) -> Words | None:
        setup = self.request.setup
        if not (scale := self.request.source.scale(setup.sheet)) or self.refusal.remedy.words == NO_SIZE_FITS:
            return None
        option = scale.option
        start_mm = cast(float, self.refusal.remedy.changes.get(option.field, scale.value_mm))
        for shares in _SMALLER, () if isinstance(self.refusal, OffPaper) else _LARGER:
            if share := _nearest(
                lambda share: self.works({option.field: rounded_down(share * start_mm, 3)}), 1, shares
            ):
                value_mm = rounded_down(share * start_mm, 3)
                named = (
                    ("a ", option, f" of {decimal(value_mm, 12)}") if option.is_noun else Option(option.field, value_mm)
                )
                return "use ", named, " or less" * (share < 1 and not setup.machine.rig.ring_mm)
        return None

    def place(self) -> Words | None:
        if (here := self.request.value_of("at_mm")) is None:
            return None
        middle = self.request.setup.orientations[0].sheet.usable.middle_mm

        def moved(share: float) -> complex:
            return complex(round((point := here + share * (middle - here)).real), round(point.imag))

        # A figure with no size shrinks to any place, so the nearest would leave a speck.
        if self._is_sized and (share := _nearest(lambda share: self.works({"at_mm": moved(share)}), 0, _INWARD)):
            return "move it to ", Option("at_mm", moved(share))
        return self.first_of([_leave_out("at_mm")])

    def arms(self) -> Words | None:
        if (setup := self.request.setup).arms_mm:
            return self.first_of([_leave_out("arms_mm")])
        if not setup.machine.has_adjustable_arms:
            return None
        arms_mm = possible_arms(setup.machine)
        return self.first_of([Remedy(("add ", Option("arms_mm", arms_mm)), {"arms_mm": arms_mm})])

    def paper(self) -> tuple[Words | None, bool]:
        """Other paper, and whether this machine is too small for it."""
        if words := self.first_of(self._turned_or_usual_paper()):
            return words, False
        area_mm2 = _area_mm2(self.request.setup.sheet)
        if isinstance(self.refusal, OutOfReach):
            if self.request.setup.machine.rig.ring_mm and self._is_sized:  # the ring is about the pivot, on any paper
                return None, False
            smaller = [one for one in reversed(_PAPERS) if math.prod(one.size_mm) < area_mm2]
            return self.first_of(way for one in smaller for way in _both_ways("smaller", one)), False
        needed = self.refusal.needed if isinstance(self.refusal, OffPaper) else None
        for paper in (one for one in _PAPERS if math.prod(one.size_mm) > area_mm2):
            if words := self.first_of(_both_ways("larger", paper, needed)):
                return words, False
            if words := self.first_of(_both_ways("larger", paper, needed), on_any_machine=True):
                return (words, ", on a larger machine"), True
        return None, False

    def on_another_machine(self) -> Words | None:
        """Advice for what this machine draws in no way. It is tried on a gantry that reaches all of the same paper."""
        paper = self.request.setup.machine.paper.model_copy(update={"corner_mm": None})
        gantry = load_machine(FALLBACK).with_value("rig.work_area_mm", _PAPERS[-1].size_mm).with_value("paper", paper)
        changes = _Search(self.request.changed(profile=gantry, arms_mm=None), self.refusal, self.to_draw).leaving_out()
        return None if changes is None else joined(", and ", ["use another machine", changes])

    def leaving_out(self) -> Words | None:
        """Options to drop together, none of which could stay. Where that is not enough, with a remedy of its own."""
        values = {name: self.request.value_of(name) for name in _DISPENSABLE.split()}
        given = [name for name, value in values.items() if value or isinstance(value, complex)]
        for own in Remedy(""), *self.request.source.remedies():
            names = [name for name in given if name not in own.changes]
            if not self.works({**dict.fromkeys(names), **own.changes}):
                continue
            for name in reversed(names.copy()):
                if self.works({**dict.fromkeys(one for one in names if one != name), **own.changes}):
                    names.remove(name)
            return joined(", and ", [own.words, _leave_out(*names).words if names else None])
        return None

    @property
    def _is_sized(self) -> bool:
        scale = self.request.source.scale(self.request.setup.sheet)
        return bool(scale and self.request.value_of(scale.option.field))

    def _turned_or_usual_paper(self) -> Iterator[Remedy]:
        if (setup := self.request.setup).paper:
            sheet = setup.orientations[0].sheet
            way = "landscape" if sheet.height_mm > sheet.width_mm else "portrait"
            turned = PaperFormat((sheet.height_mm, sheet.width_mm))
            yield Remedy((f"make the paper {way}, with ", Option("paper", str(turned))), {"paper": turned})
            why = ", for the machine's larger paper" * (_area_mm2(setup.machine.sheet) > _area_mm2(sheet))
            yield Remedy((_leave_out("paper").words, why), {"paper": None})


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


def _leave_out(*names: str) -> Remedy:
    return Remedy(("leave out ", joined(" and ", map(Option, names))), dict.fromkeys(names))


def _both_ways(comparative: str, paper: PaperFormat, needed: Box | None = None) -> Iterator[Remedy]:
    for way in [paper, paper.turned][: 1 + paper.may_turn]:
        if not needed or (needed.width_mm <= way.size_mm[0] and needed.height_mm <= way.size_mm[1]):
            fixed = PaperFormat(way.size_mm)  # or the trial would lay it out both ways
            yield Remedy((f"use {comparative} paper, like ", Option("paper", str(way))), {"paper": fixed})


def _area_mm2(sheet: Sheet) -> float:
    return sheet.width_mm * sheet.height_mm
