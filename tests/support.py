"""Builders, strategies and measurements that several test files use."""

import csv
import re
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from bench.harness.cable import Fault, Killed
from bench.harness.judge import densely
from trochplot.cli import main
from trochplot.controllers.grbl.gcode import encode
from trochplot.drawing.figure import Figure
from trochplot.drawing.wheel_series import WheelSeries
from trochplot.geometry.roulettes.gear import Gear, Kind
from trochplot.geometry.roulettes.pen_place import read_pen_place
from trochplot.machine.catalogue import load_machine
from trochplot.machine.profile import Machine
from trochplot.motion.plan import make_plan

DATA = Path(__file__).parent / "data"
PUBLISHED = list(csv.DictReader((DATA / "trochoid-values.csv").read_text().splitlines()))
REFERENCE = load_machine("reference")

# The benchmark curves, with the least time in which the reference machine can draw each. The times come from a
# separate solver that agrees with toppra to 0.1%.
SIX = {
    "hypo 5/1 0.25r 180": 2.79,
    "hypo 7/3 1r 180": 6.96,
    "epi 7/2 transition:2 180": 12.02,
    "hypo 8/3 0.8r 180": 7.58,
    "epi 24/1 2.5r 40": 6.56,
    "hypo 35/12 0.75r 80": 17.62,
}


def gear(text):
    kind, ratio = text.split()
    return Gear(Kind(kind), Fraction(ratio))


def figure_of(rolling, pen="cusp", size_mm=None, turns=None, rotation_deg=0, **options):
    return Figure(WheelSeries(rolling, turns, pen=read_pen_place(pen), rotate_deg=rotation_deg), size_mm, **options)


def figure(text, **options):
    """From 'epi 7/2 0.8r 180'."""
    kind, ratio, pen, size = text.split()
    return figure_of(gear(f"{kind} {ratio}"), pen, float(size), **options)


def plan_for(text, machine=REFERENCE, pen_speed_mm_s=None, **options):
    return make_plan(figure(text, **options).on(machine.sheet), machine, pen_speed_mm_s)


def program_for(text, machine=REFERENCE):
    return encode(plan_for(text, machine))


def altered(name="reference", **changes):
    """A built-in machine with changes like pen__motor__steps_per_mm=400."""
    table = load_machine(name).model_dump()
    for path, value in changes.items():
        *parents, key = path.split("__")
        section = table
        for parent in parents:
            section = section[parent]
        section[key] = value
    return Machine.model_validate(table)


def with_motors(steps_per_mm, speed_mm_s, accel_mm_s2, **changes):
    motor = {"steps_per_mm": steps_per_mm, "max_speed_mm_s": speed_mm_s, "max_accel_mm_s2": accel_mm_s2}
    return altered(motors={"x": motor, "y": motor}, **changes)


MACHINES = {
    **{name: load_machine(name) for name in ("reference", "grbl-z", "grbl-servo", "corexy")},
    "corexy on stock Grbl": altered("corexy", rig__mixed_by="host"),
    "uneven motors": altered(
        motors__y__max_speed_mm_s=70, motors__x__max_accel_mm_s2=300, motors__y__steps_per_mm=157.48
    ),
    "axes swapped, Z down": altered(
        rig__origin_mm=(220, 220), rig__x_direction="down", rig__y_direction="left", pen__up_mm=0, pen__down_mm=5
    ),
}

ALL_GEARS = [
    Gear(kind, ratio)
    for kind in Kind
    for ratio in sorted({Fraction(fixed, rolling) for fixed in range(1, 10) for rolling in range(1, 10)})
    if kind.allows(ratio)
]
gears = st.sampled_from(ALL_GEARS)
pens = st.sampled_from(["ball", "cusp", "centre", "0r", "0.999r", "1.001r"]) | st.floats(0.05, 4).map("{:.4f}r".format)
figures = st.builds(figure_of, gears, pens, st.floats(10, 150), rotation_deg=st.floats(0, 360))
machines = st.sampled_from(list(MACHINES.values()))


def xy(points):
    return np.column_stack([points.real, points.imag])


def gap_mm(one, other):
    """The largest distance from either set of points to the other."""
    return max(cKDTree(xy(a)).query(xy(b))[0].max() for a, b in ((one, other), (other, one)))


def exact_points(curve, spacing_mm=0.01):
    knots = curve.knots(0.05)
    fastest = np.abs(curve.at(knots).first).max()
    return curve.at(np.linspace(knots[0], knots[-1], int(fastest * (knots[-1] - knots[0]) / spacing_mm) + 2)).value


def deviation_mm(strokes, curves):
    return gap_mm(np.concatenate([densely(s) for s in strokes]), np.concatenate([exact_points(c) for c in curves]))


def svg_strokes(path):
    """Polylines in paper coordinates."""
    root = ElementTree.parse(path).getroot()
    height = float(root.get("viewBox").split()[3])
    found = (line.get("points") for line in root.iter("{http://www.w3.org/2000/svg}polyline"))
    numbers = (np.array(re.split("[ ,]", points), dtype=float) for points in found)
    return [values[::2] + 1j * (height - values[1::2]) for values in numbers]


def derivative_error(curve):
    """The worst mismatch between a curve's derivatives and finite differences, relative to their size."""
    start, end = curve.span
    t, h = start + (end - start) * (np.arange(200) + 0.37) / 200, 1e-7 * min(end - start, 10)
    before, here, after = curve.at(t - h), curve.at(t), curve.at(t + h)
    pairs = (after.value - before.value, here.first), (after.first - before.first, here.second)
    return max(np.abs(change / (2 * h) - exact).max() / (np.abs(exact).max() + 1) for change, exact in pairs)


def on_progress(connection, call):
    """Has call given the seconds that a program has drawn, whenever they change."""
    told_s = 0.0

    def listen(event):
        nonlocal told_s
        if connection.session.drawn_s != told_s:
            call(told_s := connection.session.drawn_s)

    connection.session.add_listener(listen)


def run(words, **options):
    """The command line, in this process."""
    return CliRunner().invoke(
        main, words.split() if isinstance(words, str) else words, catch_exceptions=False, **options
    )


def cut_off(cable, words, kind="killed host", at_s=5):
    cable.add(Fault(cable.board.now_s + at_s, kind))
    with pytest.raises(Killed):
        run(f"{words} --port tty")
