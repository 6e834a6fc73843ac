import base64
import json
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import trochplot
from bench.harness.cable import Fault
from bench.harness.judge import densely
from bench.harness.running import running_board
from tests.support import cut_off, gap_mm, run, svg_strokes
from trochplot import InputError, Interrupted, MachineError, Plotter, curve, design

TWO_PENS = """paper = "120x100"
[pens.blue]
[pens.red]
[[curves]]
kind = "hypo"
ratio = 3
size_mm = 30
[[curves]]
kind = "hypo"
ratio = 4
size_mm = 40
drawn_with = "red"
"""


def astroid(radius_mm, centre_mm):
    angle = np.linspace(0, 2 * np.pi, 40_000)
    return centre_mm + radius_mm * (np.cos(angle) ** 3 + 1j * np.sin(angle) ** 3)


def points(strokes):
    return np.concatenate([densely(one if one.ndim == 1 else one @ [1, 1j]) for one in strokes])


@pytest.mark.parametrize("machine", ["reference", "reference-native", "axidraw"])
def test_preview_ink_and_plan_lie_on_the_equation(machine):
    star, plotter = curve("hypo", 4, size_mm=80, at_mm=(60, 70.5)), Plotter(machine)
    plan = plotter.plan(star, interval_s=0.001)
    planned = (plan["x_mm"] + 1j * plan["y_mm"])[plan["pen_down"]]
    for found in points(plotter.preview(star).strokes_mm), points(plotter.draw(star).strokes_mm), densely(planned):
        assert gap_mm(found, astroid(40, 60 + 70.5j)) < 0.035


def test_every_keyword_means_what_its_option_does(capsys):
    source = curve("hypo", "96/60", pen="hole:5", wheel_radius_mm="2.5cm", turns=2.5, rotate_deg=1e-5, at_mm=(70, 100))
    words = "hypo 96/60 --pen hole:5 --wheel-radius 25 --turns 2.5 --rotate 0.00001 --at 70,100"
    options = "--machine grbl-z --paper 150x200 --pen-speed 40 --tolerance 0.05 --marks"
    plotter = Plotter("grbl-z", paper=(150, 200), pen_speed_mm_s=40, tolerance_mm=0.05, marks=True)
    assert plotter.gcode(source) == run(f"gcode {words} {options}").stdout
    figures = json.loads(run(f"gcode {words} {options} --json").stdout)
    assert plotter.estimate_s(source) == pytest.approx(figures["estimated_s"], abs=0.001)
    assert source.analyze() == json.loads(run(f"analyze {words} --json").stdout)
    assert capsys.readouterr() == ("", "")

    noted = curve("epi", 2, show=["mechanism", "features"], show_colour="red", caption="Größe")
    Plotter().preview(noted).save("api.svg")
    run("preview epi 2 --show mechanism,features --show-colour red --caption Größe -o cli.svg")
    assert Path("api.svg").read_bytes() == Path("cli.svg").read_bytes()


@pytest.mark.parametrize("ratio", ["7:2", "3,5", 3.5, Fraction(7, 2), np.float32(3.5)])
def test_a_ratio_may_be_text_or_a_number(ratio):
    assert (
        curve("Epitrochoid", ratio, size_mm=Fraction(361, 2)).analyze() == curve("epi", "7/2", size_mm=180.5).analyze()
    )


def test_a_design_is_read_once():
    Path("toy.toml").write_bytes(run("examples spirograph").stdout_bytes)
    Path("d.toml").write_text('gear_set = "toy.toml"\n[[curves]]\nkind = "hypo"\nratio = "96/36"\npen = "hole:3"')
    source, expected = design(Path("d.toml")), run("gcode d.toml").stdout
    for name in "d.toml", "toy.toml":
        Path(name).unlink()
    assert Plotter().gcode(source) == expected != ""


