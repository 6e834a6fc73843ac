"""The commands that read a sheet back from paper: verify and calibrate."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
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
    from trochplot.machine.editing import ProfileDraft
    from trochplot.machine.profile import Machine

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
@click.option("--resonance", is_flag=True, help="Measure how the pen rings instead, for input shaping.")
def calibrate(setup: Setup, destination: Destination, image: Path | None, resonance: bool, **given: object) -> None:
    """Measure a machine from a scan, and correct its profile.

    It finds scale, skew and backlash, or a rig's arms and zeros. With --resonance, it finds how each axis rings.

    \b
    First draw the test sheet, and then give its scan, with the same machine and paper:
      trochplot calibrate --port auto
      trochplot calibrate scan.png
    """
    from trochplot.app.sheets import calibration_request, resonance_request

    request = resonance_request(setup) if resonance else calibration_request(setup)
    if image:
        measure = _measure_ringing if resonance else partial(_measure_geometry, yes=destination.yes)
        _correct(setup, destination, partial(measure, request, image, given, setup.profile))
        return
    replace(destination, draw=not destination.is_gcode_file()).deliver(request.prepare())
    command = f"trochplot calibrate{' --resonance' * resonance} IMAGE"
    tell(f"Scan the sheet at 600 dpi, and run `{command}` with the same --machine and --paper.")
    if resonance:
        tell(
            "Or take the waviest line of each block, and measure a few of its waves between the ticks. "
            f"{request.setup.pen_speed_mm_s:g} × waves / mm is x_hz or y_hz, for the profile's [resonance]."
        )


def _correct(setup: Setup, destination: Destination, measure: Callable[[ProfileDraft], bool]) -> None:
    """Rewrites the profile. The measurement enters its findings in a draft, and returns whether there are any."""
    from trochplot.machine.catalogue import FALLBACK, built_in
    from trochplot.machine.editing import ProfileDraft

    if destination.port_name:
        raise InputError("Reading a scan moves no machine; leave out --port.")
    profile = setup.profile_path or built_in()[FALLBACK]
    target = destination.output or (
        Path(f"{profile.stem}-calibrated.toml") if profile in built_in().values() else profile
    )
    checked_format(target, ".toml", profile.suffix.lower())
    if not measure(draft := ProfileDraft(profile)):
        return
    if backup := draft.save(target):
        tell(f"The earlier profile is kept as {backup}.")
    tell(f"Wrote {target}." + f" Draw with --machine {target}." * (target != profile))


def _measure_geometry(
    request: Request, image: Path, given: Given, profile: Machine, draft: ProfileDraft, *, yes: bool
) -> bool:
    with requires_extra("scan"):
        from trochplot.app.verifying import ScanSpec
        from trochplot.scan.calibration import calibrate

    prepared, known, spec = request.prepare(), profile.rig, ScanSpec.read(given, image=image)
    found = calibrate(spec.scan(), prepared.drawing, prepared.plan(), known, spec.scale_from)
    for key, value in found.values.items():
        draft.set(f"rig.{key}", value)
    _show_changes(known.model_dump(), found.values)
    for remark in found.remarks:
        tell(remark)
    if found.suspect and not yes:
        raise InputError(
            ("That is much, so nothing was written. Check that ", found.suspect, " is right; then add --yes.")
        )
    return True


def _measure_ringing(request: Request, image: Path, given: Given, profile: Machine, draft: ProfileDraft) -> bool:
    from trochplot.app.sheets import resonance_sheet

    with requires_extra("scan"):
        from trochplot.app.verifying import ScanSpec
        from trochplot.scan.resonance import as_resonance, ringing_in

    scan, known = ScanSpec.read(given, image=image).scan(), profile.resonance
    found = ringing_in(scan, resonance_sheet(request.setup), request.prepare().drawing)
    if not (resonance := as_resonance(found)):
        show(["The sheet shows no ringing, so nothing was written." + " Remove [resonance]." * bool(known)])
        return False
    draft.set_table("resonance", resonance.model_dump(exclude_none=True))
    _show_changes(known.model_dump() if known else {}, resonance.model_dump())
    for axis, one in zip("XY", found, strict=True):
        rings = one and f"rings by up to {one.height_mm:.2f} mm, with a damping of {one.damping:.3f}."
        tell(f"{axis} {rings or 'shows no ringing, so it is not shaped.'}")
    return True


def _show_changes(before: Mapping[str, object], measured: Mapping[str, object]) -> None:
    def written(value: object) -> str:
        return "none" if value is None else json.dumps(value)

    rows = [(key, written(before.get(key)), written(value)) for key, value in measured.items()]
    show(columns([("Key", "Was", "Measured"), *rows], "<<<"))
