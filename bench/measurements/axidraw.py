"""trochplot beside AxiDraw's own software, both drawing on the simulated EiBotBoard."""

import importlib.util
import itertools
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from bench.harness.curves import SIX
from bench.harness.ebb import RecordingBoard
from bench.harness.judge import densely, gap_mm
from bench.report import Report
from trochplot.app.prepared import Request, read_request
from trochplot.app.setup import Setup
from trochplot.app.sheets import AtlasSpec
from trochplot.controllers.registry import session_for
from trochplot.core.errors import worded
from trochplot.drawing.drawing import Drawing
from trochplot.geometry.curves.curve import flattened
from trochplot.job.connection import Connection
from trochplot.job.job_spec import JobSpec
from trochplot.job.manual_control import ManualControl
from trochplot.job.port import Port
from trochplot.machine.catalogue import load_machine
from trochplot.sim.protocol_sim import connected_to

_ATLAS = "atlas epi 7/2"
_CURVES = {str(curve): curve for curve in (SIX[0], SIX[2], SIX[4], SIX[5])}
_SVG_TOLERANCE_MM, _SPACING_MM = 0.005, 0.005
_TWO_STEPS_MM = 0.025
_ON_ITS_SVG_MM = 0.2  # the vendor's software joins strokes whose ends are within 0.15 mm
_LIFTS = {"axidraw": 1, "axidraw-brushless": 3}  # with the vendor's number for each
_TURNS = "ours", "pen down", "16x", "8x", "ours", "8x", "pen down", "8x", "16x", "ours", "16x"


class _Figures(NamedTuple):
    commanded_s: float
    job_s: float
    peak_mm_s2: float
    travel_peak_mm_s2: float
    deviation_mm: float


def axidraw(vendor: Path, report: Report) -> None:
    """Compares the two programs' times, accelerations and ink. vendor is a checkout of evil-mad/axidraw."""
    names, rows = [*_CURVES, _ATLAS], []
    with ProcessPoolExecutor() as pool:
        for name, (theirs, ours) in zip(names, pool.map(_both, itertools.repeat(vendor), names), strict=True):
            forms = zip(theirs, ours, (".2f", ".2f", ",.0f", ",.0f", ".3f"), strict=True)
            rows.append([f"`{name}`", *(f"{other:{form}} / {own:{form}}" for other, own, form in forms)])
            for what in "commanded_s", "job_s", "peak_mm_s2", "travel_peak_mm_s2":
                report.at_most(f"{name} on an AxiDraw: {what}", getattr(ours, what), getattr(theirs, what))
            report.at_most(f"{name} on an AxiDraw: deviation", ours.deviation_mm, _TWO_STEPS_MM)
            report.at_most(f"{name} by the vendor's software: deviation", theirs.deviation_mm, _ON_ITS_SVG_MM)
    heads = "Commanded, s", "On the board, s", "Peak drawing, mm/s²", "Peak travelling, mm/s²", "Deviation, mm"
    report.table("AxiDraw's software / trochplot", ["Drawing", *heads], rows)

    rows = []
    for profile, generation in itertools.product(_LIFTS, (2, 3)):
        theirs_mm, ours_mm = _in_turns(vendor, profile, generation)
        rows.append([f"`{profile}`", generation, f"{theirs_mm:.3f} / {ours_mm:.3f}"])
        report.at_most(f"{profile}, firmware {generation}, in turns: the vendor's deviation", theirs_mm, _ON_ITS_SVG_MM)
        report.at_most(f"{profile}, firmware {generation}, in turns: our deviation", ours_mm, _TWO_STEPS_MM)
    report.table("In turns on one board", ["Profile", "Firmware", "Deviation, mm"], rows)


def _both(vendor: Path, name: str) -> list[_Figures]:
    if name == _ATLAS:
        drawing = Request(AtlasSpec.of("epi", "7/2"), Setup.read({"machine": "axidraw"})).prepare().drawing
    else:
        kind, ratio, _, pen, _, size = _CURVES[name].words
        drawing = read_request((kind, ratio), pen=pen, size_mm=size, machine="axidraw").prepare().drawing
    figures = []
    for draw in lambda board: _vendor_draws(vendor, board, drawing), lambda board: _we_draw(board, drawing):
        draw(board := RecordingBoard(load_machine("axidraw")))
        peaks = board.peak_mm_s2(pen_down=True), board.peak_mm_s2(pen_down=False)
        figures.append(_Figures(board.commanded_s, board.job_s, *peaks, _deviation_mm(board, drawing)))
    return figures


