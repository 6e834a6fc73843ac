"""The manual's charts of measured motion."""

import re
from itertools import accumulate
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from bench.harness.curves import Curve
from bench.harness.judge import Verdict, acceleration
from bench.harness.machines import REFERENCE
from bench.harness.sheets import DrawnSheet
from bench.harness.uno import Steps

_BLUE, _ORANGE, _GREEN, _GREY = "#0072b2", "#d55e00", "#009e73", "#888888"  # told apart with any colour vision
_STYLE = {"axes.spines.top": False, "axes.spines.right": False, "axes.titlelocation": "left", "legend.frameon": False}


@rc_context(_STYLE)
def against_vpype(verdicts: dict[str, list[Verdict]], folder: Path) -> None:
    figure = Figure((7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.fill_between([0.9, 1.05], 0.95, 1.05, color=_BLUE, alpha=0.12, linewidth=0, label="target")
    for (name, some), colour, marker in zip(verdicts.items(), (_BLUE, _ORANGE, _GREEN), "o^s", strict=True):
        points = [one.time_over_bound for one in some], [one.accel_over_limit for one in some]
        axes.scatter(*points, color=colour, marker=marker, label=name, edgecolors="white", s=60)
    axes.axhline(1, color=_GREY, linewidth=0.6, zorder=0)
    axes.axvline(1, color=_GREY, linewidth=0.6, zorder=0)
    axes.set(xlabel="Time / bound", ylabel="Peak acceleration / limit", xlim=(0.9, None), ylim=(0.95, None))
    axes.set_title("Six curves on real Grbl")
    axes.legend()
    figure.savefig(folder / "against-vpype.png", dpi=110)


@rc_context(_STYLE)
def to_the_pins(curve: Curve, lines: list[str], steps: Steps, folder: Path) -> None:
    """Follows a curve through its second tip: chords, feeds, pulses, and the acceleration that they make."""
    moves = re.findall(r"^(?:G1)?X([\d.]+)Y([\d.]+)(?:F([\d.]+))?$", "\n".join(lines), re.MULTILINE)
    vertices = np.array([complex(float(x), float(y)) for x, y, _ in moves])
    feeds = np.array(list(accumulate((feed for *_, feed in moves), lambda last, feed: feed or last)), float) / 60
    ink, reached = (steps.positions[0] + 1j * steps.positions[1]) / REFERENCE.steps_per_mm, [0]
    for vertex in vertices:
        reached.append(reached[-1] + int(np.argmax(np.abs(ink[reached[-1] :] - vertex) < 0.002)))
    times_s = steps.times_s[reached[1:]]
    tip = 20 + int(feeds[20 : feeds.size // 6].argmin())
    tip_s = times_s[tip]
    exact = curve.at(curve.parameters(0.02))

    figure = Figure((9.6, 6.4), layout="constrained")
    (paper, feed), (pins, accel) = figure.subplots(2, 2)
    paper.plot(exact.real, exact.imag, color=_GREY, linewidth=0.8, label="exact curve")
    near = vertices[np.abs(times_s - tip_s) < 0.13]
    paper.plot(near.real, near.imag, ".", color=_BLUE, label="ends of G1 moves")
    middle = (near[0] + near[-1] + 2 * vertices[tip]) / 4
    paper.set(xlim=(middle.real - 7, middle.real + 7), ylim=(middle.imag - 5, middle.imag + 5), aspect="equal")
    paper.set(title="Chords", xlabel="x, mm", ylabel="y, mm")
    paper.legend()

    feed.stairs(feeds[1:], 1000 * (times_s - tip_s), color=_BLUE, baseline=None)
    feed.set(title="Feeds", xlim=(-300, 300), ylim=(0, None), xlabel="Time from the tip, ms", ylabel="F, mm/s")

    for axis, (name, colour) in enumerate({"X": _BLUE, "Y": _ORANGE}.items()):
        for sign, height in ((1, 0.2), (-1, -0.2)):
            own_ms = 1000 * (steps.times_s[(steps.axes == axis) & (steps.signs == sign)] - tip_s)
            pins.vlines(own_ms[np.abs(own_ms) < 30], -axis, -axis + height, color=colour, linewidth=0.6)
        pins.axhline(-axis, color=colour, linewidth=0.6)
        at_s, steps_s2 = acceleration(steps, axis, REFERENCE.window_s)
        accel.plot(1000 * (at_s - tip_s), steps_s2 / REFERENCE.steps_per_mm, color=colour, linewidth=1, label=name)
    pins.set(title="Step pulses: up is forwards", xlabel="Time from the tip, ms", ylim=(-1.5, 0.5), xlim=(-30, 30))
    pins.set_yticks([0, -1], ["X", "Y"])
    for limit in (-REFERENCE.accel_mm_s2, REFERENCE.accel_mm_s2):
        accel.axhline(limit, color=_GREY, linestyle="--", linewidth=0.8)
    accel.set(title="Acceleration, from the pulses", xlim=(-300, 300), xlabel="Time from the tip, ms", ylabel="mm/s²")
    accel.legend(loc="center")
    figure.savefig(folder / "to-the-pins.png", dpi=100)


@rc_context(_STYLE)
def loops(before: DrawnSheet, after: DrawnSheet, folder: Path) -> None:
    """The top loops of a figure on a flexing frame, without shaping and with it."""
    figure = Figure((9.6, 4.6), layout="constrained")
    (exact,) = before.drawing.ideal_ink(0.001).strokes
    top = complex(exact.real.mean(), exact.imag.max())
    for axes, sheet, title in zip(figure.subplots(1, 2), (before, after), ("Unshaped", "Shaped"), strict=True):
        lines = (exact, _GREY, 3, "exact curve"), (max(sheet.ink.strokes, key=len), _ORANGE, 1, "the pen")
        for points, colour, width, label in lines:
            axes.plot((points - top).real, (points - top).imag, color=colour, linewidth=width, alpha=0.8, label=label)
        axes.set(xlim=(-3.5, 3.5), ylim=(-4.6, 0.6), aspect="equal", xlabel="mm")
        axes.set_title(f"{title}: {sheet.deviation_mm('place'):.2f} mm off at most")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(folder / "shaped-loops.png", dpi=100)
