"""The commands that read a sheet back from paper: verify and calibrate."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.cli import options
from trochplot.cli.destination import Destination, read_destination
from trochplot.cli.output import as_flag, show, tell
from trochplot.cli.source import SOURCE_HELP, takes_request
from trochplot.core.errors import InputError
from trochplot.core.extras import requires_extra
from trochplot.core.files import checked_format
from trochplot.core.spec import Given
from trochplot.render.columns import columns

if TYPE_CHECKING:
    from trochplot.app.prepared import Request
    from trochplot.app.setup import Setup

_scan_dpi_option = click.option("--scan-dpi", metavar="N", help="The scanner's resolution, if the file lacks it.")
_scale_from_option = click.option(
    "--scale-from",
    type=click.Choice(["resolution", "edges", "none"], case_sensitive=False),
    help="What gives scale and skew: the scanner, or the paper.  [default: the first that the image has]",
)


@click.command(epilog=SOURCE_HELP)
@click.argument("image", type=options.FILE)
@takes_request
@click.option(
    "--tolerance", "tolerance_mm", default="0.3", show_default=True, metavar="MM", help="How far ink may stray."
)
@_scan_dpi_option
@_scale_from_option
@options.output_option("Write a report with pictures, as .html.")
@click.option("--json", "as_json", is_flag=True, help="Print all that was measured, as JSON.")
def verify(request: Request, image: Path, output: Path | None, as_json: bool, **given: object) -> None:
    """Check a scan or a photo of a sheet against its exact curve.

    Give the SOURCE and machine that it was drawn with, best with --marks. IMAGE is a PNG, JPEG, HEIC, WebP, TIFF or
    PDF. The exit status is 0 if it passes, 1 if it fails, and 2 if the image cannot be judged.
    """
    with requires_extra("scan"):
        from trochplot.app.verifying import ScanSpec, Verification

    found = Verification.of(request, ScanSpec.read(given, image=image), output, as_flag)
    show([json.dumps(found.as_data())] if as_json else found.in_words())
    if output:
        tell(f"Wrote {output}.")
    click.get_current_context().exit(int(not found.verdict.passed))


@click.command()
@click.argument("image", type=options.FILE, required=False)
@options.gathered(
    options.read_setup, options.machine_option, options.paper_option, options.arms_option, options.pen_speed_option
)
@options.gathered(
    read_destination,
    options.plotter_option,
    options.yes_option,
    options.output_option(
        "Without IMAGE, the simulator's ink as .svg or .png, or the sheet as .gcode. "
        "With IMAGE, the corrected profile.  [default: the profile itself]"
    ),
    options.dpi_option,
)
@_scan_dpi_option
@_scale_from_option
def calibrate(setup: Setup, destination: Destination, image: Path | None, **given: object) -> None:
    """Measure a machine from a scan, and correct its profile.

    It finds scale, skew and backlash, or a rig's arms and zeros.

    \b
    First draw the test sheet, and then give its scan, with the same machine and paper:
      trochplot calibrate --port auto
      trochplot calibrate scan.png
    """
    from trochplot.app.sheets import calibration_request

    if image:
        _correct(setup, calibration_request(setup), destination, image, given)
        return
    replace(destination, draw=not destination.is_gcode_file()).deliver(calibration_request(setup).prepare())
    tell("Scan the sheet at 600 dpi, and run `trochplot calibrate IMAGE` with the same --machine and --paper.")


def _correct(setup: Setup, request: Request, destination: Destination, image: Path, given: Given) -> None:
    with requires_extra("scan"):
        from trochplot.app.verifying import ScanSpec
        from trochplot.scan.calibration import calibrate
    from trochplot.machine.catalogue import FALLBACK, built_in
    from trochplot.machine.editing import ProfileDraft

    if destination.port_name:
        raise InputError("Reading a scan moves no machine; leave out --port.")
    profile = setup.profile_path or built_in()[FALLBACK]
    target = destination.output or (
        Path(f"{profile.stem}-calibrated.toml") if profile in built_in().values() else profile
    )
    checked_format(target, ".toml", profile.suffix.lower())
    prepared, known, spec = request.prepare(), setup.profile.rig, ScanSpec.read(given, image=image)
    found = calibrate(spec.scan(), prepared.drawing, prepared.plan(), known, spec.scale_from)
    draft = ProfileDraft(profile)
    for key, value in found.values.items():
        draft.set(f"rig.{key}", value)
    rows = [(key, json.dumps(getattr(known, key)), json.dumps(value)) for key, value in found.values.items()]
    show(columns([("Key", "Was", "Measured"), *rows], "<<<"))
    for remark in found.remarks:
        tell(remark)
    if found.suspect and not destination.yes:
        raise InputError(
            ("That is much, so nothing was written. Check that ", found.suspect, " is right; then add --yes.")
        )
    if backup := draft.save(target):
        tell(f"The earlier profile is kept as {backup}.")
    tell(f"Wrote {target}." + f" Draw with --machine {target}." * (target != profile))