@pytest.mark.parametrize("kind", [float, np.float64, np.float32, np.longdouble])
def test_a_float_that_rounds_a_small_fraction_is_that_fraction(kind):
    for fixed, rolling in [(7, 3), (21, 10), (1, 3), (105, 52), (7, 2), (997, 991), (1, 7)]:
        assert curve("epi", kind(fixed) / kind(rolling)).title == f"epi {fixed}/{rolling}, pen cusp"


def test_a_floats_digits_mean_the_same_in_a_command_and_a_design():
    Path("d.toml").write_text(f'[[curves]]\nkind = "hypo"\nratio = {7 / 3}')
    assert run(f"gcode hypo {7 / 3}").stdout == run("gcode d.toml").stdout == run("gcode hypo 7/3").stdout != ""


def test_a_pen_in_millimetres_waits_for_the_paper():
    Path("d.toml").write_text('[[curves]]\nkind = "epi"\nratio = 3\npen = "20mm"')
    assert Plotter().gcode(design("d.toml")) == Plotter().gcode(curve("epi", 3, pen="2cm"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: curve("hipo", 3), "did you mean hypo"),
        (lambda: curve("epi"), "needs a ratio"),
        (lambda: curve("epi", np.pi), "try epi 355/113"),
        (lambda: curve("epi", np.float32(np.pi)), "try epi 355/113"),
        (lambda: curve("epi", 3, pen=0.8), "needs a unit"),
        (lambda: curve("epi", 3, size_mm=float("nan")), "not a length"),
        (lambda: curve("epi", 3, size_mm=1e300), "not a length"),
        (lambda: curve("epi", 3, at_mm=(1, 2, 3)), "not a point"),
        (lambda: curve("epi", 3, show="mechanics"), "did you mean mechanism"),
        (lambda: curve("epi", 3, show_colour="navvy"), "did you mean navy"),
        (lambda: design("rose-widow"), "did you mean rose-window"),
        (lambda: Plotter("referense"), "did you mean reference"),
        (lambda: Plotter("/dev/ttyUSB9"), "is a port, not a profile"),
        (lambda: Plotter(paper="A44"), "did you mean a4"),
        (lambda: Plotter(port="tty"), "needs your plotter's profile"),
        (lambda: Plotter(arms_mm=(60, 60)), "adjustable arms"),
        (lambda: Plotter("axidraw").gcode(curve("epi", 3)), "takes no G-code"),
        (lambda: Plotter().draw(curve("epi", 3, size_mm=300)), "size_mm of 210 or less"),
        (lambda: Plotter().plan(curve("epi", 3), interval_s=0), "at least 0.00001"),
        (lambda: Plotter().preview(curve("epi", 3)).save("a.pdf"), ".svg or .png"),
        (lambda: Plotter().preview(curve("epi", 3)).save("a.png", dpi=0), "0 dpi"),
        (lambda: Plotter().verify("a.png", curve("epi", 3), scale_from="ruler"), "resolution, edges or none"),
        (lambda: Plotter().resume(), "No job is waiting"),
    ],
)
def test_wrong_input_raises_with_a_remedy(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(("size_mm", "at_mm"), [(None, None), (8, (20, 20)), (900, None)])
def test_a_curve_shows_itself_whatever_the_paper(size_mm, at_mm):
    Path("shown.svg").write_text(curve("hypo", 4, size_mm=size_mm, at_mm=at_mm)._repr_svg_())
    root, (stroke,), size_mm = ElementTree.parse("shown.svg").getroot(), svg_strokes("shown.svg"), size_mm or 180
    side_mm = float(root.get("viewBox").split()[2])
    assert (root.get("width"), size_mm < side_mm < 1.1 * size_mm) == ("480", True)
    assert gap_mm(densely(stroke, size_mm / 2e4), astroid(size_mm / 2, side_mm / 2 * (1 + 1j))) < size_mm / 2000


def test_a_heavy_picture_goes_into_a_notebook_as_pixels():
    light, heavy = design("toy-box"), curve("hypo", "2003/1000", pen="0.8r", size_mm=60)
    assert (light._repr_svg_().count("<g "), light._repr_png_()) == (3, None)
    assert (heavy._repr_svg_(), heavy._repr_png_()[1:4]) == (None, b"PNG")
    assert len(base64.b64encode(heavy._repr_png_())) < 2e6


def test_a_sheet_is_verified():
    plotter, loops = Plotter(paper="120x100", marks=True), curve("epi", 3, pen="2r", size_mm=70)
    plotter.draw(loops).save("sheet.png", dpi=200)
    found = plotter.verify("sheet.png", loops, report="report.html")
    assert found == json.loads(run("verify sheet.png epi 3 --pen 2r --size 70 --paper 120x100 --json").stdout)
    assert (found["passed"], Path("report.html").exists()) == (True, True)
    assert not plotter.verify("sheet.png", curve("epi", 3, pen="2.2r", size_mm=70))["passed"]


def test_a_rigs_arms_are_told_and_asked_for(plug, caplog):
    cable, asked = plug("reference-native"), []
    plotter, triangle = Plotter("turntable", port="tty"), curve("hypo", 3, size_mm=150)
    with pytest.raises(Interrupted, match="Nothing was drawn"):
        plotter.draw(triangle, confirm=asked.append)
    assert asked == ["Set the carrier to 50 mm and the pen arm to 25 mm. Are they set?"]
    assert (cable.board.now_s, [one.levelno for one in caplog.records]) == (0, [logging.WARNING])


def test_a_person_changes_the_pen(plug):
    Path("two.toml").write_text(TWO_PENS)
    cable, asked = plug("reference"), []

    def confirm(question):
        asked.append((question, len(cable.board.carriage.ink().strokes)))
        return True

    Plotter("reference", port="tty").draw(design("two.toml"), confirm=confirm)
    assert ("Is it there?" in asked[0][0], "pen blue" in asked[1][0], "pen red" in asked[2][0]) == (True,) * 3
    assert asked[2][1] == len(cable.board.carriage.ink().strokes) - 1


def test_with_nobody_there_the_next_pen_waits_for_resume(plug):
    Path("two.toml").write_text(TWO_PENS)
    carriage, plotter = plug("reference").board.carriage, Plotter("reference", port="tty")
    with pytest.raises(MachineError, match="needs the pen red") as stop:
        plotter.draw(design("two.toml"))
    assert (carriage.touching, stop.value.job) == (False, 1)
    plotter.resume(stop.value.job)
    assert gap_mm(densely(carriage.ink().strokes[-1]), astroid(20, 60 + 50j)) < 0.03


@pytest.mark.parametrize("failure", [Interrupted("Enough."), ZeroDivisionError()])
def test_progress_that_raises_lifts_the_pen_and_the_command_line_finishes(plug, failure):
    carriage, seen = plug("reference").board.carriage, []

    def progress(drawn_s, total_s):
        seen.append(drawn_s)
        if drawn_s > total_s / 2:
            raise failure

    with pytest.raises(type(failure)):
        Plotter("reference", port="tty").draw(curve("hypo", 4, size_mm=120), progress=progress)
    assert (carriage.touching, seen == sorted(set(seen)), len(seen) > 5) == (False, True, True)
    assert run("resume").exit_code == 0
    assert gap_mm(points(one for one in carriage.ink().strokes if one.size > 1), astroid(60, 110 + 110j)) < 0.03


def test_a_failure_before_the_job_leaves_none_to_resume():
    with pytest.raises(MachineError, match="no such port") as failure:
        Plotter("reference", port="absent").draw(curve("epi", 3))
    assert failure.value.job is None


def test_ctrl_c_lifts_the_pen_and_then_ends_the_program(plug):
    carriage, was_down = plug("reference").board.carriage, []

    def progress(drawn_s, total_s):
        if drawn_s > total_s / 2 and not was_down:
            was_down.append(carriage.touching)
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        Plotter("reference", port="tty").draw(curve("hypo", 4, size_mm=120), progress=progress)
    assert (was_down, carriage.touching, "stopped" in run("jobs").stdout) == ([True], False, True)


def test_another_thread_can_stop_it(plug):
    carriage, plotter = plug("reference").board.carriage, Plotter("reference", port="tty")
    half_way, asked = threading.Event(), threading.Event()

    def progress(drawn_s, total_s):
        if drawn_s > total_s / 2:
            half_way.set()
            asked.wait(10)

    with ThreadPoolExecutor() as pool:
        job = pool.submit(plotter.draw, curve("hypo", 4, size_mm=120), progress=progress)
        assert half_way.wait(60)
        plotter.stop()
        asked.set()
        assert isinstance(job.exception(60), Interrupted)
    assert not carriage.touching
    plotter.resume()
    assert run("jobs").stdout == ""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
def test_a_program_that_ends_lifts_the_pen_of_a_job_in_another_thread():
    code = """import threading, trochplot
begun, plotter = threading.Event(), trochplot.Plotter("reference", port="tty")
options = {"progress": lambda drawn_s, _: drawn_s > 3 and begun.set()}
threading.Thread(target=plotter.draw, args=[trochplot.curve("epi", "31/9")], kwargs=options, daemon=True).start()
begun.wait()"""
    with running_board(Path("tty").absolute(), speed=5) as gauge:
        subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60, check=True)
        assert (gauge.touching, "stopped" in run("jobs").stdout) == (False, True)


