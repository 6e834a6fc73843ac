"""What the theory says about the curves of a SOURCE."""

import json
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace

from trochplot.app.sources import CurveSpec, DesignSpec, usual_sheet
from trochplot.core.errors import InputError
from trochplot.core.ink import Pen
from trochplot.drawing.figure import Figure
from trochplot.drawing.series import Series
from trochplot.drawing.wheel_series import WheelSeries
from trochplot.geometry.mechanisms.survey import survey
from trochplot.geometry.roulettes import analysis, features, jaekel
from trochplot.geometry.roulettes.analysis import Facts
from trochplot.geometry.roulettes.circles import transitions
from trochplot.geometry.roulettes.pen_place import read_pen_place
from trochplot.geometry.roulettes.roulette import Roulette
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.render import report
from trochplot.render.why import why

_ITERATIONS = 5
_PROSE_COLUMNS = 80


@dataclass(frozen=True)
class Explanation:
    """The analysis of a source's rolling curves, as data or as a report."""

    source: CurveSpec | DesignSpec
    tell: Callable[[str], None]
    with_steps: bool = False  # of Jäkel's iteration

    def as_data(self) -> Facts:
        first, *more = (self._data(figure) for figure in self._figures())
        return first | ({"more_curves": more} if isinstance(self.source, DesignSpec) else {})

    def as_json(self) -> Iterator[str]:
        """The text of as_data in pieces, so that only one curve's features are in memory at a time."""
        first, *more = self._figures()
        if not isinstance(self.source, DesignSpec):
            yield json.dumps(self._data(first))
            return
        yield json.dumps(self._data(first)).removesuffix("}") + ', "more_curves": ['
        for n, figure in enumerate(more):
            yield ", " * (n > 0) + json.dumps(self._data(figure))
        yield "]}"

    def in_words(self, most_rows: int | None) -> Iterator[list[str]]:
        """The lines of the report, one curve's at a time."""
        for n, figure in enumerate(self._figures()):
            yield [""] * (n > 0) + self._words(figure, most_rows)[:-1]

    def _figures(self) -> list[Figure]:
        source = self.source
        figures = source.design.figures(Figure.off_paper) if isinstance(source, DesignSpec) else [source.figure]
        if not (figures := [figure for figure in figures if isinstance(figure.motif, Series)]):
            if isinstance(source, DesignSpec):
                raise InputError("The design has no rolling curve to analyse", "add a [[curves]] table")
            raise InputError(f"Only a rolling curve can be analysed, and {source.title} is none.")
        if isinstance(source, DesignSpec) and (size_mm := source.size_mm):
            factor = source.design.composition(usual_sheet(), Pen()).factor_within(size_mm, size_mm)
            figures = [figure.scaled(factor) for figure in figures]
        if (pen := source.value_of("pen")) and pen.kind == "hole":
            self.tell("The toy's hole distances are approximate, unless you measured them into a gear set.")
        return figures

    def _data(self, figure: Figure) -> Facts:
        facts, stepped = self._facts(figure, analysis.MAX_LISTED)
        facts = {"why": why(facts)} | facts
        if stepped:
            facts["jaekel"] = [asdict(jaekel.iterate(stepped.gear, number)) for number in _circle_numbers(stepped)]
        return facts

    def _words(self, figure: Figure, most_rows: int | None) -> list[str]:
        is_any_pen = isinstance(motif := figure.motif, WheelSeries) and motif.is_any_pen
        has_pen = isinstance(self.source, DesignSpec) or not is_any_pen
        facts, stepped = self._facts(figure, analysis.MAX_LISTED if has_pen else -1)
        lines = [*textwrap.wrap(why(facts, has_pen), _PROSE_COLUMNS), ""]
        if "symmetry" in facts:
            return lines + report.survey_report(facts, most_rows)
        lines += report.gear_report(facts, most_rows)
        lines += report.curve_report(facts, most_rows) if has_pen else report.zones_report(facts, most_rows)
        if stepped:
            own, numbers = read_pen_place(features.pen_zone(stepped).pen or "cusp").number, _circle_numbers(stepped)
            chosen = numbers if most_rows is None else [own] if own else numbers[:_ITERATIONS]
            lines += report.iteration_report(stepped.gear, [jaekel.iterate(stepped.gear, one) for one in chosen])
        return lines

    def _facts(self, figure: Figure, most_listed: int) -> tuple[Facts, Trochoid | None]:
        """The facts of a figure, and its curve if the steps of the iteration are to be shown."""
        placed = figure.off_paper()[0]
        curve = placed.curve
        if isinstance(curve, Trochoid) and curve.turns:
            self.tell("The features are those of the whole curve, however many turns are drawn.")
            curve = replace(curve, turns=None)
        if self.with_steps and not isinstance(curve, Trochoid):
            self.tell("Jäkel's iteration is for epi, peri and hypo, so there are no steps to show.")
        if not isinstance(curve, Roulette):
            return survey(placed, most_listed), None
        facts = analysis.analyze(replace(placed, curve=curve), most_listed, figure.has_scale)
        return facts, curve if self.with_steps and isinstance(curve, Trochoid) else None


def _circle_numbers(curve: Trochoid) -> range:
    return range(1, transitions(curve.gear).radii_r.size + 1)
