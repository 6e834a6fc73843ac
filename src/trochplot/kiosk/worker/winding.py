"""Keeps a rig on Grbl from winding up.

Grbl counts an endless joint's turns in a 32-bit float, which only a reset clears. A closed curve can be drawn either
way round, so each goes the way that takes turns off. Only if the count still grows does the rig unwind, pen up.
"""

import numpy as np

from trochplot.controllers.program import Program
from trochplot.controllers.registry import encode
from trochplot.core.arrays import Floats
from trochplot.job.connection import Connection
from trochplot.job.job_spec import JobSpec
from trochplot.motion.travel import exact_journey

_SHARE = 0.5  # of what the controller counts exactly; a job may add as much again as all of that


def winds_further(connection: Connection, spec: JobSpec) -> bool:
    return bool(np.vdot(_wound_mm(connection), spec.plan(0).end_mm) > 0)


def unwinding(connection: Connection) -> Program | None:
    """If it is due."""
    machine, here_mm, wound_mm = connection.machine, connection.session.position_mm, _wound_mm(connection)
    if np.abs(wound_mm * machine.motors.steps_per_mm).max() <= _SHARE * machine.controller.farthest_steps:
        return None
    return encode(exact_journey(machine, here_mm, here_mm - wound_mm))


def _wound_mm(connection: Connection) -> Floats:
    """Nothing on a gantry, or on firmware that takes whole turns off its count."""
    return connection.machine.rig.whole_turns(np.reshape(connection.session.zero_mm[:2] or (0.0, 0.0), (2, 1)))
