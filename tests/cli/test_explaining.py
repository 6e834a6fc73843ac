import json
import re
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import trochplot
from bench.harness.judge import densely
from tests.support import ALL_GEARS, gap_mm, run, svg_strokes
from trochplot.geometry.roulettes.zones import zones

pytestmark = pytest.mark.sampled(5)

LISTS = "crossings", "tangencies", "inflections", "cusps", "flat_points"
INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"
TWO_PENS = """
[pens.blue]
colour = "blue"
[pens."R&D red"]
colour = "red"
width_mm = 0.7
[[curves]]
kind = "epi"
ratio = 2
size_mm = 30
[[curves]]
kind = "hypo"
ratio = 3
size_mm = 10
drawn_with = "r&d red"
"""


def analysed(source):
    return json.loads(run(f"analyze {source} --json").stdout, parse_constant=pytest.fail)


def test_json():
    facts = analysed("epi 7/2 --pen transition:2 --wheel-radius 100")
    assert {
        name: facts[name] for name in ("lobes", "turns", "i", "m", "family", "form", "n_S0", "n_S", "n_Smax", "n_T")
    } == {
        **{"lobes": 7, "turns": 2, "i": 3.5, "m": 4.5, "family": "outward", "form": "prolate"},
        **{"n_S0": 7, "n_S": 28, "n_Smax": 56, "n_T": 7},
    }
    assert facts["ball_radius_mm"] == pytest.approx(22.22222222)
    assert facts["transition_radii_mm"] == pytest.approx([278.06261408, 386.30144944, 442.80525821])
    assert [len(facts[name]) for name in LISTS] == [facts["counts"][name] for name in LISTS] == [28, 7, 0, 0, 0]
    assert facts["crossings"][0].keys() == {"x_mm", "y_mm", "multiplicity"}


def test_signs():
    facts = analysed("peri 5/7 --wheel-radius 7")
    assert [facts[name] for name in ("i_Z", "i_N", "r_R_mm", "r_G_mm", "family")] == [5, -7, 5, -7, "inward"]


def test_the_tightest_bend_of_an_ellipse():
    facts = analysed("hypo 2/1 --pen 1mm --wheel-radius 3")
    assert (facts["shape"], facts["tightest_bend_mm"]) == ("ellipse", pytest.approx(2**2 / 4))


def test_features_lie_on_the_drawn_curve():
    source = "hypo 7/3 --pen 0.9r --size 100 --rotate 20 --at 70,120"
    run(f"preview {source} -o a.svg")
    points = densely(svg_strokes("a.svg")[0]) - (70 + 120j)
    items = [item for name in LISTS for item in analysed(source)[name]]
    assert len(items) == 28
    assert max(np.abs(points - complex(item["x_mm"], item["y_mm"])).min() for item in items) < 0.01


@pytest.mark.parametrize("name", ["rose-window", "whirlpool"])
def test_a_designs_json_is_the_text_of_its_data(name):
    assert run(f"analyze {name} --json").stdout == json.dumps(trochplot.design(name).analyze()) + "\n"


@pytest.mark.parametrize("option", ["--json", "--all"])
def test_the_memory_for_a_design_is_that_for_one_curve(option, monkeypatch):
    def peak_bytes(copies):
        Path("dense.toml").write_text('[[curves]]\nkind = "epi"\nratio = 24\npen = "900r"\n' * copies)
        tracemalloc.start()
        try:
            assert run(f"analyze dense.toml {option}").exit_code == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    monkeypatch.setattr("click.echo", lambda *_, **__: None)  # or the runner would keep all of the output
    peak_bytes(1)  # imports and tables
    assert peak_bytes(8) < 1.5 * peak_bytes(2)


def test_long_lists_are_left_out_but_counted():
    facts = analysed("epi 9999/10000 --pen cusp")
    assert ("crossings" in facts, facts["counts"]["crossings"], len(facts["cusps"])) == (False, 9999**2, 9999)
    assert facts["twin"]["command"] is None


