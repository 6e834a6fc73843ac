"""A member of staff, who sees the machine itself and knows only what the guide tells them."""

import numpy as np

from trochplot.machine.pen import ZLift

STEPS = 50, 10, 1, 0.1


def steps_for(distance):
    """The presses that cover a distance, to the nearest of the smallest steps."""
    for size in STEPS:
        count = round(distance / size) if size == STEPS[-1] else int(distance / size)
        yield from [np.sign(count) * size] * abs(count)
        distance -= count * size


def way_to_aim(machine, carriage, guide):
    """How far the pen is from the mark on the paper, or each joint of a rig from its zero mark."""
    if guide["aim"] == "corner":
        way_mm = complex(guide["mark"]["x_mm"], guide["mark"]["y_mm"]) - carriage.position_mm
        return way_mm.real, way_mm.imag
    joints = np.linalg.solve(machine.rig.drive, np.array(carriage.steps[:2]) / machine.motors.steps_per_mm[:, 0])
    return np.where(machine.rig.is_endless, (180 - joints) % 360 - 180, -joints).tolist()


def height_mm(machine, carriage):
    """How far a Z pen is above the paper."""
    pen = machine.pen
    assert isinstance(pen, ZLift)
    return (carriage.steps[2] / pen.motor.steps_per_mm - pen.down_mm) * np.sign(pen.up_mm - pen.down_mm)


def dots_and_lines(ink):
    """The places of a sheet's dots, and its other strokes."""
    is_dot = [np.abs(stroke - stroke[0]).max() < 0.05 for stroke in ink.strokes]
    strokes = list(zip(ink.strokes, is_dot, strict=True))
    return [stroke[0] for stroke, dot in strokes if dot], [stroke for stroke, dot in strokes if not dot]
