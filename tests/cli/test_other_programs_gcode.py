"""What `simulate` says about a file that was written for another kind of plotter."""

import re
from pathlib import Path

import numpy as np
import pytest
import tomlkit

from tests.support import run, svg_strokes
from trochplot.machine.catalogue import built_in

TWO_LINES = "G21 G90 F1000\n{up}\n{go} X20 Y20\n{down}\nG1 X70\n{up}\n{go} X20 Y70\n{down}\nG1 X70\n{up}\n"
SERVO_FILES = [
    {"up": "M5", "down": "M3 S255", "go": "G1"},
    {"up": "M3 S20\nG4 P0.2", "down": "M3 S70\nG4 P0.2", "go": "G0"},
    {"up": "M3 S90\nG4 P0.2", "down": "M3 S30\nG4 P0.2", "go": "G0"},  # no built-in servo turns that way
]
Z_FILES = [{"up": "G0 Z5", "down": "G1 Z-1", "go": "G0"}, {"up": "G0 Z1", "down": "G1 Z4", "go": "G1"}]
MISMATCHES = [(words, machine) for words in SERVO_FILES for machine in ("reference", "grbl-z-servo")]
MISMATCHES += [(words, "grbl-servo") for words in Z_FILES]


def draws_two_lines(machine):
    result = run(f"simulate job.nc --machine {machine} -o ink.svg")
    lengths_mm = [np.abs(np.diff(stroke)).sum() for stroke in svg_strokes("ink.svg")]
    assert (result.exit_code, "ink is wrong" in result.stderr) == (0, False)
    return [mm for mm in lengths_mm if mm] == pytest.approx([50, 50], abs=3)  # a servo that is not waited for lags


@pytest.mark.parametrize(("words", "machine"), MISMATCHES)
def test_a_file_for_the_other_lift_gets_a_hint_whose_advice_works(words, machine):
    Path("job.nc").write_text(TWO_LINES.format(**words))
    result = run(f"simulate job.nc --machine {machine}")
    cause = "lifts its pen by Z" if words in Z_FILES else "is for a pen that a servo lifts"
    assert (result.exit_code, cause in result.stderr) == (0, True)

    named = re.findall(r"--machine ([\w-]+)", result.stderr)
    assert all(map(draws_two_lines, named))
    assert named or words not in (*SERVO_FILES[:2], Z_FILES[0])
    profile = tomlkit.parse(built_in()[re.search(r"like that of ([\w-]+)", result.stderr)[1]].read_text("utf-8"))
    profile["pen"].update(tomlkit.parse("\n".join(re.findall(r'\w+ = [-"\w]+', result.stderr))))
    Path("mine.toml").write_text(tomlkit.dumps(profile), "utf-8")
    assert draws_two_lines("mine.toml")


@pytest.mark.parametrize("machine", ["reference", "grbl-servo", "grbl-z-servo", "grbl-legacy-servo", "idraw"])
def test_our_own_files_get_no_hint(machine):
    run(f"gcode epi 2 --size 20 --caption i --machine {machine} -o job.nc")
    result = run(f"simulate job.nc --machine {machine}")
    assert (result.exit_code, result.stderr) == (0, "")


def test_a_spindle_that_runs_while_z_lifts_is_no_servo():
    Path("job.nc").write_text("M3 S1000\n" + TWO_LINES.format(**Z_FILES[0]) + "M5\nG0 X0 Y0\n")
    assert draws_two_lines("reference")


def test_percent_lines_are_named_and_the_rest_runs():
    Path("job.nc").write_text("%\n(50% done)\n" + TWO_LINES.format(**Z_FILES[0]) + " %\n")
    assert re.findall(r"line (\d+): the % was not sent", run("simulate job.nc").stderr) == ["1", "13"]
    assert draws_two_lines("reference")
