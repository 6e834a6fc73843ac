"""Epicycles, drift, tracks and offsets, as users meet them: on every front and machine, explained, and refused."""

import json
import random
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import trochplot
from bench.harness.judge import densely
from bench.harness.rolling import FORMULAS
from bench.harness.trial import Trial, machine_named
from tests.cli.test_resuming import PROFILES, deviation_from
from tests.geometry.test_rolling import curve_of
from tests.job.test_field_faults import NEAR_MM, finished
from tests.scan.sheets import PAPER, PHONE, DrawnSheet
from tests.support import cut_off, gap_mm, run, svg_strokes
from trochplot.app.prepared import read_request
from trochplot.cli import main
from trochplot.core.files import shipped
from trochplot.core.ink import Pen
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.geometry.curves.transforms import Placed
from trochplot.machine.catalogue import load_machine

pytestmark = pytest.mark.sampled(1)

SMALL = [
    "epicycles 24@1 10@-6 3@15+90",
    "hypo 5/2 --size 70 --pen 0.8r --laps 2 --pen-to 1.2r --twist 15",
    "roll polygon:4:50 --lobes 6",
    "roll rect:70x50:8 --inside --wheel-radius 8 --pen 1.3r",
    "epi 5/1 --size 56 --pen 0.7r --offset 7 --trim",
]


def ink_of(words):
    result = run(f"{words} -o ink.svg")
    assert result.exit_code == 0, result.stderr
    return np.concatenate([densely(stroke, 0.02) for stroke in svg_strokes("ink.svg") if np.ptp(stroke.real)])


@pytest.mark.parametrize("words", FORMULAS)
def test_the_ink_lies_on_the_formula(words):
    exact = densely(FORMULAS[words][0](np.linspace(0, 1, 200_001)), 0.02)
    assert gap_mm(ink_of(f"draw {words} --at 110,110") - (110 + 110j), exact) < 0.04
    assert len(svg_strokes("ink.svg")) == 1


@pytest.mark.parametrize(("number", "name"), list(enumerate(shipped())))
def test_every_machine_draws_them(number, name):
    machine = load_machine(name)
    words = f"{SMALL[number % len(SMALL)]} --machine {name}" + " --fit" * (
        not machine.rig.is_linear and number % 5 in (0, 2, 3)
    )
    assert (
        gap_mm(ink_of(f"draw {words}"), ink_of(f"preview {words}")) < 0.06 + 2 * machine.step_mm * machine.rig.leverage
    )


@pytest.mark.parametrize(("number", "name"), list(enumerate(PROFILES)))
def test_they_are_resumed_where_they_stopped(plug, number, name):
    words = f"{SMALL[number % len(SMALL)]} --machine {name} --pen-speed 20"
    cut_off(cable := plug(name), f"draw {words}", at_s=20 if name == "marlin" else 6)
    assert cable.board.carriage.ink().length_mm > 0
    assert run("resume").exit_code == 0
    assert deviation_from(cable, f"preview {words}") < 0.07


@pytest.mark.parametrize(("number", "name"), list(enumerate([*PROFILES, "turntable", "polar-grbl"])))
def test_pauses_leave_their_ink_whole(number, name):
    machine = machine_named(name)
    drawing = Drawing(
        machine.sheet, (Layer(Pen(), (Placed(curve_of(SMALL[number % 5]), machine.sheet.usable.middle_mm),)),)
    )
    trial = Trial(name, drawing, random.Random(0), machine)
    for share in 0.25, 0.5, 0.75:
        trial.strike_at(share, "pause")
    assert finished(trial).worst_mm < NEAR_MM
    assert len(trial.board.carriage.ink().strokes) >= 3  # on so short a curve, the last pause may come too late


@pytest.mark.sampled(0)
@pytest.mark.parametrize("words", SMALL)
@pytest.mark.parametrize("marks", ["--marks", ""])
def test_a_photo_of_one_passes_and_of_another_does_not(words, marks):
    options = f"--paper {PAPER}"
    given = main.get_command(None, "preview").make_context("", f"{words} {options} {marks} -o x.svg".split()).params
    request = read_request(**{name: given[name] for name in given.keys() - {"output", "dpi", "animate"}})
    PHONE.save(DrawnSheet.of(request.prepare(), "").ink, "sheet.jpg")
    result = run(f"verify sheet.jpg {words} {options} --json")
    assert result.exit_code == 0, result.stderr
    assert json.loads(result.stdout)["max_deviation_mm"] < 0.15
    assert run(f"verify sheet.jpg {words.replace('--trim', '')} --offset 1.5 {options}").exit_code != 0


