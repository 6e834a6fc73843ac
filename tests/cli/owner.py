"""A plotter's owner for `setup`, who reads its words and looks at the true machine, never at the profile."""

import re

import numpy as np

from trochplot.machine.kinematics.gantry import Gantry
from trochplot.machine.pen import ZLift

ARROWS = {"right": 1, "left": -1, "up": 1j, "down": -1j}
STEPS_MM = {"4": 50, "3": 10, "2": 1, "1": 0.1}


class Owner:
    def __init__(self, cable, mocker, choice=None):
        self.choice, self.heard, self.figure, self.overrun_mm = choice, [], None, 0
        self.carriage, self.machine = cable.board.carriage, cable.board.machine
        self.heights, self.servo, self.keys, self.seen_mm = [], None, iter(()), 0j
        self.watch(cable.board)
        for module in "wizard", "trials", "steering", "ruler":
            mocker.patch(f"trochplot.cli.{module}.tell", self.hear)
        mocker.patch("click.confirm", self.confirm)
        mocker.patch("click.prompt", self.prompt)
        mocker.patch("trochplot.cli.keys.next_key", side_effect=lambda: next(self.keys))

    def watch(self, board):
        move, command_servo = self.carriage.move, self.carriage.command_servo

        def moving(*steps):
            move(*steps)
            self.heights.append(self.height)

        def commanding(value, *more, **options):
            command_servo(value, *more, **options)
            self.servo = value
            self.heights.append(self.height)

        self.carriage.move, self.carriage.command_servo = moving, commanding
        if hasattr(board, "planner"):
            board.planner._on_steps = moving

    @property
    def height(self):
        """Of the pen: 0 where it is rightly down, and 1 where it is rightly up."""
        pen = self.machine.pen
        up, down = pen.value(down=False), pen.value(down=True)
        value = self.carriage.steps[2] / pen.motor.steps_per_mm if isinstance(pen, ZLift) else self.servo
        return 1 if value is None else (value - down) / (up - down)

    def change_sheet(self):
        """The carriage then forgets its way, so the worst of that is kept."""
        self.overrun_mm = max(self.overrun_mm, self.carriage.overrun_mm())
        self.carriage.change_sheet()

    def hear(self, text):
        self.heard.append(text)
        assert len(self.heard) < 1000, self.heard[:80]
        if "pushed by hand" in text and isinstance(self.machine.rig, Gantry):
            steps = self.machine.rig.drive @ np.mean(self.machine.rig.travel, axis=1)
            self.carriage.put(*(steps * self.machine.motors.steps_per_mm[:, 0]).astype(int), self.carriage.steps[2])
        elif "while setup tries" in text:
            self.heights = [self.height]
        elif "moves by" in text:
            self.seen_mm = self.carriage.position_mm
        elif "Press the arrow" in text:
            way_mm = self.carriage.position_mm - self.seen_mm
            self.keys = iter([min(ARROWS, key=lambda key: abs(ARROWS[key] - way_mm / abs(way_mm)))])
        elif "until the pen" in text:
            self.keys = self.bring_pen_to(0 if "touches" in text else 0.8)
        elif "zero marks" in text:
            self.keys = iter(["enter"])
        elif found := re.search(r"(top|bottom) (left|right) end", text):
            self.keys = self.steer_to(self.corner(self.machine.reach, *found.groups()))
        elif found := re.search(r"(top|bottom) (left|right) corner (?:under|\d+ mm beyond)", text):
            self.keys = self.steer_to(self.corner(self.paper, *found.groups()))
        elif "Drawing the test figure" in text:
            self.change_sheet()

    @property
    def paper(self):
        return self.machine.sheet.with_margin(*self.machine.paper.size_mm, 0).usable.overlap(self.machine.reach)

    @staticmethod
    def corner(box, upright, sideways):
        return complex(getattr(box, f"{sideways}_mm"), getattr(box, f"{upright}_mm"))

    def steer_to(self, point_mm):
        for key, step_mm in STEPS_MM.items():
            yield key
            for arrow, way in ARROWS.items():
                for _ in range(30):
                    if ((point_mm - self.carriage.position_mm) / way).real > step_mm - 0.02:
                        yield arrow
        yield "enter"

    def bring_pen_to(self, height):
        """Whichever arrow takes it nearer, in ever finer steps."""
        for key in "321":
            yield key
            for arrow, back in ("down", "up"), ("up", "down"):
                while (gap := abs(self.height - height)) > 0.01:
                    yield arrow
                    if abs(self.height - height) > gap:
                        yield back
                    if abs(self.height - height) > gap - 1e-3:
                        break
        yield "enter"

    def prompt(self, text, default=None, **_):
        self.heard.append(text)
        if "most like" in text:
            return self.choice or default
        if "up and down" in text:
            turns = np.diff(np.sign(steps[steps != 0])) if (steps := np.diff(self.heights).round(4)).any() else []
            is_seen = np.ptp(self.heights or [0]) > 0.15 and np.count_nonzero(turns) >= 2
            return "y" if is_seen else "n"
        if "How tall" in text or "How long" in text:
            points = np.concatenate(self.figure)
            return f"{np.ptp(points.imag if 'tall' in text else points.real):.1f}"
        return default

    def confirm(self, text, default=None, **_):
        self.heard.append(text)
        if "show an F" in text:
            self.figure = [stroke for stroke in self.carriage.ink().strokes if stroke.size > 1]
            self.change_sheet()
            return len(self.figure) == 2 and is_an_f(np.concatenate(self.figure))
        return "try again" not in text


def is_an_f(points):
    """It has ink in every corner of its box but the bottom right."""
    low, size = complex(points.real.min(), points.imag.min()), complex(np.ptp(points.real), np.ptp(points.imag))
    corners = low + np.array([0, 1j * size.imag, size, size.real])
    return (np.abs(points - corners[:, None]).min(axis=1) < 0.5).tolist() == [True, True, True, False]
