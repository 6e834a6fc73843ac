"""The public view of a machine, its paper and its port."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal, get_args

from numpy.typing import NDArray

from trochplot.api.caller import LOG, Caller, stop
from trochplot.api.picture import Picture
from trochplot.api.source import Source
from trochplot.api.values import Length, PathLike, number, pair, word, word_or_none
from trochplot.app import plotting
from trochplot.app.prepared import PreparedDrawing
from trochplot.app.setup import Setup
from trochplot.app.source import SourceRequest
from trochplot.core.errors import InputError, one_of, quoted
from trochplot.core.extras import needing
from trochplot.job.ports import SIMULATED, is_simulated
from trochplot.render import table


class Plotter:
    """A machine and its paper. Making one reads the profile; only draw and resume open the port.

    machine is a built-in profile's name or a file, and by default your saved profile, else reference. port is a serial
    device, a pyserial URL or "auto", and by default the simulator. The others are the options of `trochplot draw`.
    """

    __slots__ = "_marks", "_port", "_setup", "_sheet"  # so that `plotter.port = ...` fails, and is not ignored

    def __init__(
        self,
        machine: PathLike | None = None,
        *,
        port: PathLike | None = None,
        paper: str | Sequence[Length] | None = None,
        arms_mm: Sequence[Length] | None = None,
        pen_speed_mm_s: float | None = None,
        tolerance_mm: Length | None = None,
        marks: bool = False,
    ) -> None:
        setup = Setup(
            machine_name=word_or_none(machine),
            arms=pair(arms_mm),
            paper=pair(paper, "x"),
            pen_speed=number(pen_speed_mm_s),
            tolerance=number(tolerance_mm),
        )
        self._port, self._marks = SIMULATED if port is None else word(port), marks
        if not is_simulated(self._port):
            setup.require_chosen_profile()
        self._setup, self._sheet = replace(setup, profile=setup.written_machine), setup.orientations[0].sheet

    def __repr__(self) -> str:
        paper = f"{self._sheet.width_mm:g} × {self._sheet.height_mm:g} mm"
        return f"<trochplot.Plotter: {self._setup.machine_name or 'the default profile'}, {paper}, on {self._port}>"

    def preview(self, source: Source) -> Picture:
        """The exact drawing on its sheet."""
        return Picture(self._work(source, to_draw=False).preview)

    def estimate_s(self, source: Source) -> float:
        """How long draw would take, without the changes of pen."""
        return self._work(source).job_spec().duration_s

    def plan(self, source: Source, *, interval_s: float = 0.005) -> dict[str, NDArray[Any]]:
        """The timed toolpath, as an array for each column of `trochplot plan`."""
        return table.arrays(self._set_up(source).plan(), interval_s)

    def gcode(self, source: Source) -> str:
        """What `trochplot gcode` writes, for a machine with Grbl or Marlin."""
        return b"".join(self._set_up(source).gcode().as_bytes()).decode()

    def draw(
        self,
        source: Source,
        *,
        confirm: Callable[[str], bool] | None = None,
        progress: Callable[[float, float], object] | None = None,
    ) -> Picture:
        """Draw, and return what the simulator makes of the same bytes. After any failure, resume finishes the sheet.

        confirm gets each question that needs a person, like whether the next pen is in. Without it the job goes ahead
        as with --yes, and stops with a MachineError at a change of pen. progress gets the seconds that this pen has
        drawn, and its total. It must return quickly; if it raises, the job stops with the pen up.
        """
        with (caller := Caller(self, confirm, progress)).running():
            return Picture(plotting.plot(self._work(source), self._port, caller))

    def resume(
        self,
        job: int | None = None,
        *,
        at_origin: bool = False,
        confirm: Callable[[str], bool] | None = None,
        progress: Callable[[float, float], object] | None = None,
    ) -> Picture:
        """Finish the last job on this port, or the one of that number, with the profile and options that it had.

        at_origin says that you have put the pen on the origin, at its Z0 height.
        """
        with (caller := Caller(self, confirm, progress)).running():
            journal = plotting.journal_to_resume(job, self._port)
            return Picture(plotting.resume(journal, self._port, at_origin, caller))

    def stop(self) -> None:
        """From any thread: make a running draw or resume lift the pen and raise Interrupted. This does not wait."""
        stop(self)

    def verify(
        self,
        image: PathLike,
        source: Source,
        *,
        tolerance_mm: Length = 0.3,
        scan_dpi: float | None = None,
        scale_from: Literal["resolution", "edges", "none"] | None = None,
        report: PathLike | None = None,
    ) -> dict[str, Any]:
        """What `trochplot verify --json` prints, for a sheet drawn with marks=True. report names an .html file."""
        with needing("scan"):
            from trochplot.app.verifying import Verification
            from trochplot.scan.imaging.reference import Reference

        if scale_from not in (None, *(references := get_args(Reference))):
            raise InputError(f"scale_from cannot be {quoted(word(scale_from))}; use {one_of(references)}.")
        options = str(number(tolerance_mm)), number(scan_dpi), scale_from, None if report is None else Path(report)
        return Verification.of(self._request(source), Path(image), *options).as_data()

    def _request(self, source: Source) -> SourceRequest:
        if not isinstance(source, Source):
            raise TypeError(f"Give what curve() or design() returns, not a {type(source).__name__}.")
        setup = {field.name: getattr(self._setup, field.name) for field in fields(Setup)}
        return replace(source._request, marks=self._marks, **setup)

    def _work(self, source: Source, to_draw: bool = True) -> PreparedDrawing:
        prepared = self._request(source).prepare(to_draw)
        for remark in prepared.remarks:
            LOG.warning(remark)
        return prepared

    def _set_up(self, source: Source) -> PreparedDrawing:
        """For what holds only with a rig's arms at certain lengths."""
        prepared = self._work(source)
        if prepared.arms_advice:
            LOG.warning(prepared.arms_advice)
        return prepared