def test_the_three_fronts_draw_the_same():
    Path("mine.toml").write_text(
        '[[curves]]\nkind = "roll"\nlobes = 14\ninside = true\npen = "0.7r"\nlaps = 2\npen_to = "3mm"\ntwist_deg = 5\n'
        'scale_to = 0.9\noffset_mm = 1\ntrack = { kind = "epicycles", arms = ["50@1", [4, -2]] }\n'
    )
    options = "--lobes 14 --inside --pen 0.7r --laps 2 --pen-to 3mm --twist 5 --scale-to 0.9 --offset 1"
    typed = json.loads(run(f"analyze roll epicycles 50@1 4@-2 {options} --json").stdout)
    drift = {"laps": 2, "pen_to": "3mm", "twist_deg": 5, "scale_to": 0.9, "offset_mm": 1}
    source = trochplot.curve(
        "roll",
        trochplot.curve("epicycles", [(50, 1), {"radius_mm": 4, "turns": -2}]),
        lobes=14,
        inside=True,
        pen="0.7r",
        **drift,
    )
    assert source.analyze() == typed
    assert json.loads(run("analyze mine.toml --json").stdout) == typed | {"more_curves": []}


@pytest.mark.parametrize(
    ("words", "size_mm"),
    [
        ("epicycles 60@1 25@-6 8@36", 186),
        ("epicycles 60@1 25@-6 8@36 --size 90", 90),
        ("epicycles 60@1 25@-6 8@36 --fit", 210),
        ("hypo 4/1 --size 90 --pen 5mm --laps 3 --pen-to 20mm", 90),
        ("epi 4/1 --size 90 --pen 0.2r --offset 5", 100),
        ("roll polygon:4 --wheel-radius 4 --size 120", 120),
        ("roll rect:100x60 --wheel-radius 5 --pen 0r", 110),
    ],
)
def test_sizes(words, size_mm):
    ink = ink_of(f"preview {words} --at 110,110") - (110 + 110j)
    across_mm = max(np.ptp(ink.real), np.ptp(ink.imag)) if "roll" in words else 2 * np.abs(ink).max()
    assert across_mm == pytest.approx(size_mm, abs=0.03)


@pytest.mark.sampled(4)
@pytest.mark.parametrize(
    ("words", "opening"),
    [
        (
            "hypo 5/1 --pen ball",
            "On the BALL circle, the pen steers straight ahead for a moment, so the curve has 5 almost",
        ),
        ("epi 7/2", "The wheel rolls outside a fixed one that is 7/2 of its size, so the curve closes after 2 trips"),
        ("hypo 7/5 --pen 0.8r", "Inside the rim, the pen swings backwards for a moment, so the curve has 7 loops."),
        ("ortho --pen 0r", "On the hub, the pen is simply carried along"),
        ("involute", "The pen is on the end of a taut string"),
        (
            "epicycles 60@1 10@-6",
            "On the rim, or centrode, the pen stops whenever it meets the track, so the curve has 7",
        ),
        (
            "epicycles 60@1 25@-6 8@36",
            "The pen rides on 3 turning arms, and the arms keep coming back into the same pose",
        ),
        ("epi 3/1 --laps 4 --scale-to 0.5", "Over 4 laps the figure shrinks, so the line comes back beside itself."),
        (
            "roll polygon:5 --lobes 25 --pen 2r",
            "comes round 25 times in a circuit, and the pen, outside the rim, swings",
        ),
        (
            "epi 5/1 --size 100 --offset 5",
            "This line keeps 5 mm outside the trochoid, and doubles back in a swallowtail",
        ),
    ],
)
def test_an_analysis_opens_with_why(words, opening):
    assert opening in " ".join(run(f"analyze {words}").stdout.split("\n\n")[0].split())


def test_the_ball_circle_is_shown_large_and_alone():
    assert run("preview epi 7/2 --pen ball --show circles --show-colour red --at 110,110 -o a.svg").exit_code == 0
    curve, *notes = (stroke - (110 + 110j) for stroke in svg_strokes("a.svg"))
    assert 2 * np.abs(curve).max() > 190
    ball_mm = 3 * np.abs(curve).max() / (4.5 + 1 / 4.5) / 4.5  # on a wheel that is three times as large
    dashes = [one for one in notes if np.abs(np.abs(one) - ball_mm).max() < 0.02]
    assert (2 * ball_mm > 25, len(dashes) > 20) == (True, True)


