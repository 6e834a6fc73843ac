"""The commands that read a sheet back from paper: verify and calibrate."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.cli import options
from trochplot.cli.extras import needing
from trochplot.cli.output import checked_format, show, tell
from trochplot.cli.sheets import Destination
from trochplot.cli.source import SOURCE_HELP, Source, takes_source
from trochplot.cli.work import Work
from trochplot.core.errors import InputError
from trochplot.core.files import write_whole
from trochplot.core.units import parse_length_mm, parse_number
from trochplot.render.columns import columns

if TYPE_CHECKING:
    from trochplot.machine.profile import Machine
    from trochplot.scan.reference import Reference

_TOLERANCES_MM = 0.05, 10
_SHEET_FORMATS = ".svg", ".png", ".gcode"

_scan_dpi_option = click.option("--scan-dpi", metavar="N", help="The scanner's resolution, if the file lacks it.")
_scale_from_option = click.option(
    "--scale-from",
    type=click.Choice(["resolution", "edges", "none"], case_sensitive=False),
    help="What gives scale and skew: the scanner, or the paper.  [default: the first that the image has]",
)


@click.command(epilog=SOURCE_HELP)
@click.argument("image", type=Path)
@takes_source
@click.option("--tolerance", "allowed", default="0.3", show_default=True, metavar="MM", help="How far ink may stray.")
@_scan_dpi_option
@_scale_from_option
@options.output_option("Write a report with pictures, as .html.")
@click.option("--json", "as_json", is_flag=True, help="Print all that was measured, as JSON.")
def verify(
    source: Source,
    image: Path,
    allowed: str,
    scan_dpi: str | None,
    scale_from: Reference | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Check a scan or a photo of a sheet against its exact curve.

    Draw the sheet with --marks, and give the same SOURCE and machine here. IMAGE is a PNG, JPEG, TIFF or PDF. The exit
    status is 0 if it passes, 1 if it fails, and 2 if the image cannot be judged.
    """
    with needing("scan"):
        from trochplot.scan import words
        from trochplot.scan.diagnosis import causes
        from trochplot.scan.image import read_scan
        from trochplot.scan.page import page
        from trochplot.scan.registration import sight
        from trochplot.scan.verdict import judge

    tolerance_mm, (least_mm, most_mm) = parse_length_mm(allowed, "--tolerance"), _TOLERANCES_MM
    if not least_mm <= tolerance_mm <= most_mm:
        raise InputError(f"A tolerance of {tolerance_mm:g} mm is out of range; use {least_mm} to {most_mm} mm.")
    if output:
        checked_format(output, ".html", ".htm")
    work = replace(source, marks=True).work()
    sighting = sight(read_scan(image, _dpi(scan_dpi)), work.drawing, tolerance_mm, scale_from)
    verdict = judge(sighting, work.setting.machine, tolerance_mm)
    found = causes(verdict, work.plan)
    if as_json:
        show([json.dumps(verdict.as_data() | {"causes": found})])
    else:
        show([f"{work.title}. {words.headline(verdict)}", *found, "", *columns(list(words.rows(verdict)), "<<")])
    if output:
        write_whole(output, page(verdict, work.title, image.name, found))
        tell(f"Wrote {output}.")
    click.get_current_context().exit(int(not verdict.passed))


@dataclass(frozen=True, kw_only=True)
class Calibrating(Destination):
    """The options as typed."""

    @cached_property
    def machine(self) -> Machine:
        """With no correction, so that one scan gives the same profile however often it is read."""
        machine = super().machine
        return machine.with_value("rig", machine.rig.uncalibrated())

    def work(self) -> Work:
        from trochplot.motion.marking import calibration_sheet

        return Work("Calibration sheet", calibration_sheet(self.sheet, self.machine), self)


@click.command()
@click.argument("image", type=Path, required=False)
@options.gathered(
    Calibrating,
    options.machine_option,
    options.paper_option,
    options.arms_option,
    options.pen_speed_option,
    options.port_option,
    options.yes_option,
    options.output_option(
        "Without IMAGE, the simulator's ink as .svg or .png, or the sheet as .gcode. "
        "With IMAGE, the corrected profile.  [default: the profile itself]"
    ),
    options.dpi_option,
)
@_scan_dpi_option
@_scale_from_option
def calibrate(typed: Calibrating, image: Path | None, scan_dpi: str | None, scale_from: Reference | None) -> None:
    """Measure a machine's scale, skew and backlash, or a rig's arms, and correct its profile.

    \b
    First draw the test sheet, and then give its scan, with the same machine and paper:
      trochplot calibrate --port auto
      trochplot calibrate scan.png
    """
    if image:
        _correct(typed, image, _dpi(scan_dpi), scale_from)
        return
    is_file = typed.output and not typed.port_name and checked_format(typed.output, *_SHEET_FORMATS) == ".gcode"
    replace(typed, draw=not is_file).deliver(typed.work())
    tell("Scan the sheet at 600 dpi, and run `trochplot calibrate IMAGE` with the same --machine and --paper.")


def _correct(typed: Calibrating, image: Path, dpi: float | None, scale_from: Reference | None) -> None:
    with needing("scan"):
        from trochplot.scan.calibration import calibrate
        from trochplot.scan.image import read_scan
    from trochplot.machine.catalogue import FALLBACK, built_in, chosen_path
    from trochplot.machine.editing import Draft

    if typed.port_name:
        raise InputError("Reading a scan moves no machine; leave out --port.")
    profile = chosen_path(typed.machine_name) or built_in()[FALLBACK]
    target = typed.output or (Path(f"{profile.stem}-calibrated.toml") if profile in built_in().values() else profile)
    checked_format(target, ".toml", profile.suffix.lower())
    work, known = typed.work(), typed.written_machine.rig
    found = calibrate(read_scan(image, dpi), work.drawing, work.plan(), known, scale_from)
    draft = Draft(profile)
    for key, value in found.values.items():
        draft.set(f"rig.{key}", value)
    rows = [(key, json.dumps(getattr(known, key)), json.dumps(value)) for key, value in found.values.items()]
    show(columns([("Key", "Was", "Measured"), *rows], "<<<"))
    for remark in found.remarks:
        tell(remark)
    if found.doubt and not typed.yes:
        raise InputError(f"That is much, so nothing was written. Check that {found.doubt} is right; then add --yes.")
    if backup := draft.save(target):
        tell(f"The earlier profile is kept as {backup}.")
    tell(f"Wrote {target}." + f" Draw with --machine {target}." * (target != profile))


def _dpi(text: str | None) -> float | None:
    dpi = options.optional(parse_number, text, "--scan-dpi")
    if dpi is not None and not 50 <= dpi <= 20_000:
        raise InputError(f"--scan-dpi must be between 50 and 20000, not {dpi:g}.")
    return dpi
