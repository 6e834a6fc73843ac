import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench.harness.sheets import DrawnSheet
from tests.scan.sheets import PHONE, SCANNER, judged, request
from tests.support import run
from trochplot.app.setup import Setup
from trochplot.app.sheets import resonance_request, resonance_sheet
from trochplot.core.files import shipped
from trochplot.machine.catalogue import built_in, load_machine, saved_path

pytestmark = pytest.mark.sampled(0)

PAPER = "170x130"
FRAME = "x_hz=22&y_hz=14"
LOOPS = "epi 12/1 2.5r 30"


def take_sheet(faults, machine="reference-native", camera=SCANNER):
    prepared = resonance_request(Setup.read({"machine": machine, "paper": PAPER})).prepare()
    camera.save(DrawnSheet.of(prepared, faults).ink, "test.jpg")
    return run(f"calibrate --resonance test.jpg --machine {machine} --paper {PAPER} -o mine.toml")


@pytest.mark.sampled(1)
def test_from_the_sheet_to_a_drawing_that_is_three_times_more_exact():
    assert take_sheet(FRAME).exit_code == 0
    found = load_machine("mine.toml").resonance
    assert (found.x_hz, found.y_hz) == pytest.approx((22, 14), rel=0.01)
    assert found.damping == pytest.approx(0.06, abs=0.015)
    drawings = (request(LOOPS, machine=one, marks=False).prepare() for one in ("reference-native", "mine.toml"))
    before_mm, after_mm = (DrawnSheet.of(one, FRAME).deviation_mm("place") for one in drawings)
    assert after_mm < before_mm / 3


@pytest.mark.parametrize(
    ("machine", "faults", "camera", "hertz"),
    [
        ("corexy", "x_hz=10&y_hz=35", SCANNER, (10, 35)),
        ("axidraw", "x_hz=60&y_hz=16&damping=0.03", SCANNER, (60, 16)),
        ("grbl-z", "y_hz=18&backlash_mm=0.1&scale=1.02&skew_deg=0.4", SCANNER, (0, 18)),
        ("idraw", FRAME, SCANNER, (22, 14)),  # its X is not the paper's
        ("reference", FRAME, replace(PHONE, pixels=(3200, 2400)), (22, 14)),
    ],
)
def test_each_axis_is_found(machine, faults, camera, hertz):
    result = take_sheet(faults, machine, camera)
    assert result.exit_code == 0, result.stderr
    assert [hz or 0 for hz in load_machine("mine.toml").resonance.frequencies_hz] == pytest.approx(hertz, rel=0.03)


@pytest.mark.parametrize("machine", ["reference", "axidraw"])
def test_a_stiff_machine_is_told_so_and_nothing_is_written(machine):
    result = take_sheet("backlash_mm=0.1", machine)
    assert (result.exit_code, Path("mine.toml").exists()) == (0, False)
    assert "no ringing, so nothing was written" in result.stdout


def test_the_whole_way_as_typed_replaces_an_older_table_and_keeps_the_comments():
    saved_path().parent.mkdir(parents=True)
    saved_path().write_text(shipped()["reference"].read_text() + "\n[resonance] # Mine\nx_hz = 30\ny_hz = 30\n")
    drawn = run(f"calibrate --resonance --paper {PAPER} --port sim://?y_hz=14 -o test.png --dpi 300")
    assert (drawn.exit_code, "waves / mm" in drawn.stderr) == (0, True)
    assert run(f"calibrate --resonance test.png --paper {PAPER}").exit_code == 0
    assert "[resonance] # Mine" in (text := saved_path().read_text())
    assert tomllib.loads(text)["resonance"] == pytest.approx({"y_hz": 14, "damping": 0.06}, rel=0.01, abs=0.02)


@pytest.mark.sampled(1)
def test_a_ruler_reads_the_frequency_too():
    sheet = resonance_request(Setup.read({"machine": "reference", "paper": PAPER}))
    ink, layout = np.concatenate(DrawnSheet.of(sheet.prepare(), FRAME).ink.strokes), resonance_sheet(sheet.setup)
    for block, true_hz in zip(layout.blocks, (22, 14), strict=True):
        lines = [(ink - start) / block.onward for start in block.starts_mm]
        lines = [own[(abs(own.imag) < 1.5) & (own.real > 0) & (own.real < 0.3 * layout.speed_mm_s)] for own in lines]
        waviest = max(lines, key=lambda own: np.ptp(own.imag))
        crossings_mm = waviest.real[1:][np.diff(np.sign(waviest.imag - 1e-4)) > 0]
        assert layout.speed_mm_s * (crossings_mm.size - 1) / np.ptp(crossings_mm) == pytest.approx(true_hz, rel=0.03)


@pytest.mark.sampled(3)
@pytest.mark.parametrize("name", [name for name in built_in() if load_machine(name).rig.is_linear])
def test_the_straight_lines_are_drawn_at_the_speed_that_the_sheet_names(name):
    sheet = resonance_request(Setup.read({"machine": name}))
    plan, layout = sheet.prepare().plan(), resonance_sheet(sheet.setup)
    samples = plan.sample(np.arange(0, plan.duration_s, 0.005))
    for block in layout.blocks:
        for start in block.starts_mm:
            own = (samples.pen.value - start) / block.onward
            on_line = samples.pen_down & (abs(own.imag) < 1e-3) & (own.real > 0) & (own.real < 0.45 * layout.speed_mm_s)
            assert np.abs(samples.pen.first[on_line] / block.onward / layout.speed_mm_s - 1).max() < 0.01


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("options", "words"),
    [("--machine polar", "Only a Cartesian or CoreXY"), ("--paper 60x50", "larger paper")],
)
def test_a_sheet_that_cannot_be_drawn_is_refused(options, words):
    result = run(f"calibrate --resonance {options}")
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_another_sheet_is_not_taken_for_it():
    SCANNER.save(DrawnSheet.of(request(LOOPS, paper=PAPER).prepare()).ink, "test.jpg")
    result = run(f"calibrate --resonance test.jpg --paper {PAPER} -o mine.toml")
    assert (result.exit_code, Path("mine.toml").exists()) == (2, False)


@pytest.mark.parametrize("text", [LOOPS, "hypo 7/3 0.8r 70", "hypo 5/1 cusp 70"])
def test_a_verdict_names_the_ringing(text):
    (cause,) = judged(text, "x_hz=16&y_hz=11", options="--tolerance 0.15")["causes"]
    named = re.search(r"rings at about (\d+) Hz along X and (\d+) Hz along Y", cause)
    assert list(map(int, named.groups())) == pytest.approx([16, 11], rel=0.1)


@pytest.mark.parametrize(
    ("text", "faults", "against"),
    [
        (LOOPS, "backlash_mm=0.5", None),
        (LOOPS, "scale=1.02", None),
        ("epi 12/1 2.8r 30", "", LOOPS),
        ("hypo 7/3 0.83r 70", "", "hypo 7/3 0.8r 70"),
    ],
)
def test_other_faults_are_not_called_ringing(text, faults, against):
    data = judged(text, faults, against=against, options="--tolerance 0.15")
    assert not data["passed"]
    assert "rings" not in " ".join(data["causes"])
