"""Keeps a rig on Grbl from winding up.

Grbl counts an endless joint's turns in a 32-bit float, which only a reset clears. A closed curve can be drawn either
way round, so each goes the way that takes turns off. Only if the count still grows does the rig unwind, pen up.
"""

import numpy as np

from trochplot.app.service import Service
from trochplot.core.arrays import Floats
from trochplot.job.job_spec import JobSpec
from trochplot.motion.plan import Plan
from trochplot.motion.travel import exact_journey

_SHARE = 0.5  # of what the controller counts exactly; a job may add as much again as all of that


def winds_further(service: Service, spec: JobSpec) -> bool:
    """Whether a job's turns would add to those on the board's count."""
    return bool(np.vdot(_wound_mm(service), spec.plan(0).end_mm) > 0)


def unwinding(service: Service) -> Plan | None:
    """The move that unwinds the rig, if one is due."""
    machine, here_mm, wound_mm = service.machine, service.session.position_mm, _wound_mm(service)
    if np.abs(wound_mm * machine.motors.steps_per_mm).max() <= _SHARE * machine.controller.farthest_steps:
        return None
    return exact_journey(machine, here_mm, here_mm - wound_mm)


def _wound_mm(service: Service) -> Floats:
    """The whole turns on the board's count. Zero on a gantry, or on firmware that takes whole turns off its count."""
    return service.machine.rig.whole_turns(np.reshape(service.session.zero_mm[:2] or (0.0, 0.0), (2, 1)))
