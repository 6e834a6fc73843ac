"""The public view of a machine, its paper and its port."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

from numpy.typing import NDArray

from trochplot.api.caller import LOG, Caller, stop
from trochplot.api.picture import PathLike, Picture
from trochplot.api.source import Length, Source
from trochplot.app import plotting
from trochplot.app.prepared import PreparedDrawing, Request
from trochplot.app.setup import Setup
from trochplot.core.errors import in_python
from trochplot.core.extras import requires_extra
from trochplot.core.units import read_string
from trochplot.job.ports import SIMULATED, is_simulated
from trochplot.render import table


class Plotter:
    """A machine and its paper. Making one reads the profile; only draw and resume open the port.

    machine is a built-in profile's name or a file, and by default your saved profile, else reference. port is a serial
    device, a pyserial URL or "auto", and by default the simulator. The others are the options of `trochplot draw`.
    """

    __slots__ = "_port", "_setup", "_title"  # so that `plotter.port = ...` fails, and is not ignored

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
        given = {
            "machine": machine,
            "arms_mm": arms_mm,
            "paper": paper,
            "pen_speed_mm_s": pen_speed_mm_s,
            "tolerance_mm": tolerance_mm,
            "marks": marks,
        }
        self._setup, self._port = Setup.read(given), SIMULATED if port is None else read_string(port, "port")
        if not is_simulated(self._port):
            self._setup.require_chosen_profile()
        sheet, name = self._setup.orientations[0].sheet, "the default profile" if machine is None else machine
        self._title = f"{name}, {sheet.width_mm:g} × {sheet.height_mm:g} mm, on {self._port}"

    def __repr__(self) -> str:
        return f"<trochplot.Plotter: {self._title}>"

    def preview(self, source: Source) -> Picture:
        """The exact drawing on its sheet."""
        return Picture(self._prepared(source, to_draw=False).preview)

    def estimate_s(self, source: Source) -> float:
        """How long draw would take, without the changes of pen."""
        return self._prepared(source).job_spec().duration_s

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
            return Picture(plotting.plot(self._prepared(source), self._port, caller))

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
        """Make a running draw or resume lift the pen and raise Interrupted. It is for any thread, and does not wait."""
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
        """What `trochplot verify --json` prints, best for a sheet with marks=True. report names an .html file."""
        with requires_extra("scan"):
            from trochplot.app.verifying import ScanSpec, Verification
        spec = ScanSpec.read(
            {"tolerance_mm": tolerance_mm, "scan_dpi": scan_dpi, "scale_from": scale_from}, image=Path(image)
        )
        return Verification.of(
            self._request(source), spec, None if report is None else Path(report), in_python
        ).as_data()

    def _request(self, source: Source) -> Request:
        if not isinstance(source, Source):
            raise TypeError(f"Give what curve() or design() returns, not a {type(source).__name__}.")
        return Request(source._spec, self._setup)

    def _prepared(self, source: Source, to_draw: bool = True) -> PreparedDrawing:
        prepared = self._request(source).prepare(to_draw)
        for remark in prepared.remarks:
            LOG.warning(remark)
        return prepared

    def _set_up(self, source: Source) -> PreparedDrawing:
        """The prepared drawing, with a warning if it holds only with a rig's arms at certain lengths."""
        prepared = self._prepared(source)
        if prepared.arms_advice:
            LOG.warning(prepared.arms_advice)
        return prepared
