"""An order being drawn on a plotter, with a journal. It can pause, and go on after any failure."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from trochplot.controllers.session import Trust
from trochplot.core.errors import Interrupted, MachineError, TrochplotError
from trochplot.core.ink import Pen
from trochplot.job.connection import Connection
from trochplot.job.job_spec import JobSpec, Part
from trochplot.job.journal import Journal, noted
from trochplot.motion.checkpoint import Checkpoint, checkpoint_at, passing_s

_SAVE_S = 0.2
_SPARE_S = 0.5  # noted beyond what is sent, so that not every line needs a save


class Operator(Protocol):
    """Whoever stands at the machine. Where a person is needed and there is none, a method raises."""

    def change_pen(self, pen: Pen, was_asked: bool) -> None:
        """Returns once that pen is in. was_asked says that an earlier run had nobody to ask, and said to put it in."""

    def watching(self, total_s: float) -> AbstractContextManager[Callable[[float], bool]]:
        """Gives a function that takes the seconds drawn, and says whether a pause is wanted."""

    def wait_to_go_on(self) -> None: ...

    def place_pen(self, connection: Connection) -> None:
        """Returns once the pen is on the origin, at its Z0 height."""


class Job:
    def __init__(self, connection: Connection, spec: JobSpec, journal: Journal, operator: Operator) -> None:
        """The plotter must be connected, and the journal kept."""
        self._connection, self._session, self._journal, self._operator = (
            connection,
            connection.session,
            journal,
            operator,
        )
        self._spec = spec.on(connection.machine)
        self._running: Part | None = None
        self._saved_s = self._horizon_s = 0.0

    def finish(self) -> None:
        """Draws what the journal has not got, and then discards it."""
        self.draw()
        self._journal.discard()

    def draw(self) -> None:
        """Leaves the journal, for a caller who has to note elsewhere that the job is done."""
        spec, journal, connection = self._spec, self._journal, self._connection
        parts = spec.parts(journal.progress.pen, journal.progress.checkpoint)  # all are planned before the first move
        with self._recording():
            if self._session.trust != Trust.KNOWN:
                journal.save(urgent=True, lost=True)
            connection.get_ready()
            journal.save(urgent=True, lost=False, zero_mm=self._session.zero_mm)
            for part in parts:
                self._session.check(part.program)
            for pen in range(journal.progress.pen, len(spec.pens)):
                if journal.progress.pen_change != "none":
                    self._change_pen(spec.pens[pen])
                while not self._draw_until_paused(pen):
                    self._operator.wait_to_go_on()
                if pen + 1 < len(spec.pens):
                    self._save_place(pen + 1, Checkpoint(), pen_change="due", point_mm=None)

    def _change_pen(self, pen: Pen) -> None:
        """Asks for the next pen. If the person breaks off at the question, the change stays due."""
        try:
            self._operator.change_pen(pen, was_asked=self._journal.progress.pen_change == "asked")
        except MachineError:
            self._journal.save(urgent=True, pen_change="asked")
            raise

    def _draw_until_paused(self, pen: int) -> bool:
        """Whether the pen's part is finished."""
        connection, session, journal = self._connection, self._session, self._journal
        part, is_paused = self._spec.part(pen, journal.progress.checkpoint), False
        left = part.plan.duration_s / self._spec.plan(pen).duration_s
        done_s = max(1 / (left or 1) - 1, 0) * part.program.duration_s
        journal.save(urgent=True, rest_mm=None, by_hand_mm=None, ahead_s=0.0, pen_is_up=False, pen_change="none")
        recording = connection.on_turn
        with self._operator.watching(done_s + part.program.duration_s) as watch:

            def on_turn() -> None:
                nonlocal is_paused
                recording()
                if watch(done_s + (session.drawn_s if self._running else 0)) and not is_paused:
                    is_paused = True
                    session.cancel()

            connection.on_turn = on_turn
            try:
                connection.approach(part.program)
                session.drawn_s = session.sent_s = self._horizon_s = 0.0
                self._running = part
                connection.run(part.program)
            except TrochplotError as failure:
                self._record_stop()
                can_wait = session.is_settled and session.trust == Trust.KNOWN and not connection.was_interrupted
                if is_paused and isinstance(failure, Interrupted) and can_wait:
                    return False
                raise
            finally:
                connection.on_turn, self._running = recording, None
        session.cancelled = connection.was_interrupted  # a pause that came too late is dropped
        return True

    @contextmanager
    def _recording(self) -> Iterator[None]:
        before = self._connection.on_turn

        def on_turn() -> None:
            self._record()
            before()

        self._connection.on_turn = on_turn
        try:
            yield
        finally:
            self._connection.on_turn = before

    def _record(self) -> None:
        session, journal, part = self._session, self._journal, self._running
        if session.trust == Trust.LOST and not journal.progress.lost:
            journal.save(urgent=True, lost=True)
        if not part or session.is_settled:
            return
        sent_s, now_s = part.program.most_plan_s(session.sent_s), self._connection.port.now_s()
        if sent_s > self._horizon_s or now_s - self._saved_s >= _SAVE_S:
            self._saved_s, self._horizon_s = now_s, sent_s + _SPARE_S
            drawn_s = part.program.least_plan_s(session.drawn_s)
            self._save_time(part, drawn_s, ahead_s=max(self._horizon_s - drawn_s, 0))

    def _record_stop(self) -> None:
        """Where the motors came to rest tells just how far the ink goes."""
        session, part = self._session, self._running
        self._record()
        if part:
            drawn_s, sent_s = part.program.least_plan_s(session.drawn_s), part.program.most_plan_s(session.sent_s)
            if session.is_settled and session.trust == Trust.KNOWN:
                drawn_s = passing_s(part.plan, session.position_mm, drawn_s, sent_s, self._spec.near_mm) or drawn_s
            self._save_time(part, drawn_s, ahead_s=max(sent_s - drawn_s, 0))
        rest_mm = noted(session.position_mm) if session.is_settled else None
        self._journal.save(urgent=True, rest_mm=rest_mm, pen_is_up=session.pen_is_up)

    def _save_time(self, part: Part, plan_s: float, ahead_s: float) -> None:
        pen, later = self._journal.progress.pen, checkpoint_at(part.plan, plan_s)
        point = complex(part.plan.machine.pen_at(part.plan.motion_at(plan_s).value)[0])
        point_mm = (round(point.real, 3), round(point.imag, 3)) if later.parameter else None
        left_s = part.plan.duration_s - plan_s
        self._save_place(pen, later, left_s, ahead_s=round(ahead_s, 3), point_mm=point_mm)

    def _save_place(self, pen: int, checkpoint: Checkpoint, left_s: float | None = None, **more: object) -> None:
        """With no time left given, the pen has not begun, and the machine is parked."""
        spec, session = self._spec, self._session
        lengths_mm = spec.lengths_mm
        share = 0.0 if left_s is None else max(1 - left_s / spec.plan(pen).duration_s, 0)
        percent = round(100 * (sum(lengths_mm[:pen]) + share * lengths_mm[pen]) / (sum(lengths_mm) or 1), 1)
        if left_s is None:
            more |= {"rest_mm": noted(session.position_mm), "ahead_s": 0.0, "pen_is_up": True}
        place = {"pen": pen, "stroke": checkpoint.curve, "along": checkpoint.parameter, "percent": percent}
        self._journal.save(left_s is None, zero_mm=session.zero_mm, **place, **more)