def _in_turns(vendor: Path, profile: str, generation: int) -> tuple[float, float]:
    """The worst deviation of the vendor's sheets and of ours. A dragged pen or a wrong step size would show in it."""
    drawing = read_request(("hypo", "5/2"), size_mm="40", machine=profile).prepare().drawing
    board = RecordingBoard(load_machine(profile).with_value("controller.generation", generation))
    theirs_mm, ours_mm = [], []
    for turn in _TURNS:
        board.carriage.change_sheet()
        if turn == "pen down":
            with ManualControl(_connected(board)) as manual:
                manual.move_pen(board.machine.pen.value(down=True))
        elif turn == "ours":
            _we_draw(board, drawing)
            ours_mm.append(_deviation_mm(board, drawing))
        else:
            _vendor_draws(vendor, board, drawing, resolution=1 if turn == "16x" else 2, penlift=_LIFTS[profile])
            theirs_mm.append(_deviation_mm(board, drawing))
    return max(theirs_mm), max(ours_mm)


def _connected(board: RecordingBoard) -> Connection:
    connection = Connection(Port(connected_to(board)), session_for(board.machine), lambda words: print(worded(words)))
    connection.connect()
    return connection


def _we_draw(board: RecordingBoard, drawing: Drawing) -> None:
    connection = _connected(board)
    connection.get_ready()
    board.played.clear()
    connection.draw(JobSpec(drawing, board.machine).part(0).program)


def _vendor_draws(vendor: Path, board: RecordingBoard, drawing: Drawing, **options: int) -> None:
    """Draws by the vendor's Python API, with its default options but for those given, on the board's clock."""
    program, port = _vendors_class(vendor)(), connected_to(board)
    port.timeout = 1.0
    program.plot_setup(_svg(drawing))
    vars(program.options).update(port=port, **options)
    with patch("time.time", lambda: board.now_s), patch("time.sleep", lambda seconds: board.run(board.now_s + seconds)):
        program.plot_run()
    board.run(board.now_s + 10)


@cache
def _vendors_class(vendor: Path) -> Callable[[], Any]:
    """Imports the vendor's AxiDraw class. The driver's folder gets the package name that its build gives it."""
    spec = importlib.util.spec_from_file_location("axidrawinternal", vendor / "inkscape driver" / "__init__.py")
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(vendor / "cli"))
    return importlib.import_module("pyaxidraw.axidraw").AxiDraw


def _svg(drawing: Drawing) -> str:
    """The drawing as an SVG with the same strokes in order, from the paper's top left corner, where the pen parks."""
    width_mm, height_mm = drawing.sheet.width_mm, drawing.sheet.height_mm
    strokes = (flattened(curve, _SVG_TOLERANCE_MM) for curve in drawing.curves)
    points = (" ".join(f"{z.real:.4f},{height_mm - z.imag:.4f}" for z in stroke) for stroke in strokes)
    size = f'width="{width_mm}mm" height="{height_mm}mm" viewBox="0 0 {width_mm} {height_mm}"'
    body = "".join(f'<polyline points="{one}" fill="none" stroke="black"/>' for one in points)
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>'


def _deviation_mm(board: RecordingBoard, drawing: Drawing) -> float:
    """The largest distance between ink and drawing, without the dot that a pen leaves where it is parked."""
    parked_mm = board.machine.pen_at(np.zeros((2, 1)))[0]
    ink = [stroke for stroke in board.carriage.ink().strokes if np.abs(stroke - parked_mm).max() > _ON_ITS_SVG_MM]
    return gap_mm(_dense(ink), _dense([flattened(curve, 0.0005) for curve in drawing.curves])) if ink else np.inf


def _dense(strokes: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([densely(stroke, _SPACING_MM) for stroke in strokes])
