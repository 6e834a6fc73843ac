"""Samples a plan at even times, as CSV or as arrays."""

import math
from collections.abc import Iterator

import numpy as np

from trochplot.core.arrays import Flags, Floats, chunks
from trochplot.core.errors import InputError, Option
from trochplot.motion.plan import Plan

MAX_ROWS = 20_000_000

_INTERVAL = Option("interval_s", is_noun=True)
_SHORTEST_INTERVAL_S = 1e-5
_PLACES = {"time_s": 6, "x_mm": 6, "y_mm": 6, "vx_mm_s": 4, "vy_mm_s": 4, "pen_down": 0}
_PLACES |= {"motor_x_mm": 6, "motor_y_mm": 6, "motor_x_mm_s": 4, "motor_y_mm_s": 4}


def csv(plan: Plan, interval_s: float) -> Iterator[bytes]:
    blocks, row = _blocks(plan, interval_s), ",".join(f"{{:z.{places}f}}" for places in _PLACES.values()) + "\n"
    yield f"{','.join(_PLACES)}\n".encode()
    for block in blocks:
        yield "".join(row.format(*values) for values in block.T.tolist()).encode()


def arrays(plan: Plan, interval_s: float) -> dict[str, Floats | Flags]:
    """The table's columns as arrays, by their names."""
    table = dict(zip(_PLACES, np.hstack(list(_blocks(plan, interval_s))), strict=True))
    return table | {"pen_down": table["pen_down"].astype(bool)}


def _blocks(plan: Plan, interval_s: float) -> Iterator[Floats]:
    """Evenly spaced samples, from the start until the machine has parked."""
    if not _SHORTEST_INTERVAL_S <= interval_s < math.inf:
        cause = "An ", _INTERVAL, f" of {interval_s:g} s cannot be used"
        raise InputError(cause, f"use at least {_SHORTEST_INTERVAL_S:.5f}")
    rows = math.ceil(plan.duration_s / interval_s) + 1
    if rows > MAX_ROWS:
        least_s = math.ceil(1000 * plan.duration_s / (MAX_ROWS - 2)) / 1000
        remedy = "use an ", _INTERVAL, f" of {least_s:g} s or more"
        raise InputError(f"The table would have over {MAX_ROWS:,} rows", remedy)
    return (_block(plan, interval_s * np.arange(part.start, part.stop, dtype=float)) for part in chunks(rows))


def _block(plan: Plan, time_s: Floats) -> Floats:
    at = plan.sample(time_s)
    pen, velocity = at.pen.value, at.pen.first
    columns = [time_s, pen.real, pen.imag, velocity.real, velocity.imag, at.pen_down]
    return np.vstack([*columns, at.motors.value, at.motors.first])
