"""Asks a person to measure the test figure, and works out what a wrong size means."""

import click
import numpy as np

from trochplot.cli.output import tell
from trochplot.controllers.settings import Setting
from trochplot.core.errors import InputError
from trochplot.core.sheet import Box
from trochplot.core.units import decimal, read_length_mm
from trochplot.machine.editing import ProfileDraft

_RULER_MM = 1.0  # a length that is off by more is no slip of the ruler


def check_size(figure: Box, draft: ProfileDraft, settings: dict[str, Setting]) -> str | None:
    """Corrects the draft's steps if the figure is off its size, and then returns what the person has to know or do."""
    machine, wanted_mm = draft.machine, np.array([figure.width_mm, figure.height_mm])
    height_mm = _measured_mm("How tall is it, in mm", figure.height_mm)
    measured_mm = np.array([_measured_mm("How long is its top bar, in mm", figure.width_mm), height_mm])
    scales = np.where(np.abs(measured_mm - wanted_mm) > _RULER_MM, measured_mm / wanted_mm, 1)
    if (scales == 1).all():
        return None
    if not (bed := machine.rig.bed):
        return "Check the rig's lengths and reductions in the profile."
    if machine.rig.drive[0, 1]:  # both motors move each axis
        scales = np.full(2, scales.mean())
    elif bed.x_direction in ("up", "down"):
        scales = scales[::-1]
    commands = []
    for motor, scale in zip(("motors.x", "motors.y"), scales.tolist(), strict=True):
        draft.set(key := f"{motor}.steps_per_mm", steps := round(machine.value_of(key) / scale, 3))
        if scale != 1 and (setting := settings.get(key)):
            commands.append(setting.name + "=" * setting.name.startswith("$") + decimal(steps, 3))
    if not commands:
        return "The profile's steps per millimetre are corrected."
    return f"Send the board {' and '.join(commands)} from any G-code terminal; on Marlin, store that with M500."


def _measured_mm(question: str, expected_mm: float) -> float:
    while True:
        try:
            length_mm = read_length_mm(click.prompt(question, decimal(expected_mm, 1), err=True), "The length")
        except InputError as error:
            tell(str(error))
            continue
        if expected_mm / 20 < length_mm < 20 * expected_mm:
            return length_mm
        tell(f"That is far from the {decimal(expected_mm, 1)} mm that it should be; measure it again.")
