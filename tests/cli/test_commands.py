import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from bench.harness.judge import densely
from tests.support import gap_mm, run, svg_strokes
from trochplot.machine.catalogue import built_in, load_machine, saved_path
from trochplot.sim.grbl.board import GrblBoard


def test_draw_without_a_port_says_that_it_simulates():
    result = run("draw epi 7/2 --pen transition:2 --size 180 -o ink.png --dpi 100")
    assert (result.exit_code, result.stdout) == (0, "")
    for words in ("simulator", "s left", "parked at the origin"):
        assert words in result.stderr
    assert Image.open("ink.png").size == (866, 866)


@pytest.mark.sampled(5)
@pytest.mark.parametrize("machine", built_in())
def test_a_lopsided_figure_lies_alike_in_preview_ink_and_gcode(machine):
    y_mm = min(130, load_machine(machine).sheet.usable.top_mm - 42)  # the smallest AxiDraws end below that
    source = f"epi 2/1 --pen 1.5r --size 80 --turns 0.6 --rotate 30 --at 60,{y_mm:g} --machine {machine}"
    commands, profile = [f"preview {source} -o a.svg", f"draw {source} -o b.svg"], load_machine(machine)
    if profile.controller.firmware == "grbl":
        arms = "--arms 75,75" * (profile.rig.kinematics == "two-arm")
        commands += [f"gcode {source} -o job.gcode", f"simulate job.gcode --machine {machine} {arms} -o c.svg"]
    assert [run(command).exit_code for command in commands] == [0] * len(commands)
    angle = np.linspace(0, 0.6 * 2 * np.pi, 40_000)
    exact = 60 + 1j * y_mm + np.exp(1j * np.pi / 6) * 40 * (3 * np.exp(1j * angle) + 1.5 * np.exp(3j * angle)) / 4.5
    for name in "abc"[: len(commands)]:
        *dots, stroke = svg_strokes(f"{name}.svg")
        assert all(np.abs(dot - profile.pivot_mm).max() < 0.01 for dot in dots)  # a printer homes Z on its corner
        assert gap_mm(densely(stroke), exact) < 0.025 * max(1, profile.rig.leverage / 2)


def test_gcode_writes_the_bytes_that_draw_sends(mocker):
    written = mocker.spy(GrblBoard, "write")
    run("draw hypo 5/2 --size 50")
    sent = b"".join(call.args[1] for call in written.call_args_list).replace(b"?", b"")
    figures = json.loads(run("gcode hypo 5/2 --size 50 -o job.gcode --json").stdout)
    data = Path("job.gcode").read_bytes()
    before, after = sent.split(data)
    assert set((before + after).split()) <= {b"$$", b"$#", b"$I", b"$G", b"G21G90G94G54", b"F100", b"\x90\x95$#"}
    assert run("gcode hypo 5/2 --size 50").stdout_bytes == data
    assert (figures["lines"], figures["bytes"]) == (data.count(b"\n"), len(data))
    assert f"{figures['estimated_s']:.1f} s" in run("draw hypo 5/2 --size 50").stderr


@pytest.mark.parametrize("name", ["x.hpgl", "x.PLT", "x.svg", "x.png", "x.dxf", "x.thr", "x.json", "x.toml"])
@pytest.mark.parametrize("options", ["", "--split", "--json"])
def test_gcode_is_not_written_under_another_formats_name(name, options):
    result = run(f"gcode epi 3 -o {name} {options}")
    assert (result.exit_code, list(Path().iterdir())) == (2, [])
    assert "end its name in .gcode" in result.stderr


@pytest.mark.parametrize("name", ["x.gcode", "x.nc", "x.GC", "x.ngc", "x.txt", "x.tap", "x.g", "x", "rose.v2"])
def test_gcode_may_have_any_other_name(name):
    assert run(f"gcode epi 3 -o {name}").exit_code == 0
    assert Path(name).read_bytes() == run("gcode epi 3").stdout_bytes


@pytest.mark.parametrize(
    "words",
    [
        "draw epi 3",
        "preview epi 3",
        "plan epi 3",
        "atlas epi 3",
        "gear --teeth 9 --plain",
        "calibrate",
        "simulate a.nc",
    ],
)
def test_no_other_command_writes_under_such_a_name(words):
    result = run(f"{words} -o x.hpgl")
    assert (result.exit_code, "end its name in" in result.stderr, Path("x.hpgl").exists()) == (2, True, False)


