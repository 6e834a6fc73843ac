"""Carries out the moves by which staff show a plotter where its pen is, and lets them check the result in ink.

They aim the pen at a landmark, lower a Z pen onto the paper, and look at a test dot. Until the dot, the board's
coordinates mean nothing, and only their differences are used. The origin is set with the pen up, since it may lie in
a drawing or off the paper.
"""

from contextlib import suppress

import numpy as np

from trochplot.app.service import Service
from trochplot.controllers.homing import homed_axes
from trochplot.core.errors import TrochplotError
from trochplot.job.manual_control import ManualControl
from trochplot.kiosk.landmarks import Landmarks, Stage, motors_at
from trochplot.kiosk.queue.database import GuideRequest
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.unfinished import UnfinishedJob
from trochplot.machine.pen import ZLift


class Guide:
    """One attempt at placing the pen. It connects at once, and moves nothing until it is asked."""

    def __init__(self, service: Service, landmarks: Landmarks, store: Store, job: UnfinishedJob | None) -> None:
        zero_mm = job.journal.progress.zero_mm[: len(homed_axes(service.machine))] if job else ()
        service.connection.connect(take_over=True, zero_mm=zero_mm or None)
        self._service, self._landmarks, self._store, self._job = service, landmarks, store, job
        self._manual = ManualControl(service.connection, was_left_down=store.state().pen_is_lowered)
        self._pen = service.machine.pen
        self._origin_mm = np.zeros((2, 1))  # the motors' position there, as the board counts now
        self._clear = self._pen.value(down=False)  # the pen's value at which it travels
        self._has_moved = self._has_homed = False

    def carry_out(self, request: GuideRequest) -> None:
        self._has_moved = True
        if request.stage:
            self._go_to(request.stage)
        elif request.up_mm:
            self._move_pen(request.up_mm)
        else:
            self._jog(request.x, request.y)

    def leave(self) -> None:
        """Gives the attempt up: the pen is lifted if that is possible, and the board's position marked as lost."""
        service = self._service
        if self._has_moved and service.is_placed and service.session.is_settled:  # else the board is out of reach
            with suppress(TrochplotError):
                self._lift()
                service.connection.do(service.session.distrust())

    def _go_to(self, stage: Stage) -> None:
        store, landmarks = self._store, self._landmarks
        if stage == "done":
            self._hand_over()
            return
        if stage == "aim":
            self._travel_to(landmarks.aim_mm if landmarks.aim == "corner" else None)
        else:
            if store.state().guide_stage == "aim":
                self._take_aim()
            if stage == "dot":
                self._set_origin()
            store.increment(dots=1)
            self._travel_to(landmarks.spot_mm(dots := store.state().dots))
            if stage == "dot":
                self._make_dot(beside_mm=landmarks.spot_mm(dots - 1))
        store.update_state(guide_stage=stage)

    def _make_dot(self, beside_mm: complex) -> None:
        """Makes the test dot, and parks. A Z pen first goes a short way at its new up height, to show if that drags."""
        self._store.update_state(pen_is_lowered=True)
        self._manual.move_pen(self._pen.value(down=True))
        if isinstance(self._pen, ZLift):
            self._manual.move_to(motors_at(self._service.machine, beside_mm))
        self._travel_to(None)

    def _jog(self, x: float, y: float) -> None:
        rig = self._service.machine.rig
        self._lift()
        self._manual.move_by(complex(x, y) if rig.is_linear else complex(*rig.drive @ [x, y]), lift=False)

    def _move_pen(self, up_mm: float) -> None:
        self._store.update_state(pen_is_lowered=True)
        if isinstance(self._pen, ZLift):
            self._clear = self._higher(self._clear, height_mm := self._manual.pen_height_mm() + self._sense * up_mm)
            self._manual.move_pen(height_mm)
        else:
            self._manual.move_pen(self._pen.value(down=up_mm < 0))

    def _take_aim(self) -> None:
        """Works out where the origin is, now that the pen is at the landmark or homing can find it."""
        service, landmarks = self._service, self._landmarks
        self._lift()
        if landmarks.aim == "switches":
            if not self._has_homed:  # homing travels at the up height, which an earlier try may have got wrong
                self._manual.home()
            self._origin_mm, self._has_homed = np.zeros((2, 1)), True
        else:
            offset_mm = motors_at(service.machine, landmarks.aim_mm) if landmarks.aim == "corner" else 0
            self._origin_mm = service.session.position_mm - offset_mm

    def _set_origin(self) -> None:
        """Goes to the origin and sets it. A Z pen is said to be on the paper now, which gives its heights."""
        pen = self._pen
        if isinstance(pen, ZLift):
            shift_mm = pen.down_mm - self._manual.pen_height_mm()
            self._clear = self._higher(self._clear, pen.up_mm - shift_mm)  # for staff may have lowered it too far
            self._travel_to(None)
            self._clear += shift_mm
            self._manual.set_origin(self._clear)
        else:
            self._travel_to(None)
            self._manual.set_origin()
        self._origin_mm = np.zeros((2, 1))

    def _hand_over(self) -> None:
        """Tells the job's journal that the pen is up, on the origin. One that will not be finished is parked so."""
        if job := self._job:
            with job.journal.kept():
                self._service.note_place(job.journal)
                if not job.spec:
                    job.journal.discard()
        self._has_moved = False

    def _travel_to(self, point_mm: complex | None) -> None:
        """Travels to a point of the paper, or with None to the origin."""
        way_mm = 0 if point_mm is None else motors_at(self._service.machine, point_mm)
        self._lift()
        self._manual.move_to(self._origin_mm + way_mm, lift=False)

    def _lift(self) -> None:
        pen, is_up = self._pen, self._service.session.pen_is_up
        if isinstance(pen, ZLift):
            height_mm = self._manual.pen_height_mm()
            self._clear = self._higher(self._clear, height_mm)
            is_up = abs(height_mm - self._clear) < 1 / pen.motor.steps_per_mm
        if not is_up:
            self._manual.move_pen(self._clear)
        self._store.update_state(pen_is_lowered=False)

    @property
    def _sense(self) -> float:
        """1 if the pen's value grows as it rises, or else −1."""
        return float(np.sign(self._pen.value(down=False) - self._pen.value(down=True)))

    def _higher(self, *heights_mm: float) -> float:
        return max(heights_mm, key=lambda height_mm: self._sense * height_mm)
