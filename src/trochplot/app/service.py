"""The one way to run a plotter: commands go in as calls, and events come out to an Operator."""

import numpy as np

from trochplot.controllers.registry import encode, session_for
from trochplot.controllers.session import Notice, Trust, Turn
from trochplot.core.errors import TrochplotError
from trochplot.job import journal_store, recovery
from trochplot.job.connection import Connection
from trochplot.job.job import Job
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal, noted
from trochplot.job.manual_control import ManualControl
from trochplot.job.operator import Operator
from trochplot.job.port import Port
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine
from trochplot.motion.plan import Plan

_ORIGIN_MM = np.zeros((2, 1))
_SAME_MM = 0.1


class Service:
    """A machine on an open port. Each command returns once the machine rests, and after a failure its pen is up.

    Once a command has been interrupted, it takes a new Service to go on.
    """

    def __init__(self, port: Port, machine: Machine, operator: Operator) -> None:
        self.operator, self.session = operator, session_for(machine)
        self.connection = Connection(port, self.session, operator.warn)
        self.session.add_listener(self._on_event)

    @property
    def machine(self) -> Machine:
        """The profile; once connected, cut down to what the board allows."""
        return self.session.machine

    @property
    def is_placed(self) -> bool:
        """Whether the board knows where the pen is."""
        return self.session.trust == Trust.KNOWN

    @property
    def is_on_origin(self) -> bool:
        return self.is_placed and self.session.gap_mm(_ORIGIN_MM) < _SAME_MM

    @property
    def rests_on_paper(self) -> bool:
        """Whether a Z pen is away from its up height, as it is once a person has put it on the origin."""
        pen = self.machine.pen
        return self.is_placed and isinstance(pen, ZLift) and abs(self.session.pen_value - pen.up_mm) > _SAME_MM

    def begin(self, title: str, spec: JobSpec, profile: Machine) -> tuple[Journal, JobSpec]:
        """Plans a new job for the connected board and writes its journal. Returns that, and the job that it holds."""
        spec = spec.on(self.machine).as_drawn()
        return Journal.start(title, self.connection.port.name, profile, spec, self.operator.warn), spec

    def recover(self, journal: Journal, spec: JobSpec | None, at_origin: bool) -> None:
        """Connects for an unfinished job, whose journal must be kept, and finds out where the pen is."""
        recovery.recover(self.connection, spec, journal, self.operator, at_origin)

    def draw(self, journal: Journal, spec: JobSpec) -> None:
        """Draws what a kept journal has not got yet, and parks. The journal is left for the caller to discard."""
        Job(self.connection, spec, journal, self.operator).draw()

    def finish(self, journal: Journal, spec: JobSpec) -> None:
        """Takes the machine from any other unfinished job, draws to the end, and discards the journal."""
        keeps_position = self.is_placed and not journal.progress.lost
        placed = journal_store.overtake(journal)
        journal.save(urgent=True, overtaken=False)
        self.draw(journal, spec)
        journal.discard()
        if keeps_position:
            journal_store.hand_back(journal.header.port, placed)

    def abandon(self, journal: Journal) -> None:
        """Parks the machine, and only then discards the kept journal that says where it was."""
        try:
            self.connection.get_ready()
            self.connection.go_to(_ORIGIN_MM)
        except TrochplotError:
            if not self.is_placed:
                journal.save(urgent=True, lost=True)
            elif self.session.is_settled:
                self.note_place(journal)
            raise
        journal.discard()

    def note_place(self, journal: Journal) -> None:
        """Tells a kept journal where the motors are, so that the next connection finds them where it expects."""
        session = self.session
        place = {"lost": False, "by_hand_mm": None, "rest_mm": noted(session.position_mm), "zero_mm": session.zero_mm}
        if self.is_placed and any(getattr(journal.progress, name) != value for name, value in place.items()):
            journal.save(True, **place)

    def set_origin(self) -> None:
        """Takes the pen's place, at its Z0 height, for the origin."""
        self.connection.do(self.session.set_origin())

    def lift_pen(self) -> None:
        self.connection.do(self.session.move_pen(self.machine.pen.value(down=False)))

    def run(self, plan: Plan) -> None:
        """Carries out a plan that starts where the motors are, with no journal."""
        self.connection.run(encode(plan))

    def manual_control(self) -> ManualControl:
        return ManualControl(self.connection)

    def _on_event(self, event: Notice | Turn) -> None:
        if isinstance(event, Turn):  # notices reach the operator through the connection
            self.operator.notify(event)
            if self.operator.wants_stop() and not self.connection.was_interrupted:
                self.connection.interrupt()
