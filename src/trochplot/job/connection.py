"""The loop that carries bytes between a port and a controller's session."""

from collections.abc import Callable
from typing import Any

from trochplot.controllers.identify import refuse_other
from trochplot.controllers.pose import assumed_pose, start_afresh
from trochplot.controllers.program import Program
from trochplot.controllers.registry import encode
from trochplot.controllers.script import Script
from trochplot.controllers.session import Notice, Session, Trust
from trochplot.controllers.settings import fitted
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError, Words
from trochplot.job.port import Port
from trochplot.job.signals import signals_calling
from trochplot.machine.profile import Machine
from trochplot.motion.travel import journey

_THERE_STEPS = 0.1
_TELLING_BYTES = 400  # a board shows within so many what it is


class Connection:
    """A session with a board on an open port. Each method runs an exchange to its end."""

    def __init__(self, port: Port, session: Session[Any], on_notice: Callable[[Words], None]) -> None:
        self.port, self.session, self._tell = port, session, on_notice
        session.add_listener(lambda event: on_notice(event.words) if isinstance(event, Notice) else None)
        self.was_interrupted = False
        self.caught_signal: int | None = None
        self._received = b""

    @property
    def machine(self) -> Machine:
        """The profile; once connected, cut down to what the board allows."""
        return self.session.machine

    def connect(
        self, take_over: bool = False, zero_mm: tuple[float, ...] | None = None, warn: bool = True
    ) -> str | None:
        """Checks the board without moving it. Returns the pose that a job would assume, if the board cannot know.

        warn says whether to tell how the board's settings differ from the profile.
        """
        session = self.session

        def script() -> Script[None]:
            heard = b""
            for _ in session.connect(take_over, zero_mm):
                yield
                if self._received and len(heard) < _TELLING_BYTES:
                    refuse_other(session.machine.controller.firmware, heard := heard + self._received)

        self._converse(script())
        machine, warnings = fitted(session.machine, session.settings)
        session.use(machine)
        for warning in warnings if warn else []:
            self._tell(warning)
        return assumed_pose(session)

    def get_ready(self) -> None:
        """Homes a board that needs it. One that cannot home, and has just reset, is taken at its word."""
        self.require_usable()
        if self.session.trust == Trust.KNOWN:
            return
        if self.machine.controller.homing:
            self.home()
        else:
            self.do(self.session.accept())

    def require_usable(self) -> None:
        if self.session.trust == Trust.LOST and not self.machine.controller.homing:
            raise MachineError(self.session.doubt, start_afresh(self.machine), code="position-lost")

    def home(self) -> None:
        self._tell("Homing.")
        self.do(self.session.home())

    def go_to(self, motors_mm: Floats) -> None:
        """Travels to a position with the pen up."""
        self.run(encode(journey(self.machine, self.session.position_mm, motors_mm)))

    def approach(self, program: Program) -> None:
        if self.session.gap_mm(program.start_mm) > _THERE_STEPS * self.machine.step_mm:
            self.go_to(program.start_mm)

    def run(self, program: Program) -> None:
        """Runs a program until the machine rests at its end."""
        self.session.check(program)
        self.do(self.session.run(program))

    def draw(self, program: Program) -> None:
        """Runs a program from wherever the machine is, with no journal."""
        self.get_ready()
        self.session.check(program)
        self.approach(program)
        self.run(program)

    def do(self, script: Script[None]) -> None:
        """Runs an exchange that may move the machine, with signals turned into a request to stop."""
        with signals_calling(self.interrupt):
            self._converse(script)

    def interrupt(self, by_signal: int | None = None) -> None:
        """Stops whatever is running, and the job with it."""
        self.was_interrupted, self.caught_signal = True, by_signal or self.caught_signal
        self.session.cancel()

    def _converse(self, script: Script[None]) -> None:
        session, port = self.session, self.port
        broken: Exception | None = None
        session.begin(script)
        self._received = port.read(wait=False)
        try:
            while session.busy:
                outgoing = session.step(self._received, port.now_s())
                try:
                    session.tell_listeners()
                except Exception as error:  # a closed terminal must not leave the pen on the paper
                    broken = broken or error
                    session.cancel()
                port.write(outgoing)
                self._received = port.read() if session.busy else b""
        finally:
            if broken:
                raise broken
