"""A machine at the end of a port: the loop that carries bytes to and from its protocol, and what it can be asked."""

from collections.abc import Callable
from typing import Any

from trochplot.controllers.identify import refuse_other
from trochplot.controllers.pose import assumed_pose, start_afresh
from trochplot.controllers.program import Program
from trochplot.controllers.registry import encode
from trochplot.controllers.script import Script
from trochplot.controllers.session import Session, Trust
from trochplot.controllers.settings import fitted
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError
from trochplot.job.port import Port
from trochplot.job.signals import signals_calling
from trochplot.machine.profile import Machine
from trochplot.motion.travel import journey

_THERE_STEPS = 0.1
_TELLING_BYTES = 400  # a board shows within so many what it is


class Connection:
    def __init__(self, port: Port, session: Session[Any], on_notice: Callable[[str], None]) -> None:
        self.port, self.session, self.tell = port, session, on_notice
        self.on_turn: Callable[[], None] = lambda: None  # called before the board is sent anything more
        self.was_interrupted = False
        self.caught_signal: int | None = None
        self._received = b""

    @property
    def machine(self) -> Machine:
        """Once connected, as far as the board allows it."""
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
        session.machine, warnings = fitted(session.machine, session.settings)
        for warning in warnings if warn else []:
            self.tell(warning)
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
            raise MachineError(f"{self.session.doubt}; {start_afresh(self.machine)}.")

    def home(self) -> None:
        self.tell("Homing.")
        self.do(self.session.home())

    def go_to(self, motors_mm: Floats) -> None:
        """With the pen up."""
        self.run(encode(journey(self.machine, self.session.position_mm, motors_mm)))

    def approach(self, program: Program) -> None:
        if self.session.gap_mm(program.start_mm) > _THERE_STEPS * self.machine.step_mm:
            self.go_to(program.start_mm)

    def run(self, program: Program, on_progress: Callable[[float], None] | None = None) -> None:
        """Returns once the machine rests at its end. on_progress gets the seconds of it that are drawn."""
        self.session.check(program)
        self.do(self.session.run(program), on_progress)

    def draw(self, program: Program, on_progress: Callable[[float], None] | None = None) -> None:
        """From wherever the machine is, and with no journal."""
        self.get_ready()
        self.session.check(program)
        self.approach(program)
        self.run(program, on_progress)

    def do(self, script: Script[None], on_progress: Callable[[float], None] | None = None) -> None:
        """For one of the session's exchanges that may move the machine."""
        with signals_calling(self.interrupt):
            self._converse(script, on_progress)

    def interrupt(self, by_signal: int | None = None) -> None:
        """Stops whatever is running, and the job with it."""
        self.was_interrupted, self.caught_signal = True, by_signal or self.caught_signal
        self.session.cancel()

    def _converse(self, script: Script[None], on_progress: Callable[[float], None] | None = None) -> None:
        session, port, reported_s = self.session, self.port, 0.0
        broken: Exception | None = None
        session.begin(script)
        self._received = port.read(wait=False)
        try:
            while session.busy:
                outgoing = session.step(self._received, port.now_s())
                try:
                    self.on_turn()
                    while session.notices:
                        self.tell(session.notices.pop(0))
                    if on_progress and session.drawn_s != reported_s:
                        on_progress(reported_s := session.drawn_s)
                except Exception as error:  # a closed terminal must not leave the pen on the paper
                    broken = broken or error
                    session.cancel()
                port.write(outgoing)
                self._received = port.read() if session.busy else b""
        finally:
            if broken:
                raise broken