@pytest.mark.parametrize(
    "source", ["epi 7/2 --pen 0.7r", "hypo 5/4 --pen transition:1", "peri 2/5 --pen 9mm --rotate 31"]
)
def test_the_twins_command_draws_the_same_curve(source):
    command = analysed(f"{source} --size 90")["twin"]["command"]
    assert source.split("--")[0] not in command
    assert run(f"draw {source} --size 90 -o a.svg").exit_code == run(f"{command[10:]} -o b.svg").exit_code == 0
    assert gap_mm(*(densely(svg_strokes(name)[0]) for name in ("a.svg", "b.svg"))) < 0.03


@pytest.mark.parametrize(
    ("source", "phrases"),
    [
        ("epi 7/2", ["Zones", "on transition 3", "21-fold point"]),
        ("epi 7/2 --pen 3.8630145r", ["between transition 2 and transition 3", "--pen transition:2 is exactly on it"]),
        ("epi 4/1 --explain", ["γ0", "start", "step 2", "bracketed", "singular"]),
        ("hypo 105/52 --pen 0.8r", ["5,355", "--all lists them"]),
        ("hypo 2/1 --pen cusp", ["straight line"]),
        ("peri 1/3 --pen 0", ["circle", "Turns to close  1"]),
        ("hypo 96/60 --pen hole:5", ["approximate"]),
        ("ortho", ["for each arch", "4.60334"]),
        ("ortho --pen 2r --turns 2", ["prolate"]),
        ("involute", ["Base circle", "a cusp"]),
        ("seven-loops", ["on transition 1"]),
    ],
)
def test_the_report_in_words(source, phrases):
    result = run(f"analyze {source}")
    assert result.exit_code == 0
    assert [phrase for phrase in phrases if phrase not in result.output] == []


@pytest.mark.parametrize(
    ("query", "first", "name", "count"),
    [
        ("--lobes 5 --feature flat", "hypo 5/1 --pen ball", "flat_points", 5),
        ("--lobes 3 --feature cusp", "hypo 3/1 --pen cusp", "cusps", 3),
        ("--lobes 7 --feature touch", "hypo 7/1 --pen transition:1", "tangencies", 7),
        ("--crossings 42", "epi 7/2 --pen 4.1r", "crossings", 42),
        ("--crossings 997 --lobes 997", "hypo 997/1", "crossings", 997),
    ],
)
def test_what_find_lists_has_the_feature(query, first, name, count):
    sources = [re.split(r"\s\s+", row)[0] for row in run(f"find {query} --limit 4").stdout.splitlines()[1:]]
    assert sources[0].startswith(first)
    assert [analysed(source)["counts"][name] for source in sources] == [count] * 4


@pytest.mark.parametrize("crossings", [0, 6, 12, 18, 20, 24, 35])
@pytest.mark.parametrize("feature", ["", "flat", "touch", "centre"])
def test_find_misses_nothing(crossings, feature):
    query = f"find --crossings {crossings} --limit 500 --json" + (f" --feature {feature}" if feature else "")
    found = {(f"{row['kind']} {row['ratio']}", row["zone"]) for row in json.loads(run(query).stdout)}
    for gear in (gear for gear in ALL_GEARS if gear.outward):
        for zone in zones(gear):
            has = {
                "flat": zone.counts.flat_points,
                "touch": zone.counts.tangencies,
                "centre": zone.is_circle and "centre c" in zone.name,
            }
            assert ((str(gear), zone.name) in found) == bool(
                zone.counts.crossings == crossings and has.get(feature, True)
            )


def test_find_says_when_there_is_nothing():
    result = run("find --lobes 5 --crossings 7")
    assert (result.exit_code, "multiples of the lobes" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    "source", ["ortho --pen transition:1 --turns 4", "ortho --pen 20mm --turns 1.5", "involute --turns 3"]
)
def test_open_curves_draw_at_their_size(source):
    assert run(f"draw {source} --size 150 -o ink.svg").exit_code == 0
    (stroke,) = svg_strokes("ink.svg")
    size_mm = np.ptp(stroke.real) if "ortho" in source else 2 * np.abs(stroke - (110 + 110j)).max()
    assert size_mm == pytest.approx(150, abs=0.03)