@pytest.mark.sampled(6)
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("epicycles", "needs its arms"),
        ("epicycles 60 @ 1", "'60' is not an arm"),
        ("epicycles 60@1 25@x", "turns of '25@x' is 'x', which is not a number"),
        ("epicycles 60@0", "would not move the pen"),
        ("epicycles " + "1@1 " * 101, "There are 101 arms; use at most 100."),
        ("epicycles 60@1 25@3.14159265 5@2", "round the turns to 1, 3.142, 2."),
        ("epicycles 60@1 25@123456789012", "too many digits"),
        ("epicycles 60@1 25@-6 --wheel-radius 5", "--wheel-radius does not apply"),
        ("epicycles 60@1 25@-6 3@9 --show evolute", "--show takes mechanism, features or caption"),
        ("epicycles 600@1 25@-6", "use a size of 21"),
        ("epi 7/2 --laps 5", "would only draw over its own line"),
        ("epi 7/2 --laps 999999999 --twist 5", "draw at most 1,111 laps"),
        ("epi 7/2 --twist 999999999", "twist it less"),
        ("epi 7/2 --scale-to 0", "use a factor from 0.001 to 1000"),
        ("epi 7/2 --laps 2 --turns 1 --twist 4", "--turns does not go with drift"),
        ("epi 7/2 --lobes 3", "--lobes does not apply to epi"),
        ("epi 3/1 --pen 0r --size 40 --offset -20", "shrinks the curve to a point"),
        ("epi 3/1 --laps 3 --pen-to cusp", "would only draw over its own line"),
        ("epi 7/2 --trim", "add --offset"),
        ("epi 3/1 --size 50 --offset -40 --trim", "cannot be trimmed"),
        ("epi 9999/9998 --offset 1", "use a ratio with smaller terms"),
        ("ortho --laps 2 --twist 5", "Only a closed curve can drift"),
        ("roll", "needs a track"),
        ("roll elipse:160x100", "did you mean ellipse"),
        ("roll ellipse:160", "not a width and a height"),
        ("roll rect:160x100:60", "use 0 to 50 mm"),
        ("roll polygon:2", "whole number from 3 to 100"),
        ("roll ortho", "A track is one closed curve"),
        ("roll roll polygon:5", "itself rolled on a track"),
        ("roll hypo 4/1", "No wheel is small enough"),
        ("roll epi 999/998 0.5r", "too intricate to roll on"),
        ("roll ellipse:160x100 --inside --lobes 2", "31.25 mm, needs --lobes 3 or more"),
        ("roll ellipse:160x100 --wheel-radius 0.00001", "use a larger wheel"),
        ("roll ellipse:160x100 --lobes 9 --wheel-radius 5", "both choose the wheel"),
        ("roll circle:100 --wheel-radius 20 --laps 3", "After 2 laps"),
        ("roll circle:100 --pen ball", "Only one wheel on a circle or a line"),
    ],
)
def test_refusals(words, message):
    result = run(shlex.join(["preview", *words.split(), "-o", "a.svg"]))
    assert (result.exit_code, Path("a.svg").exists()) == (2, False)
    assert message in " ".join(result.stderr.split())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            'arms = ["9@1", { radius = 3, turns = 2 }]',
            r"curves\[1\].arms\[2\]: 'radius' is not one of its keys.*radius_mm",
        ),
        ("arms = [{ radius_mm = 3 }]", r"arms\[1\]: turns is missing"),
        ("arms = [{ radius_mm = 3, turns = 1, scale_to = -1 }]", r"arms\[1\]: .*scale.to cannot be -1"),
        ("wheels = [{ radius_mm = 3 }]", "give at least two"),
        ('wheels = [{ radius_mm = 3 }, { radius_mm = 3, rolls = "inside" }]', r"wheels\[2\]: A wheel of 3 mm cannot"),
        ('arms = "9@1"\nwheels = []', "either arms or wheels"),
        ('arms = "9@1"\ntrack = "polygon:5"', "track does not apply to epicycles"),
    ],
)
def test_a_designs_mistake_is_named_by_its_place(keys, message):
    Path("mine.toml").write_text(f'[[curves]]\nkind = "epicycles"\n{keys}\n')
    result = run("preview mine.toml -o a.svg")
    assert result.exit_code == 2
    assert re.search(message, " ".join(result.stderr.split()))