def test_the_table_of_a_plan():
    assert run("plan hypo 4/1 --size 100 --pen-speed 50 --interval 0.002 -o plan.csv").exit_code == 0
    table = np.genfromtxt("plan.csv", delimiter=",", names=True)
    down = table[table["pen_down"] == 1]
    assert np.diff(table["time_s"]) == pytest.approx(0.002)
    assert np.abs(down["x_mm"] - 110) ** (2 / 3) + np.abs(down["y_mm"] - 110) ** (2 / 3) == pytest.approx(
        50 ** (2 / 3), abs=1e-3
    )
    assert np.hypot(down["vx_mm_s"], down["vy_mm_s"]).max() == pytest.approx(50, rel=1e-3)
    assert np.gradient(table["y_mm"], 0.002) == pytest.approx(table["vy_mm_s"], abs=1.1)
    assert list(table[-1])[1:] == [0] * 9


def test_machines_lists_and_shows():
    assert all(name in run("machines").stdout for name in ("reference", "grbl-z", "grbl-servo", "corexy"))
    Path("mine.toml").write_bytes(run("machines grbl-servo").stdout_bytes)
    assert run("gcode epi 2/1 --machine mine.toml").stdout == run("gcode epi 2/1 --machine grbl-servo").stdout != ""


@pytest.mark.parametrize(
    ("words", "cause", "remedy"),
    [
        ("epi 0", "above 0", "like 7/2"),
        ("epi 7/0", "above 0", "like 7/2"),
        ("epi seven", "not a ratio", "7/2"),
        ("hypo 2/7", "larger than its ring", "hypo 7/2 or peri 2/7"),
        ("hypo 1", "same size", "hypo 7/3"),
        ("peri 7/5", "smaller than", "peri 5/7"),
        ("hipo 7/2", "not a kind", "did you mean hypo?"),
        ("epi 3.14159265", "limit of 10,000", "try epi 355/113"),
        ("epi 9999/9998", "limit of 2 km", "try epi"),
        ("epi 7/2 --pen transition:4", "has 3 transition circles", "transition:1 to transition:3"),
        ("hypo 5/2 --pen transition:1", "no transition circle", "0.8r"),
        ("epi 7/2 --pen 0.8", "needs a unit", "0.8r"),
        ("epi 7/2 --pen bal", "not a pen position", "did you mean ball?"),
        ("epi 7/2 --pen -1r", "negative", "1r"),
        ("epi 7/2 --pen 90mm --size 180", "no room", "under 90 mm"),
        ("epi 7/2 --size 300", "210 × 210 mm of usable paper", "size of 210 or less"),
        ("epi 7/2 --size 100 --at 30,30", "runs off", "size of 50 or less"),
        ("epi 7/2 --at 300,30", "no room", "x = 5 to 215"),
        ("epi 7/2 --at 1,2,3", "not a point", "60,80"),
        ("epi 7/2 --size nan", "not a length", "180"),
        ("epi 7/2 --caption " + "a" * 501, "501 characters", "keep it to 500"),
        ("epi 7/2 --size 0", "above 0", "leave it out"),
        ("epi 7/2 --size 90 --wheel-radius 9", "both set the scale", "only one"),
        ("epi 7/2 --turns 3", "complete after 2 turns", "up to 2"),
        ("epi 7/2 --pen-speed 0", "too slow", "at least 0.1"),
        ("epi 7/2 --tolerance 0", "out of range", "0.001 to 2 mm"),
        ("epi 7/2 --tolerance fine", "not a length", "180mm"),
        ("epi 7/2 --machine referense", "neither a file", "did you mean reference?"),
        ("epi 7/2 --machine typo.toml", "typo.toml: controller.bawd", "did you mean baud?"),
        ("epi 7/2 -o ink.pdf", "ink.pdf", ".svg or .png"),
        ("epi 7/2 -o no/ink.svg", "folder no", "does not exist"),
        ("epi 7/2 -o ink.png --dpi 4000", "150 megapixels", "dpi or less"),
    ],
)
def test_bad_input_is_refused_in_one_sentence_before_the_port_opens(mocker, words, cause, remedy):
    Path("typo.toml").write_text(built_in()["reference"].read_text().replace("baud", "bawd"))
    opened = mocker.patch("serial.serial_for_url")
    result = run(f"draw --machine reference --port ./tty {words}")
    assert (result.exit_code, result.stderr.count("\n"), opened.called) == (2, 1, False)
    assert ". " not in result.stderr
    assert cause in result.stderr
    assert remedy in result.stderr


