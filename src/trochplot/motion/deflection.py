"""Predicts how far a flexing frame takes the pen off its planned line."""

import cmath
import math
from itertools import accumulate

import numpy as np

from trochplot.core.arrays import Floats, Points, chunks
from trochplot.machine.profile import Machine, Resonance
from trochplot.motion.plan import Samples

_MOST_DECAY = 30  # within a block of the recurrence, as an exponent


def deflection_mm(speeds_mm_s: Floats, step_s: float, frequency_hz: float | None, damping: float) -> Floats:
    """How far the pen is ahead of a spring's other end, which has these speeds at even times.

    That is e in e'' + 2ζω·e' + ω²·e = −a. With λ = −ζω + iω_d and z' = λz + a, it is −Im(z)/ω_d.
    """
    if not frequency_hz:
        return np.zeros_like(speeds_mm_s)
    pole = math.tau * frequency_hz * complex(-damping, math.sqrt(1 - damping**2))
    pushes = np.diff(speeds_mm_s, prepend=speeds_mm_s[0]) * ((cmath.exp(pole * step_s) - 1) / (pole * step_s))
    block = int(np.clip(_MOST_DECAY / max(-pole.real * step_s, 1e-9), 1, pushes.size))
    powers, z, last = np.exp(pole * step_s * np.arange(1, block + 1)), np.empty_like(pushes), 0j
    for part in chunks(pushes.size, block):
        own = powers[: part.stop - part.start]
        z[part] = own * (last + np.cumsum(pushes[part] / own))
        last = z[part.stop - 1]
    return np.asarray(-z.imag / pole.imag)


def axis_ways(machine: Machine) -> Points:
    """Where a millimetre of the machine's X, and of its Y, takes the pen on the paper."""
    return np.asarray(machine.pen_at(machine.rig.drive) - machine.pen_at(np.zeros((2, 1))))


def driven(machine: Machine, samples: Samples) -> tuple[Floats, Floats]:
    """The positions and speeds along X and Y that the belts give the frame, at evenly timed samples."""
    motors_mm, speeds_mm_s = samples.motors.value, samples.motors.first
    if any(machine.rig.backlash_mm):
        halves_mm = machine.rig.leads_mm[:, 0].tolist()
        motors_mm = np.array([_after_backlash_mm(*one) for one in zip(motors_mm.tolist(), halves_mm, strict=True)])
        speeds_mm_s = np.gradient(motors_mm, samples.time_s, axis=1)
    to_axes = np.linalg.inv(machine.rig.drive)
    return to_axes @ motors_mm, to_axes @ speeds_mm_s


def errors_mm(machine: Machine, samples: Samples, resonance: Resonance) -> Floats:
    """How far the pen is to the left of its line at evenly timed samples, and in a second row if nothing were shaped.

    Both are zero while the pen is up. An error along the line leaves no mark, so it does not count.
    """
    step_s, ways, pen = samples.time_s[1] - samples.time_s[0], axis_ways(machine), samples.pen

    def swing_mm(speeds_mm_s: Floats) -> Points:
        axes = zip(speeds_mm_s, resonance.frequencies_hz, strict=True)
        return np.asarray(ways @ np.array([deflection_mm(own, step_s, hz, resonance.damping) for own, hz in axes]))

    axes_mm, speeds_mm_s = driven(machine, samples)
    shaped_mm = machine.pen_at(machine.rig.drive @ axes_mm) + swing_mm(speeds_mm_s) - pen.value
    unshaped_mm = swing_mm(np.linalg.inv([ways.real, ways.imag]) @ [pen.first.real, pen.first.imag])
    onward = samples.pen_down * pen.first / np.maximum(np.abs(pen.first), 1e-9)
    return np.asarray((np.array([shaped_mm, unshaped_mm]) * onward.conj()).imag)


def _after_backlash_mm(motor_mm: list[float], half_play_mm: float) -> list[float]:
    """Where a belt with that much play to each side takes the carriage."""
    return list(accumulate(motor_mm, lambda here, now: min(max(here, now - half_play_mm), now + half_play_mm)))
