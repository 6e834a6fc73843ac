"""A plan as CSV."""

import math
from collections.abc import Iterator

import numpy as np

from trochplot.core.arrays import chunks
from trochplot.core.errors import InputError
from trochplot.motion.plan import Plan

MAX_ROWS = 20_000_000

_HEADER = "time_s,x_mm,y_mm,vx_mm_s,vy_mm_s,pen_down,motor_x_mm,motor_y_mm,motor_x_mm_s,motor_y_mm_s\n"
_ROW = "{:.6f},{:z.6f},{:z.6f},{:z.4f},{:z.4f},{:.0f},{:z.6f},{:z.6f},{:z.4f},{:z.4f}\n"


def csv(plan: Plan, interval_s: float) -> Iterator[bytes]:
    """Evenly spaced rows, from the start until the machine has parked."""
    rows = math.ceil(plan.duration_s / interval_s) + 1
    if rows > MAX_ROWS:
        least_s = math.ceil(1000 * plan.duration_s / (MAX_ROWS - 2)) / 1000
        raise InputError(f"The table would have over {MAX_ROWS:,} rows; use an interval of {least_s:g} s or more.")
    yield _HEADER.encode()
    for part in chunks(rows):
        time_s = interval_s * np.arange(part.start, part.stop, dtype=float)
        at = plan.sample(time_s)
        pen, velocity = at.pen.value, at.pen.first
        columns = [time_s, pen.real, pen.imag, velocity.real, velocity.imag, at.pen_down]
        table = np.vstack([*columns, at.motors.value, at.motors.first])
        yield "".join(_ROW.format(*row) for row in table.T.tolist()).encode()
