"""The examples in docs/extending.md work in a copy of the package, with no other change."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely

from bench.harness.judge import densely
from tests.support import gap_mm, svg_strokes, xy

ROOT = Path(__file__).parents[1]
RIG, CURVE, WORD = re.findall(
    r"```py\n(.*?)```", (ROOT / "docs" / "extending.md").read_text(encoding="utf-8"), re.DOTALL
)


@pytest.fixture
def extended():
    """Runs Python statements beside such a copy, in which `run` takes a command's words."""
    package = shutil.copytree(ROOT / "src" / "trochplot", Path("trochplot"))
    shutil.copytree(ROOT / "configs", package / "configs")
    (package / "machine" / "kinematics" / "cords.py").write_text(RIG, encoding="utf-8")
    (package / "geometry" / "curves" / "lissajous.py").write_text(CURVE, encoding="utf-8")
    with (package / "drawing" / "kinds.py").open("a", encoding="utf-8") as kinds:
        kinds.write(WORD)
    profile = (package / "configs" / "reference.toml").read_text(encoding="utf-8")
    rig = '[rig]\nkinematics = "cords"\nside_mm = 300\n\n'
    (package / "configs" / "cords.toml").write_text(
        re.sub(r"(?s)\[rig\].*?(?=\[paper\])", rig, profile), encoding="utf-8"
    )

    def python(*statements):
        start = "import trochplot, trochplot.cli; run = lambda w: trochplot.cli.main(w.split(), standalone_mode=False)"
        done = subprocess.run([sys.executable, "-c", "\n".join([start, *statements])], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return python


def ink_of_cords(gcode):
    """What the mechanism makes of G-code, by intersecting circles. Its origin is 150, 120 on a board of 300 mm."""
    strokes, here, is_down = [], {"X": 0.0, "Y": 0.0}, False
    for line in gcode.splitlines():
        words, before = {axis: float(value) for axis, value in re.findall(r"([XYZ])(-?[\d.]+)", line)}, dict(here)
        if "Z" in words:
            is_down = words.pop("Z") < 0.1
            strokes += [[]] * is_down
        here |= words
        if is_down and words:
            left, right = (np.hypot(150, 180) + np.linspace(before[axis], here[axis], 20) for axis in "XY")
            angle = np.arccos((left**2 + 300**2 - right**2) / (2 * left * 300))
            strokes[-1].extend(300j + left * np.exp(-1j * angle))
    return [np.array(stroke) for stroke in strokes]


def test_a_nonlinear_rig_takes_one_module_and_one_profile(extended):
    Path("text.toml").write_text('[[texts]]\ntext = "ZNx"\nheight_mm = 60\n[[texts]]\ntext = "small"\nat_mm = [30, 20]')
    sources = {"line": "hypo 2/1 --size 200 --rotate 30", "text": "text.toml", "loops": "epi 3 --pen 2r --marks"}
    commands = ["gcode {} -o {}.gcode", "preview {} -o {}.svg"]
    runs = [f"run('{one.format(words, name)} --machine cords')" for name, words in sources.items() for one in commands]
    extended(*runs, "run('draw text.toml --machine cords -o ink.svg')")
    for name in sources:
        ink, wanted = ink_of_cords(Path(f"{name}.gcode").read_text()), svg_strokes(f"{name}.svg")
        for drawn, exact in zip(ink, wanted, strict=True):
            assert shapely.distance(shapely.LineString(xy(exact)), shapely.points(xy(drawn))).max() < 0.03
            assert shapely.distance(shapely.LineString(xy(drawn)), shapely.points(xy(exact))).max() < 0.03
    simulated = np.concatenate([one for one in svg_strokes("ink.svg") if len(set(one)) > 1])
    letters = shapely.MultiLineString([xy(stroke) for stroke in svg_strokes("text.svg")])
    assert shapely.distance(letters, shapely.points(xy(simulated))).max() < 0.03


def test_a_kind_of_curve_takes_one_module_and_its_word(extended):
    Path("mine.toml").write_text('[[curves]]\nkind = "lissajous"\nratio = "3/2"\nsize_mm = 100')
    extended(
        "run('preview lissajous 3/2 --size 100 -o cli.svg'); run('preview mine.toml -o design.svg')",
        "plotter, curve = trochplot.Plotter(), trochplot.curve('lissajous', '3/2', size_mm=100)",
        "try: plotter.draw(curve, progress=lambda drawn_s, total_s: drawn_s > 2 and plotter.stop())",
        "except trochplot.Interrupted: plotter.resume().save('rest.svg')",
        "run('draw lissajous 1/2 --rotate 10 --caption Eight --machine polar')",
    )
    t = np.linspace(0, 2 * np.pi, 100_001)
    exact = 110 + 110j + 50 * (np.sin(3 * t) + 1j * np.sin(2 * t))
    for name in "cli", "design":
        assert gap_mm(densely(svg_strokes(f"{name}.svg")[0]), exact) < 0.02
    rest = svg_strokes("rest.svg")[-1]
    assert shapely.distance(shapely.LineString(xy(exact[::20])), shapely.points(xy(rest))).max() < 0.03
    assert abs(rest[0] - exact[0]) > 1 > 50 * abs(rest[-1] - exact[-1])
