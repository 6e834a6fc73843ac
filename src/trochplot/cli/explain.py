"""The commands that answer in words: analyze and find."""

import json
from dataclasses import asdict, replace
from itertools import islice

import click

from trochplot.cli.output import show, tell
from trochplot.cli.source import SOURCE_HELP, Source, takes_curve
from trochplot.core.errors import InputError, TrochplotError, quoted, suggest

_ROWS = 24
_ITERATIONS = 5


@click.command(epilog=SOURCE_HELP)
@takes_curve
@click.option("--explain", is_flag=True, help="Show Jäkel's iteration for the transition radii, step by step.")
@click.option("--all", "everything", is_flag=True, help=f"Do not cut lists short after {_ROWS} rows.")
@click.option("--json", "as_json", is_flag=True, help="Print it all as JSON.")
@click.option("--machine", hidden=True, expose_value=False)  # so that any draw command can be analysed as it stands
@click.option("--at", hidden=True, expose_value=False)
def analyze(source: Source, explain: bool, everything: bool, as_json: bool) -> None:
    """Explain a curve and locate its features. Without --pen, list every zone.

    With no scale given, the wheel's radius is 1 mm, so lengths read as wheel radii.
    """
    from trochplot.geometry import analysis, features, jaekel
    from trochplot.geometry.circles import transitions
    from trochplot.geometry.pen import numbered
    from trochplot.geometry.trochoid import Trochoid
    from trochplot.render import report

    figures = source.design.figures() if source.design else [source.figure]
    if not figures:
        raise InputError("The design has no rolling curve to analyse; add a [[curves]] table.")
    if (source.pen or "").strip().lower().startswith("hole"):
        tell("The toy's hole distances are approximate, unless you measured them into a gear set.")
    rows, results, lines = None if everything else _ROWS, [], []
    for figure in figures:
        placed = figure.off_paper()[0]
        curve = placed.curve
        if isinstance(curve, Trochoid) and curve.turns:
            tell("The features are those of the whole curve, however many turns are drawn.")
            curve = replace(curve, turns=None)
        has_pen = bool(source.design or source.pen or figure.series.rolling == "involute")
        most_listed = analysis.MAX_LISTED if has_pen or as_json else -1
        facts = analysis.analyze(replace(placed, curve=curve), most_listed, figure.has_scale)
        if not as_json:
            lines += report.gear_report(facts, rows)
            lines += report.curve_report(facts, rows) if has_pen else report.zones_report(facts, rows)
        if explain and isinstance(curve, Trochoid):
            own = numbered(features.pen_zone(curve).pen or "", "transition")
            numbers = range(1, transitions(curve.gear).radii_r.size + 1)
            chosen = numbers if everything or as_json else [own] if own else numbers[:_ITERATIONS]
            iterations = [jaekel.iterate(curve.gear, number) for number in chosen]
            facts["jaekel"] = list(map(asdict, iterations))
            lines += report.iteration_report(curve.gear, iterations)
        elif explain:
            tell("Jäkel's iteration is for epi, peri and hypo, so there are no steps to show.")
        results.append(facts)
    first, *more = results
    show([json.dumps(first | ({"more_curves": more} if source.design else {}))] if as_json else lines[:-1])


@click.command()
@click.option("--lobes", type=click.IntRange(1, 10_000), metavar="N", help="Lobes, points or sides.")
@click.option("--feature", metavar="WHAT", help="flat (straight sides), cusp, touch (loops), inflection or centre.")
@click.option("--crossings", type=click.IntRange(0), metavar="N", help="Pairs of branches that cross.")
@click.option("--limit", type=click.IntRange(1, 10_000), default=12, show_default=True, metavar="N", help="Most rows.")
@click.option("--json", "as_json", is_flag=True, help="Print the list as JSON.")
def find(lobes: int | None, feature: str | None, crossings: int | None, limit: int, as_json: bool) -> None:
    """List gears and pens that give a feature, simplest first.

    \b
      trochplot find --lobes 5 --feature flat

    Each curve can also be drawn by its twin gear, which analyze names.
    """
    from trochplot.geometry import search
    from trochplot.render.report import search_report

    if lobes is None and feature is None and crossings is None:
        raise InputError("Say what to look for; give --lobes, --feature or --crossings.")
    feature = feature if feature is None else feature.strip().lower().replace("center", "centre").removesuffix("s")
    if feature is not None and feature not in search.FEATURES:
        raise InputError(f"{quoted(feature)} is not a feature; {suggest(feature, search.FEATURES)}")
    found = [(gear, zone, zone.short_pen) for gear, zone in islice(search.find(lobes, feature, crossings), limit)]
    if as_json:
        rows = [
            {"kind": gear.kind, "ratio": f"{gear.lobes}/{gear.turns}", "pen": pen, "lobes": gear.lobes}
            | {"turns": gear.turns, "zone": zone.name, "counts": asdict(zone.counts)}
            for gear, zone, pen in found
        ]
        show([json.dumps(rows)])
    elif found:
        show(search_report(found))
    if not found:
        why = "; crossings always come in multiples of the lobes" if lobes and (crossings or 0) % lobes else ""
        raise TrochplotError(f"No gear and pen give that{why}.")
