"""The commands that answer in words: analyze and find."""

from __future__ import annotations

import json
from dataclasses import asdict
from itertools import islice
from typing import TYPE_CHECKING

import click

from trochplot.cli.output import show, show_in_pieces, tell
from trochplot.cli.source import SOURCE_HELP, takes_source
from trochplot.core.errors import InputError, TrochplotError, quoted, suggest
from trochplot.core.units import plain

if TYPE_CHECKING:
    from trochplot.app.sources import CurveSpec, DesignSpec

_ROWS = 24


@click.command(epilog=SOURCE_HELP)
@takes_source
@click.option("--explain", is_flag=True, help="Show Jäkel's iteration for the transition radii, step by step.")
@click.option("--all", "everything", is_flag=True, help=f"Do not cut lists short after {_ROWS} rows.")
@click.option("--json", "as_json", is_flag=True, help="Print it all as JSON.")
@click.option("--machine", hidden=True, expose_value=False)  # it ignores the machine and the paper
@click.option("--at", hidden=True, expose_value=False)
@click.option("--paper", hidden=True, expose_value=False)
def analyze(source: CurveSpec | DesignSpec, explain: bool, everything: bool, as_json: bool) -> None:
    """Explain a curve and locate its features. Without --pen, list every zone.

    With no scale given, the wheel's radius is 1 mm, so lengths read as wheel radii.
    """
    from trochplot.app.explaining import Explanation

    explanation = Explanation(source, tell, explain)
    if as_json:
        show_in_pieces(explanation.as_json())
    else:
        for lines in explanation.in_words(None if everything else _ROWS):
            show(lines)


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
    from trochplot.geometry.roulettes import search
    from trochplot.render.report import search_report

    if lobes is None and feature is None and crossings is None:
        raise InputError("Say what to look for; give --lobes, --feature or --crossings.")
    feature = feature if feature is None else plain(feature).removesuffix("s")
    if feature is not None and feature not in search.FEATURES:
        raise InputError(f"{quoted(feature)} is not a feature; {suggest(feature, search.FEATURES)}")
    found = [(gear, zone, zone.short_pen) for gear, zone in islice(search.find(lobes, feature, crossings), limit)]
    if as_json:
        rows = [
            {"kind": gear.kind, "ratio": gear.ratio_text, "pen": pen, "lobes": gear.lobes}
            | {"turns": gear.turns, "zone": zone.name, "counts": asdict(zone.counts)}
            for gear, zone, pen in found
        ]
        show([json.dumps(rows)])
    elif found:
        show(search_report(found))
    if not found:
        why = "; crossings always come in multiples of the lobes" if lobes and (crossings or 0) % lobes else ""
        raise TrochplotError(f"No gear and pen give that{why}.")