def test_values_can_go_to_another_process():
    source, plotter = curve("hypo", 4, size_mm=20), Plotter()
    picture, shown = plotter.draw(source), source._repr_svg_()
    copies = pickle.loads(pickle.dumps((source, plotter, picture)))
    assert (copies[0]._repr_svg_(), repr(copies[1]), copies[2]._repr_svg_()) == (
        shown,
        repr(plotter),
        picture._repr_svg_(),
    )


def test_a_plotters_settings_cannot_be_assigned_in_vain():
    with pytest.raises(AttributeError):
        Plotter().port = "tty"


def test_a_program_finishes_what_the_command_line_began(plug):
    cut_off(cable := plug("reference"), "draw hypo 4 --size 120 --machine reference", at_s=3)
    Plotter("reference", port="tty").resume()
    assert (
        gap_mm(points(one for one in cable.board.carriage.ink().strokes if one.size > 1), astroid(60, 110 + 110j))
        < 0.03
    )


def test_a_lost_position_is_never_confirmed_away(plug):
    cable, plotter = plug("reference"), Plotter("reference", port="tty")
    cable.add(Fault(3, "reset"))
    with pytest.raises(MachineError):
        plotter.draw(curve("hypo", 4, size_mm=120))
    with pytest.raises(MachineError, match="no longer knows"):
        plotter.resume(confirm=lambda _: True)


def test_only_the_public_names_show_and_they_load_on_demand():
    assert dir(trochplot) == sorted(trochplot.__all__)
    with pytest.raises(AttributeError):
        trochplot.Curve  # noqa: B018
    assert run("--version").stdout.split()[-1] == trochplot.__version__
    code = "import sys; from trochplot import *; print({'click', 'cv2', 'scipy', 'starlette'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_float_that_rounds_a_toys_tooth_counts_takes_a_hole():
    assert curve("hypo", 105 / 52, pen="hole:3").analyze() == curve("hypo", "105/52", pen="hole:3").analyze()


@pytest.mark.parametrize("paper", [["A5 portrait"], ("148x210",), ["148", "21cm"]])
def test_words_in_a_list_are_read_as_from_the_command_line(paper):
    picture = Plotter(paper=paper).preview(curve("epi", 3, size_mm=40, at_mm=["60,80"]))
    assert picture.paper_mm == (148, 210)
    assert (
        picture.strokes_mm[0].tolist()
        == Plotter().preview(curve("epi", 3, size_mm=40, at_mm=(60, 80))).strokes_mm[0].tolist()
    )
