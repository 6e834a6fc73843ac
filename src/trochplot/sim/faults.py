"""What can be wrong with a simulated machine, and how a sim:// URL says so."""

import math
from typing import Annotated, Any
from urllib.parse import parse_qsl

import numpy as np
from pydantic import Field

from trochplot.core.arrays import Floats, Points, running_total
from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.schema import NotNegative, Pair, Section, checked
from trochplot.core.units import parse_number
from trochplot.machine.profile import Machine

_LEAD_SHARE = 0.6  # of its interval, that a skipping pen draws before its first skip


class Mishaps(Section):
    """Faults that no profile can describe. Distances are along the ink."""

    lost_mm: Pair = (0.0, 0.0)  # how far each motor slips forwards, once
    lost_after_mm: NotNegative = 500.0
    skip_mm: NotNegative = 0.0
    skip_every_mm: Annotated[float, Field(strict=True, ge=1, le=1e6)] = 300.0


def with_faults(machine: Machine, query: str) -> tuple[Machine, Mishaps]:
    """From a query like scale=1.01,1&skip_mm=2. One number for two axes is for both."""
    rig: dict[str, Any] = {}
    mishaps: dict[str, Any] = {}
    for written, text in parse_qsl(query.replace("+", "%2B"), keep_blank_values=True):
        key, known = written.lower(), [*machine.rig.calibrated, *Mishaps.model_fields]
        if key not in known:
            raise InputError(f"The simulator has no fault {quoted(written)} on this machine; {suggest(key, known)}")
        table, section = (mishaps, Mishaps()) if key in Mishaps.model_fields else (rig, machine.rig)
        numbers = [parse_number(part, key) for part in text.split(",")]
        if isinstance(getattr(section, key), tuple):
            table[key] = numbers if numbers[1:] else 2 * numbers
        else:
            table[key] = parse_number(text, key)
    if rig:
        sound = machine.rig.model_dump()
        machine = machine.with_value("rig", checked(sound | rig, type(machine.rig), "--port"))
    return machine, checked(mishaps, Mishaps, "--port")


def trailing(motors_mm: Floats, plays_mm: tuple[float, float]) -> Floats:
    """Where the far side of each belt is at each vertex. It moves only when the motor pushes or pulls it."""
    rows = motors_mm.tolist()
    for row, play_mm in zip(rows, plays_mm, strict=True):
        here = row[0]
        for n, motor in enumerate(row):
            row[n] = here = min(max(here, motor - play_mm / 2), motor + play_mm / 2)
    return np.array(rows)


def with_kinks(motors_mm: Floats, trailing_mm: Floats) -> Floats:
    """The trailing side's path, with a vertex wherever a belt comes taut in the course of a move."""
    ways, followed = np.diff(motors_mm), np.diff(trailing_mm)
    idle = 1 - np.divide(followed, ways, out=np.ones_like(ways), where=ways != 0)
    shares = np.vstack([np.sort(idle, axis=0), np.ones(ways.shape[1])]).T
    path = trailing_mm[:, :-1, None] + ways[..., None] * np.maximum(shares - idle[..., None], 0)
    path = np.hstack([trailing_mm[:, :1], path.reshape(2, -1)])
    return np.asarray(path[:, np.insert(np.abs(np.diff(path)).max(axis=0, initial=0) > 1e-9, 0, True)])


def skipping(strokes: list[Points], mishaps: Mishaps) -> list[Points]:
    """What is left of the strokes."""
    left, next_mm = [], _LEAD_SHARE * mishaps.skip_every_mm
    for stroke in strokes:
        along_mm = running_total(np.abs(np.diff(stroke)))
        resumed_mm = 0.0
        while resumed_mm <= along_mm[-1]:
            end_mm = min(next_mm, along_mm[-1])
            between = along_mm[(along_mm > resumed_mm) & (along_mm < end_mm)]
            left.append(np.interp([resumed_mm, *between, end_mm], along_mm, stroke))
            resumed_mm = next_mm + mishaps.skip_mm if next_mm < along_mm[-1] else math.inf
            next_mm += (mishaps.skip_mm + mishaps.skip_every_mm) * (next_mm < along_mm[-1])
        next_mm = max(next_mm - along_mm[-1], 0)
    return left
