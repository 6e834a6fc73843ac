"""A job being drawn on a plotter, with a journal. It can pause, and go on after any failure."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from trochplot.controllers.session import Trust, Turn
from trochplot.core.errors import Interrupted, MachineError, TrochplotError
from trochplot.core.ink import Pen
from trochplot.job.connection import Connection
from trochplot.job.job_spec import JobSpec, Part
from trochplot.job.journal import Journal, noted
from trochplot.job.operator import Drawn, Operator, Started, Stopped
from trochplot.job.recovery import point_at
from trochplot.motion.checkpoint import Checkpoint, checkpoint_at, passing_s

_SAVE_S = 0.2
_SPARE_S = 0.5  # noted beyond what is sent, so that not every line needs a save


def take_pen(connection: Connection, operator: Operator, pens: list[Pen], layer: int, must_ask: bool) -> None:
    """Has a layer's pen put in. A simulated board does that by itself."""
    pen = pens[layer]
    if len(pens) > 1:
        operator.tell(f"Pen {layer + 1} of {len(pens)}: {pen.name}, {pen.width_mm:g} mm.")
    if connection.port.fit_pen:
        connection.port.fit_pen(pen)
    elif must_ask:
        operator.put_in(pen)


class Job:
    """One run at what a journal has not got yet. The board must be connected, and the journal kept."""

    def __init__(self, connection: Connection, spec: JobSpec, journal: Journal, operator: Operator) -> None:
        self._connection, self._session, self._journal = connection, connection.session, journal
        self._spec, self._operator = spec.on(connection.machine), operator
        self._running: Part | None = None
        self._saved_s = self._horizon_s = 0.0

    def draw(self) -> None:
        """Draws to the end. It leaves the journal, for a caller who has to note elsewhere that the job is done."""
        spec, journal = self._spec, self._journal
        parts = spec.parts(journal.progress.layer, journal.progress.checkpoint)  # all are planned before the first move
        with self._at_each_turn(self._record):
            if self._session.trust != Trust.KNOWN:
                journal.save(urgent=True, lost=True)
            self._connection.get_ready()
            journal.save(urgent=True, lost=False, zero_mm=self._session.zero_mm)
            for part in parts:
                self._session.check(part.program)
            for layer in range(journal.progress.layer, len(spec.pens)):
                if journal.progress.pen_change != "none":
                    self._change_pen(layer)
                while not self._draw_until_paused(layer):
                    self._operator.wait_to_go_on()
                if layer + 1 < len(spec.pens):
                    self._save_place(layer + 1, Checkpoint(), pen_change="due", point_mm=None)

    def _change_pen(self, layer: int) -> None:
        """Asks for the next pen, unless an earlier run that had nobody to ask has said to put it in."""
        must_ask = self._operator.is_there or self._journal.progress.pen_change != "asked"
        try:
            take_pen(self._connection, self._operator, self._spec.pens, layer, must_ask)
        except MachineError:  # whereas if the person breaks off at the question, the change stays due
            self._journal.save(urgent=True, pen_change="asked")
            raise

    def _draw_until_paused(self, layer: int) -> bool:
        """Draws a pen's part, and returns whether it is finished."""
        connection, session, operator = self._connection, self._session, self._operator
        part, is_paused = self._spec.part(layer, self._journal.progress.checkpoint), False
        left = part.plan.duration_s / self._spec.plan(layer).duration_s
        done_s = max(1 / (left or 1) - 1, 0) * part.program.duration_s
        total_s = done_s + part.program.duration_s
        self._journal.save(urgent=True, rest_mm=None, by_hand_mm=None, ahead_s=0.0, pen_is_up=False, pen_change="none")

        def watch() -> None:
            nonlocal is_paused
            operator.notify(Drawn(done_s + (session.drawn_s if self._running else 0), total_s))
            if operator.wants_pause() and not is_paused:
                is_paused = True
                session.cancel()

        try:
            operator.notify(Started(total_s))
            with self._at_each_turn(watch):
                connection.approach(part.program)
                session.clear_progress()
                self._running, self._horizon_s = part, 0.0
                connection.run(part.program)
        except TrochplotError as failure:
            self._record_stop()
            can_wait = session.is_settled and session.trust == Trust.KNOWN and not connection.was_interrupted
            if is_paused and isinstance(failure, Interrupted) and can_wait:
                return False
            raise
        finally:
            self._running = None
            operator.notify(Stopped())
        (session.cancel if connection.was_interrupted else session.withdraw_cancel)()  # a pause that came too late
        return True

    @contextmanager
    def _at_each_turn(self, call: Callable[[], None]) -> Iterator[None]:
        remove = self._session.add_listener(lambda event: call() if isinstance(event, Turn) else None)
        try:
            yield
        finally:
            remove()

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
        """Saves where the motors came to rest, which tells just how far the ink goes."""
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
        plan, point_mm = part.plan, None
        if (place := checkpoint_at(plan, plan_s)).parameter:
            point = point_at(plan.strokes[place.curve - plan.curves_done].curve, place.parameter)
            point_mm = round(point.real, 3), round(point.imag, 3)
        layer, left_s = self._journal.progress.layer, plan.duration_s - plan_s
        self._save_place(layer, place, left_s, ahead_s=round(ahead_s, 3), point_mm=point_mm)

    def _save_place(self, layer: int, checkpoint: Checkpoint, left_s: float | None = None, **more: object) -> None:
        """Saves a place in a layer. With no time left given, its pen has not begun, and the machine is parked."""
        lengths_mm, session = self._spec.lengths_mm, self._session
        share = 0.0 if left_s is None else max(1 - left_s / self._spec.plan(layer).duration_s, 0)
        percent = round(100 * (sum(lengths_mm[:layer]) + share * lengths_mm[layer]) / (sum(lengths_mm) or 1), 1)
        if left_s is None:
            more |= {"rest_mm": noted(session.position_mm), "ahead_s": 0.0, "pen_is_up": True}
        place = {"layer": layer, "curve": checkpoint.curve, "parameter": checkpoint.parameter, "percent": percent}
        self._journal.save(left_s is None, zero_mm=session.zero_mm, **place, **more)
