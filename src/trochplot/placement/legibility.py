"""Tells, before a drawing is made, which of its features the pen or the steps cannot show."""

import math

from trochplot.core.units import format_length
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.layout import rounded_down
from trochplot.geometry.roulettes import features, fineness
from trochplot.geometry.roulettes.roulette import Roulette
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.geometry.roulettes.zones import FEATURE_WORDS
from trochplot.machine.profile import Machine

MOST_EXAMINED = 20_000  # of one kind. With more crossings, a sheet is mostly ink

_STEPS = 2  # two lines that are one step apart may round to the same


def step_limit_mm(machine: Machine) -> float:
    return _STEPS * machine.step_mm * machine.rig.leverage


def too_fine(drawing: Drawing, machine: Machine) -> list[str]:
    """A warning for each curve that has features finer than the pen or the steps."""
    sentences = []
    for layer in drawing.layers:
        least_mm, limit = max((layer.pen.width_mm, "the pen"), (step_limit_mm(machine), "the steps"))
        for curve in (subject.curve for subject in layer.roulettes):
            if hidden := _hidden(curve, least_mm):
                finest_mm = max(min(hidden.values()), 1e-12)
                size_mm = -rounded_down(-curve.size_mm * least_mm / finest_mm, 3)
                size = f"{size_mm:g} mm" if size_mm < 1e4 else format_length(size_mm)
                whose = f" of {curve.gear}" if isinstance(curve, Trochoid) and drawing.subjects[1:] else ""
                sentences.append(
                    f"Finer than {limit} can show ({least_mm:.2g} mm): {' and '.join(hidden)}{whose}, down to "
                    f"{finest_mm:.2g} mm. All would show at a size of {size}."
                )
    return sentences


def _hidden(curve: Roulette, least_mm: float) -> dict[str, float]:
    """The size of the finest hidden feature of each kind, by words like '7 of the 35 crossings'."""
    if isinstance(curve, Trochoid) and features.pen_zone(curve).counts.crossings > MOST_EXAMINED:
        spacing_mm = math.pi * curve.size_mm * min(curve.carrier_mm, curve.pen_mm) * 2 / curve.length_mm
        return {"the gaps between the lines": spacing_mm} if spacing_mm < least_mm else {}
    hidden = {}
    for name, find in features.FINDERS.items():
        if 0 < features.places(curve, name) <= MOST_EXAMINED:
            sizes_mm = fineness.sizes_mm(curve, name, find(curve))
            if count := int((sizes_mm < least_mm).sum()):
                share = "the" if count == sizes_mm.size else f"{count:,} of the"
                hidden[f"{share} {sizes_mm.size:,} {FEATURE_WORDS[name]}s"] = float(sizes_mm.min())
    return hidden
