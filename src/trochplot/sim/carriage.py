"""The physical machine: motors that turn by whole steps, and a pen that takes time to move."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.core.ink import Ink, InkLayer, Pen
from trochplot.machine.pen import ServoLift, ZLift
from trochplot.machine.profile import Machine
from trochplot.sim.faults import Mishaps
from trochplot.sim.frame import Frame
from trochplot.sim.inking import InkModel

_Z_TOUCH_MM = 0.1  # the nib marks the paper this far above its down height
_SERVO_TOUCH = 0.1  # and within this share of a servo's way from down to up
_MOST_PENS = 32  # that a person is taken to have; a picture takes time for each
_COLOURS = ["#009e73", "#cc79a7", "#d55e00", "#0072b2"]


class Carriage:
    """The motors and the pen, with a record of their path. It starts at zero, and stays put when the board resets."""

    def __init__(self, machine: Machine) -> None:
        self.steps = [0, 0, 0]
        self.touch_changes_s = math.inf  # when the moving servo next meets or leaves the paper
        self._slip = 0, 0
        self._mishaps, self._until_loss_mm = Mishaps(), math.inf
        self._machine = machine
        self._pen = machine.pen
        self._motor_path = array("d", [0, 0])  # the motor path: X and Y steps at every vertex
        self._strokes: list[list[int]] = []  # first and last vertex
        # Grbl starts at S0. On other firmware a servo is where the last job left it.
        self._servo_from = self._servo_to = self._servo_height(0) if machine.controller.firmware == "grbl" else 1.0
        self._servo_since_s = 0.0
        self._pens = [(machine.pen.style, 0)]  # each with its first stroke
        self.touching = self._servo_to < _SERVO_TOUCH
        self.frame = Frame(machine) if machine.resonance else None
        self._stroke_ticks: list[list[int]] = []  # as _strokes, in the frame's record
        self.put(0, 0, 0)

    def move(self, dx: int, dy: int, dz: int) -> None:
        """Moves the motors in a straight line, by so many steps."""
        if any(self._slip) and abs(dx) + abs(dy) > 2:  # more than the rounding in a move of Z alone
            self._apply_slip()
        x, y, z = self.steps
        self.steps = [x + dx, y + dy, z + dz]
        if dz and isinstance(self._pen, ZLift):
            before, after = self._z_clearance_mm(z), self._z_clearance_mm(z + dz)
            if (after < 0) != self.touching:
                share = before / (before - after)
                self._add_vertex(x + round(share * dx), y + round(share * dy))
                self._set_touching(after < 0)
        self._add_vertex(*self.steps[:2])
        if self._until_loss_mm < math.inf and self.touching:
            self._count_down_to_loss([x, y])

    def suffer(self, mishaps: Mishaps) -> None:
        """Sets the mishaps to come: a loss of steps, or a pen that skips."""
        self._mishaps, self._until_loss_mm = mishaps, mishaps.lost_after_mm if any(mishaps.lost_mm) else math.inf

    def put(self, x: int, y: int, z: int) -> None:
        """Places the carriage by hand: no board knows of it, and it draws nothing on the way."""
        was_touching, self.touching, self.steps, self._slip = self.touching, False, [x, y, z], (0, 0)
        self._add_vertex(x, y)
        if self.frame:
            self.frame.put(x, y)
        self._set_touching(self._z_clearance_mm(z) < 0 if isinstance(self._pen, ZLift) else was_touching)

    def tick(self) -> None:
        """Lets a frame that flexes note where the motors are. The board calls it at even times."""
        assert self.frame
        self.frame.record(*self.steps[:2])
        if self.touching:
            self._stroke_ticks[-1][1] = self.frame.ticks - 1

    def slip(self, dx: int, dy: int) -> None:
        """Displaces the motors by lost steps. While the pen is on the paper, that shows only if they go on."""
        self._slip = self._slip[0] + dx, self._slip[1] + dy
        if not self.touching:
            self._apply_slip()

    def command_servo(self, value: float, now_s: float) -> None:
        if not isinstance(self._pen, ServoLift):
            return
        travel_s, way = self._pen.travel_s, self._servo_to - self._servo_from
        gone = (now_s - self._servo_since_s) / travel_s if travel_s else math.inf
        self._servo_from += math.copysign(min(abs(way), gone), way)
        self._servo_to, self._servo_since_s = self._servo_height(value), now_s
        will_change = (self._servo_to < _SERVO_TOUCH) != self.touching
        self.touch_changes_s = now_s + abs(self._servo_from - _SERVO_TOUCH) * travel_s if will_change else math.inf

    def change_touch(self) -> None:
        """Lands or lifts the servo's pen. Call it at touch_changes_s, once the motors' steps are up to date."""
        self.touch_changes_s = math.inf
        self._set_touching(not self.touching)

    def change_pen(self, pen: Pen | None = None) -> None:
        """Puts in another pen. With none given it takes the next colour, if the present pen has drawn."""
        if pen is None and (len(self._pens) >= _MOST_PENS or not self._drawn(self._pens[-1][1])):
            return
        number = len(self._pens) + 1
        pen = pen or Pen(f"pen {number}", _COLOURS[number % len(_COLOURS)], self._pen.width_mm)
        self._pens.append((pen, len(self._strokes)))
        self._set_touching(self.touching)

    def change_sheet(self) -> None:
        """Puts in a clean sheet, forgetting the ink and the motor path."""
        del self._motor_path[:-2], self._strokes[:], self._stroke_ticks[:]
        if self.frame:
            self.frame.forget()
        self._pens = [(self._pens[-1][0], 0)]
        self._set_touching(self.touching)

    @property
    def moves(self) -> int:
        """The number of moves of X or Y on this sheet."""
        return len(self._motor_path) // 2 - 1

    @property
    def position_mm(self) -> complex:
        return complex(self._machine.pen_at(self._in_mm(self.steps[:2]))[0])

    def overrun_mm(self, now_only: bool = False) -> float:
        """How far a joint has been driven beyond its travel, at worst."""
        return self._machine.rig.overrun(self._in_mm(self.steps[:2] if now_only else self._motor_path))

    def ink(self) -> Ink:
        machine, spans, path_mm = self._machine, self._strokes, self._in_mm(self._motor_path)
        if self.frame:  # which has taken up the play already
            machine, spans = machine.with_value("rig.backlash_mm", (0.0, 0.0)), self._stroke_ticks
            path_mm = self.frame.pen_path_mm(spans, self._mishaps.drag_mm_s2)
        model = InkModel(machine, self._mishaps, path_mm)
        stops = [first for _, first in self._pens[1:]] + [None]
        drawn = ((pen, self._drawn(first, stop)) for (pen, first), stop in zip(self._pens, stops, strict=True))
        layers = (InkLayer(pen, model.strokes([spans[n] for n in numbers])) for pen, numbers in drawn if numbers)
        return Ink(machine.sheet, tuple(layers))

    def _drawn(self, first: int, stop: int | None = None) -> list[int]:
        """The numbers of the strokes in that range that left ink. A pen that merely stood at power-on left none."""
        return [n for n in range(len(self._strokes))[first:stop] if self._strokes[n][1] > 0]

    def _add_vertex(self, x: int, y: int) -> None:
        if x != self._motor_path[-2] or y != self._motor_path[-1]:
            self._motor_path.extend((x, y))
            if self.touching:
                self._strokes[-1][1] += 1

    def _set_touching(self, touching: bool) -> None:
        if touching:
            self._strokes.append([len(self._motor_path) // 2 - 1] * 2)
            self._stroke_ticks += [[self.frame.ticks - 1] * 2] if self.frame else []
        self.touching = touching
        if not touching and any(self._slip):
            self._apply_slip()

    def _count_down_to_loss(self, before: list[int]) -> None:
        self._until_loss_mm -= abs(np.diff(self._machine.pen_at(self._in_mm(before + self.steps[:2])))[0])
        if self._until_loss_mm <= 0:
            self._until_loss_mm = math.inf
            self.slip(*np.round(self._mishaps.lost_mm * self._machine.motors.steps_per_mm[:, 0]).astype(int).tolist())

    def _apply_slip(self) -> None:
        self.steps[:2] = self.steps[0] + self._slip[0], self.steps[1] + self._slip[1]
        self._slip = 0, 0
        self._add_vertex(*self.steps[:2])

    def _in_mm(self, steps: Sequence[float]) -> Floats:
        return np.asarray(np.reshape(np.array(steps), (-1, 2)).T / self._machine.motors.steps_per_mm)

    def _z_clearance_mm(self, z_steps: int) -> float:
        """The nib's height above where it starts to mark the paper; negative while it does."""
        assert isinstance(self._pen, ZLift)
        lift_mm = self._pen.up_mm - self._pen.down_mm
        height_mm = (z_steps / self._pen.motor.steps_per_mm - self._pen.down_mm) * math.copysign(1, lift_mm)
        return height_mm - min(_Z_TOUCH_MM, abs(lift_mm) / 2)

    def _servo_height(self, value: float) -> float:
        """A servo command as a height, from 0 for down to 1 for up."""
        if not isinstance(self._pen, ServoLift):
            return 1.0
        return min(max((value - self._pen.down_value) / (self._pen.up_value - self._pen.down_value), 0), 1)