@pytest.mark.parametrize("command", ["preview", "draw"])
def test_an_svg_has_one_layer_a_pen(command):
    Path("two.toml").write_text(TWO_PENS)
    assert run(f"{command} two.toml -o a.svg").exit_code == 0
    layers = [
        [*map(group.get, (INKSCAPE + "groupmode", INKSCAPE + "label", "stroke", "stroke-width")), len(group)]
        for group in ElementTree.parse("a.svg").getroot()
    ]
    assert layers == [["layer", "1 blue", "#0000ff", "0.3", 1], ["layer", "2 R&D red", "#ff0000", "0.7", 1]]


def test_gcode_pauses_between_pens_with_the_pen_up_or_splits():
    Path("two.toml").write_text(TWO_PENS)
    whole = run("gcode two.toml").stdout
    assert whole.count("M0") == len(re.findall(r"G1Z3F\d+\nG1X0Y0F\d+\nM0\n", whole)) == 1
    files = json.loads(run("gcode two.toml --split -o job.gcode --json").stdout)["files"]
    assert files == ["job-1-blue.gcode", "job-2-R-D-red.gcode"]
    assert Path(files[1]).read_text() == run("gcode two.toml --only-pen 2").stdout
    Path("job.gcode").write_text(whole)
    run("simulate job.gcode -o ink.svg")
    assert len(ElementTree.parse("ink.svg").getroot()) == 2


def test_atlas_and_gear_commands():
    assert run("atlas hypo 3/1 --paper A4 -o atlas.svg").exit_code == 0
    assert ElementTree.parse("atlas.svg").getroot().get("height") == "297mm"
    result = run("gear --teeth 10,25 --module 2 --pressure-angle 15 --plain --draw -o ink.svg")
    assert (result.exit_code, len(svg_strokes("ink.svg"))) == (0, 2)
    assert re.search(r"β = 75°.*Centre distance +35 mm.*Undercut +yes +yes", result.stdout, re.DOTALL)


def test_designs_lists_and_shows():
    assert len(run("designs").stdout.splitlines()) == 15
    Path("mine.toml").write_bytes(run("designs seven-loops").stdout_bytes)
    assert analysed("mine.toml") == analysed("seven-loops")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("draw epi", "needs a ratio"),
        ("draw ortho 7/2", "takes no ratio"),
        ("draw epi 7 / 2", "without spaces"),
        ("draw rose-widow", "did you mean rose-window?"),
        ("draw missing.toml", "Cannot read missing.toml"),
        ("draw dahlia --turns 2", "--turns does not apply to a design"),
        ("draw dahlia --size 50 --fit", "give only one of them"),
        ("draw dahlia --size 0", "above 0"),
        ("draw dahlia --only-pen 3", "use wine or amber"),
        ("draw involute --pen 0.5r", "always on the rolling line"),
        ("draw involute --show circles", "no special circles"),
        ("draw ortho --show twin", "has a twin"),
        ("draw ortho --turns 5000", "0.001 to 1000"),
        ("draw hypo 105/52 --show features", "too many to mark"),
        ("draw epi 7/2 --paper A1", "the pen reaches"),
        ("gcode epi 7/2 --paper A4-portrait --machine grbl-z", "make the paper landscape"),
        ("gear --teeth 40,8 --module 2 --flanks cycloidal --rolling-radius 50", "2.5 to 4 mm"),
        ("preview epi 7/2 --animate -o a.png", "end its name in .svg"),
        ("analyze epi 7/2 --pen 3mm", "needs a scale"),
        pytest.param("atlas epi 200/1 -o a.svg", "use larger paper", marks=pytest.mark.slow),
        ("atlas ortho -o a.svg", "use epi, peri or hypo"),
        ("gear --teeth 12,30 --module 9 -o a.svg", "use a module of 4.7 or less"),
        ("gear --teeth 12 --beta 20", "keep β between 60° and 80°"),
        ("gear --teeth twelve", "is not a count"),
        ("find --feature flot", "did you mean flat?"),
        ("find", "Say what to look for"),
    ],
)
def test_bad_input(words, message):
    result = run(words)
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr


def test_with_no_scale_the_twins_command_has_none():
    assert analysed("hypo 96/60 --pen 0.8r")["twin"]["command"] == "trochplot draw hypo 8/3 --pen 1.25r"


def test_one_pen_of_a_design_animates():
    assert run("preview toy-box --only-pen orange --animate -o a.svg").exit_code == 0
    assert Path("a.svg").read_text().count('attributeName="stroke-dashoffset"') == 1
