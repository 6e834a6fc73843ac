"""The benchmark's command line: python -m bench"""

import sys
from pathlib import Path

import click

from bench.measurements import on_grbl, on_native
from bench.measurements.axidraw import axidraw
from bench.measurements.campaign import faults
from bench.measurements.corrected import corrected
from bench.measurements.exhibit import exhibit
from bench.measurements.host import host, slow_pens
from bench.measurements.photos import photos
from bench.measurements.resuming import resuming
from bench.measurements.ringing import ringing
from bench.measurements.scans import scans
from bench.measurements.shaping import shaping
from bench.measurements.visitors import visitors
from bench.report import Report

_ON_GRBL = (
    "six",
    "random",
    "rolling",
    "machines",
    "tolerance",
    "pins",
    "rigs",
    "rate",
    "resuming",
    "corrected",
    "shaping",
)
_PARTS = *_ON_GRBL, "native", "axidraw", "ringing", "faults", "host", "slow", "scans", "photos", "exhibit", "visitors"


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--grbl", envvar="GRBL_ELF", show_envvar=True, type=click.Path(True, dir_okay=False, path_type=Path))
@click.option("--vendor", envvar="AXIDRAW_SOURCE", show_envvar=True, type=click.Path(True, False, path_type=Path))
@click.option("--pictures", default="bench/out", show_default=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--seed", default=1, show_default=True, help="For the random curves and faults.")
@click.option("--count", default=20, show_default=True, type=click.IntRange(1), help="Of the random curves.")
@click.option("--jobs", default=1000, show_default=True, type=click.IntRange(1), help="Of those with faults.")
@click.option("--images", type=click.IntRange(1), help="Of scans and photos.  [default: 112 flat, 152 bent]")
def main(
    parts: tuple[str, ...], grbl: Path, vendor: Path, pictures: Path, seed: int, count: int, jobs: int, images: int
) -> None:
    """Measure all parts, or those named. The exit status is 1 if a target is missed."""
    if not vendor and "axidraw" in parts:
        raise click.UsageError("Set AXIDRAW_SOURCE to a checkout of github.com/evil-mad/axidraw.")
    if not (vendor or parts):
        print("AXIDRAW_SOURCE is not set, so the part axidraw is left out.")
    parts, report = parts or tuple(part for part in _PARTS if vendor or part != "axidraw"), Report()
    if not grbl and set(parts) & set(_ON_GRBL):
        raise click.UsageError("Set GRBL_ELF to an ELF image of Grbl 1.1h in its default configuration.")
    pictures.mkdir(parents=True, exist_ok=True)
    runs = {
        "six": lambda: on_grbl.six(grbl, report, pictures),
        "random": lambda: on_grbl.random_curves(grbl, report, count, seed),
        "rolling": lambda: on_grbl.rolling_curves(grbl, report),
        "machines": lambda: on_grbl.other_machines(grbl, report),
        "tolerance": lambda: on_grbl.tolerances(grbl, report),
        "pins": lambda: on_grbl.pins(grbl, pictures),
        "native": lambda: on_native.six(report),
        "axidraw": lambda: axidraw(vendor, report),
        "rigs": lambda: on_native.rigs(grbl, report),
        "rate": lambda: on_native.step_rates(grbl, report),
        "host": lambda: host(report),
        "slow": lambda: slow_pens(report),
        "resuming": lambda: resuming(grbl, report),
        "corrected": lambda: corrected(grbl, report),
        "shaping": lambda: shaping(grbl, report, count, seed),
        "ringing": lambda: ringing(report, seed, pictures),
        "faults": lambda: faults(report, jobs, seed),
        "scans": lambda: scans(report, images or 112, seed),
        "photos": lambda: photos(report, images or 152, seed),
        "exhibit": lambda: exhibit(report, jobs, seed),
        "visitors": lambda: visitors(report),
    }
    for part in parts:
        runs[part]()
    print("", *(f"MISSED: {miss}" for miss in report.misses) if report.misses else ["Every target is met."], sep="\n")
    sys.exit(bool(report.misses))


if __name__ == "__main__":
    main()