def test_a_rig_says_which_arms_to_set():
    result = run("gcode epi 7/2 --pen 1.5r --size 180 --machine turntable-grbl --json")
    assert json.loads(result.stdout)["arms_mm"] == [67.5, 22.5]
    assert "Set the carrier to 67.5 mm and the pen arm to 22.5 mm.\n" in result.stderr
    assert "twin gear peri 1/2" in run("draw epi 1/1 --pen 8r --size 180 --machine two-arm").stderr
    assert "the arms will steer" in run("draw ortho --machine two-arm").stderr
    for paper in "A4", "100x100":
        assert "steer" not in run(f"draw epi 7/2 --machine turntable --paper {paper} -o ink.svg").stderr
        (stroke,) = svg_strokes("ink.svg")
        assert stroke.imag.max() + stroke.imag.min() == pytest.approx(297 if paper == "A4" else 100, abs=0.1)
    typed_back = run("plan epi 7/2 --machine turntable --arms 81.82,18.18 --interval 0.5").stdout.split()[4:8]
    x, y = np.diff(np.array([row.split(",")[6:8] for row in typed_back], float), axis=0).T
    assert x / y == pytest.approx(-2 * 4 / (7 * 3), rel=1e-5)
    assert "Set the" not in run("draw epi 7/2 --machine two-arm --arms 60,60").stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("gcode epi 7/2 --machine polar", "takes no G-code"),
        ("draw epi 7/2 --machine polar --arms 50,50", "adjustable arms"),
        ("draw epi 7/2 --machine two-arm --arms 50,90", "from 0 to 75 mm"),
        ("draw epi 7/2 --machine two-arm --arms 50", "not two lengths"),
        ("draw hypo 7/3 --size 50 --machine two-arm", "nearest size that would fit is 87.5"),
        ("draw epi 7/2 --machine polar --tolerance 0.1", "is for lines of G-code"),
        ("draw epi 7/2 --machine turntable --arms 40,40 --at 120,120 --size 150", "would fit is 117"),
        ("simulate job.gcode --machine turntable-grbl", "--arms 60,30"),
    ],
)
def test_what_a_rig_cannot_do_is_refused(words, message):
    result = run(words)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


def test_a_real_port_needs_a_profile_that_the_user_chose():
    result = run("draw epi 2/1 --port ./tty")
    assert (result.exit_code, "add --machine" in result.stderr) == (2, True)
    saved_path().parent.mkdir()
    saved_path().write_text(built_in()["grbl-z"].read_text())
    result = run("draw epi 2/1 --port ./tty")
    assert (result.exit_code, "no such port" in result.stderr) == (1, True)


def test_simulate_runs_another_programs_file():
    text = "%\r\n(Größe × 2!)\r\nG20 G90\r\ng0 z0.2\r\nG0 X1 Y1 ; go!\r\nM0\r\n"
    text += "G1 Z-0.02 F40\r\nG91 G2 X1 I0.5\r\nG0 Z1\r\nM30\r\n%"
    Path("job.nc").write_bytes(text.encode())
    result = run("simulate job.nc -o ink.svg")
    assert (result.exit_code, "39.9 mm of ink" in result.stdout) == (0, True)
    assert svg_strokes("ink.svg")[0][[0, -1]] == pytest.approx([25.4 + 25.4j, 50.8 + 25.4j])


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("G21\n\nG1 X5\n", 1, "line 3, 'G1 X5': no feed has been set (error:22)"),
        ("G0 X-20\n", 1, "20 mm beyond the work area"),
        ("$SLP\nG0 X5\n", 1, "never answered line 2"),
        ("; nothing\n", 2, "no G-code"),
        ("G0 Z5\nX20\n", 0, "never touched the paper"),
    ],
)
def test_simulate_reports_trouble(text, status, message):
    Path("job.nc").write_text(text)
    result = run("simulate job.nc")
    assert (result.exit_code, message in result.stderr) == (status, True)


def test_help_loads_nothing_heavy():
    code = "import sys, trochplot.cli; print({'numpy', 'pydantic', 'rich', 'PIL'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
