"""A refusal's advice is read out of its message and followed, as a person would, and the command must then work."""

import random
import re
import shlex
from pathlib import Path

import pytest

from tests.support import run
from trochplot.core.files import shipped


def profile(base, **values):
    text = shipped()[base].read_text()
    for key, value in values.items():
        text = re.sub(f"(?m)^{key} = .*", f"{key} = {value}", text)
    return text


PROFILES = {
    "small.toml": profile("reference", work_area_mm=[180, 150], size_mm=[180, 150]),
    "overhang.toml": profile("reference", work_area_mm=[160, 120], size_mm=[210, 148]),
    "short-arms.toml": profile("two-arm", carrier_mm=[25, 50], arm_mm=[5, 40]),
    "uneven-arms.toml": profile("two-arm-fixed", carrier_mm=70, arm_mm=35),
    "short-slide.toml": profile("polar", slide_mm=[-60, 70]),
}
GANTRIES = ["reference", "grbl-z", "corexy", "small.toml", "overhang.toml"]
RIGS = ["two-arm", "turntable", "two-arm-fixed", "short-arms.toml", "uneven-arms.toml", "short-slide.toml"]
NUMBER, GEAR, PAPER = r"([\d.]*\d)", r"(epi|hypo|peri) (\d+/\d+)", r'--paper (?:"(.*?)"|(\S*\w))'


def flags(text):
    return dict.fromkeys(re.findall("--[a-z-]+", text))


def paper(quoted, bare, larger_machine=None):
    return {"--paper": quoted or bare} | ({"--machine": "larger"} if larger_machine else {})


def gear(kind, ratio):
    return {"source": f"{kind} {ratio}"}


# Each form of advice, and what it does to the options. None removes one.
FORMS = {
    f"(?:use a size of|use --size|the nearest size that would fit is) {NUMBER}(?: or less)?": lambda n: {"--size": n},
    f"(?:use a wheel radius of|the nearest wheel radius that would fit is) {NUMBER}(?: or less)?": lambda n: {
        "--wheel-radius": n
    },
    f"use a module of (?:at least )?{NUMBER}(?: or less)?": lambda n: {"--module": n},
    "leave out the rolling radius": lambda: {"--rolling-radius": None},
    "leave out (--.*)": flags,
    r"move it to --at (\S+)": lambda point: {"--at": point},
    r"add --arms (\S+)": lambda arms: {"--arms": arms},
    "add --fit|use --fit instead": lambda: {"--fit": True, "--size": None},
    f"(?:use (?:larger|smaller) paper, like|make the paper \\w+, with) {PAPER}(, on a larger machine)?": paper,
    f"keep the pen under {NUMBER} mm": lambda n: {"--pen": f"{0.99 * float(n):f}mm"},
    r"scale the pen with the curve, by --pen (\S+)( and no \S+)?": lambda pen, no: {"--pen": pen} | flags(no or ""),
    f"(?:use a gear with fewer lobes, like|try|to draw it, use) {GEAR}(?:, or draw fewer turns)?": gear,
    r"keep it within (\d+r)": lambda pen: {"--pen": pen},
    "use another machine": lambda: {"--machine": "larger"},
}


def remedies(message):
    """The options that each remedy changes. Words that no form matches fail the test."""
    _, advice = re.split("; ", message.strip().removesuffix("."), maxsplit=1)
    for remedy in re.sub("; to analyse it.*", "", advice).split("; or "):
        changes = {}
        for clause in remedy.split(", and "):
            matches = [(found, change) for form, change in FORMS.items() if (found := re.fullmatch(form, clause))]
            assert matches, f"{clause!r} is no advice that can be followed, in {message}"
            changes |= matches[0][1](*matches[0][0].groups())
        yield changes


def attempt(command, options):
    if options.get("--machine") == "larger":
        options = options | {"--machine": "larger.toml", "--arms": None}
    given = [(flag, value) for flag, value in options.items() if value is not None and flag != "source"]
    words = [*command.split(), *options.get("source", "").split()]
    words += [flag if value is True else f"{flag}={value}" for flag, value in given]
    return run(words), shlex.join(words)


def follows(command, options):
    """The number of remedies that were followed, which is 0 for a request that works as it is."""
    refusal, words = attempt(command, options)
    if not refusal.exit_code:
        return 0
    assert refusal.exit_code == 2, words
    found = list(remedies(refusal.stderr.splitlines()[-1]))
    for changes in found:
        result, followed = attempt(command, options | changes)
        assert result.exit_code == 0, f"{words}\n{refusal.stderr}{followed}\n{result.stderr}"
    return len(found)


@pytest.fixture(autouse=True)
def _machines(mocker):
    for name, text in PROFILES.items():
        Path(name).write_text(text)
    Path("larger.toml").write_text(profile("reference", work_area_mm=[10_000, 10_000]))
    # Motion and pictures take most of the time, and nothing that they do depends on the advice.
    mocker.patch("trochplot.app.plotting.plot", lambda prepared, *_: prepared.arrangement)
    mocker.patch("trochplot.cli.export.save_preview")


def some(rng, share, **choices):
    return {
        f"--{name.replace('_', '-')}": rng.choice(values) for name, values in choices.items() if rng.random() < share
    }


def length(rng, least, most):
    return f"{least * (most / least) ** rng.random():.2f}"


def machine_and_paper(rng, machines):
    options = {"--machine": rng.choice(machines)}
    options |= some(rng, 0.4, paper=["A6", "A5", "A4", "A3", "A2", "A4 portrait", "A3 landscape", "30x30", "400x90"])
    return options | (some(rng, 0.3, arms=["40,40", "50,20", "30,35"]) if options["--machine"] in RIGS[:2] else {})


def place(rng):
    return some(rng, 0.35, at=[f"{rng.uniform(-20, 300):.1f},{rng.uniform(-20, 250):.1f}"], rotate=["30", "90"])


def a_curve(rng, machines):
    source = rng.choice(["epi 7/2", "epi 1/1", "hypo 5/1", "hypo 7/3", "hypo 2/1", "peri 2/3", "ortho", "involute"])
    pens = ["cusp", "0.4r", "2.5r", f"{length(rng, 5, 200)}mm"]
    options = {"source": source} | ({} if source == "involute" else {"--pen": rng.choice(pens)})
    options |= rng.choice([{}, {"--size": length(rng, 15, 900)}, {"--wheel-radius": length(rng, 2, 150)}])
    options |= some(rng, 0.25, marks=[True]) | some(rng, 0.08, show=["mechanism", "caption"], caption=["W" * 40, "A b"])
    return rng.choice(["draw", "draw", "preview -o a.svg"]), options | place(rng) | machine_and_paper(rng, machines)


def a_design(rng, machines):
    curve = '[[curves]]\nkind = "hypo"\nratio = "5/2"\n'
    texts = [
        f'paper = "A3"\n{curve}',
        f'paper = "A4"\n{curve}pen = "12mm"\nsize_mm = 190\n[[texts]]\ntext = "Five"\nat_mm = [105, 20]',
        f"paper = [150, 150]\n{curve}size_mm = 30\nat_mm = [22, 22]\n[[gears]]\nteeth = 9\nmodule_mm = 5\nplain = true",
    ]
    Path("mine.toml").write_text(rng.choice(texts))
    options = {"source": rng.choice(["mine.toml"] * 4 + ["dahlia"])} | some(rng, 0.3, marks=[True])
    options |= rng.choice([{}, {}, {"--fit": True}, {"--size": length(rng, 1, 900)}])
    return rng.choice(["draw", "draw", "preview -o a.svg"]), options | machine_and_paper(rng, machines)


def a_gear(rng, machines):
    options = {"--teeth": rng.choice(["9", "24", "8,15"]), "--plain": True}
    options |= some(rng, 0.7, module=[length(rng, 0.05, 40)])
    if "--module" in options and rng.random() < 0.3:
        options |= {"--flanks": "cycloidal", "--rolling-radius": f"{1.5 * float(options['--module']):f}"}
    return "gear --draw", options | place(rng) | machine_and_paper(rng, machines)


def a_sheet(rng, machines):
    command, source = rng.choice([("calibrate", ""), ("atlas --draw", "epi 2/1"), ("atlas --draw", "hypo 31/7")])
    return command, {"source": source} | machine_and_paper(rng, machines)


@pytest.mark.slow
@pytest.mark.parametrize("machines", [GANTRIES, RIGS], ids=["gantries", "rigs"])
@pytest.mark.parametrize(("sample", "count"), [(a_curve, 100), (a_design, 20), (a_gear, 20), (a_sheet, 6)])
def test_every_remedy_for_a_drawing_that_does_not_fit_works(sample, count, machines):
    rng = random.Random(14)
    followed = [follows(*sample(rng, machines)) for _ in range(count)]
    assert sum(map(bool, followed)) >= count / 5


@pytest.mark.parametrize(
    ("command", "source", "options"),
    [
        ("preview -o a.svg", "peri 2/3", "--pen 105mm --wheel-radius 45"),
        ("draw", "peri 2/3", "--pen 105mm --wheel-radius 45"),
        ("draw", "epi 7/2", "--size 400 --paper A3"),  # the paper allows more than the machine
        ("draw", "epi 7/2", "--size 300 --at 30,30 --marks True"),
        ("draw", "hypo 7/3", "--size 50 --machine two-arm"),
        ("draw", "hypo 3/1", "--pen centre --machine uneven-arms.toml"),
        ("draw", "involute", "--wheel-radius 60 --machine uneven-arms.toml"),  # no size misses the hole in its reach
        ("draw", "dahlia", "--size 100000"),
        ("draw", "epi 1.00001", ""),  # the nearest gear within the limit would make too much line
        ("draw", "epi 9999/9998", ""),
        ("gear --draw", "", "--teeth 12 --plain True --machine short-slide.toml --paper A4"),
    ],
)
def test_advice_that_once_led_to_another_refusal(command, source, options):
    words = [True if word == "True" else word for word in options.split()]
    assert follows(command, {"source": source} | dict(zip(words[::2], words[1::2], strict=True))) > 0


def test_a_curve_that_needs_larger_paper_says_so():
    assert "use larger paper, like --paper" in run("preview peri 2/3 --pen 105mm --wheel-radius 45 -o a.svg").stderr


def test_advice_for_a_picture_is_not_held_to_the_machine():
    assert "size of 287 or less" in run("preview epi 4 --size 400 --paper A3 -o a.svg").stderr
    assert "size of 287 or less" not in run("draw epi 4 --size 400 --paper A3").stderr


IN_FILES = {
    "size_mm": '[[curves]]\nkind = "epi"\nratio = "7/2"\nshow = "caption"\nat_mm = [{at}]\nsize_mm = {big}',
    "wheel_radius_mm": '[[curves]]\nkind = "ortho"\npen = "9mm"\nat_mm = [{at}]\nwheel_radius_mm = {big}',
    "module_mm": "[[gears]]\nteeth = 11\nplain = true\nat_mm = [{at}]\nmodule_mm = {big}",
    "height_mm": '[[texts]]\ntext = "Ångström"\nrotate_deg = 20\nat_mm = [{at}]\nheight_mm = {big}',
}


@pytest.mark.slow
@pytest.mark.parametrize("key", IN_FILES)
@pytest.mark.parametrize("at", ["110, 110", "60, 151.5"])
def test_advice_about_a_designs_key_works_in_the_file(key, at):
    Path("mine.toml").write_text(IN_FILES[key].format(at=at, big=333))
    refusal = run("draw mine.toml")
    assert (refusal.exit_code, "; or add --fit" in refusal.stderr) == (2, True)
    assert run("draw mine.toml --fit").exit_code == 0
    Path("mine.toml").write_text(IN_FILES[key].format(at=at, big=re.search(f"{NUMBER} or less", refusal.stderr)[1]))
    assert run("draw mine.toml").exit_code == 0


@pytest.mark.parametrize(
    ("words", "wrong", "advice"),
    [
        ("draw epi 7/2 --pen {}", "transition:9", r"use (\S+) to (\S+)\.$"),
        ("draw epi 7/2 --pen {}", "0.8", r"write (\S+) for wheel radii or (\S+)\.$"),
        ("draw epi 7/2 --pen={}", "-3mm", r"use (\S+)\.$"),
        ("draw hypo 105/63 --pen {}", "hole:40", r"use (\S+) to (\S+)\.$"),
        ("draw hypo {}/60 --pen hole:2", "100", r"use (\d+) or (\d+)"),
        ("draw epi 7/2 --turns {}", "9", r"up to (\d+)"),
        ("draw ortho --turns {}", "5000", f"to {NUMBER}"),
        ("draw {}", "hypo 2/7", r"use (\w+ \S+) or (\w+ \S+)\.$"),
        ("draw {}", "peri 1", r"try (\w+ \S+)\.$"),
        ("draw epi 7/2 --machine two-arm --arms {},50", "120", f"from {NUMBER} to {NUMBER}"),
        ("gear --teeth {} --plain --draw", "500", r"use (\d+) to (\d+)"),
        ("gear --teeth 12 --plain --draw --beta {}", "20", r"between (\d+)° and (\d+)°"),
        (
            "gear --teeth 7,20 --module 1.23456789 --flanks cycloidal --plain --draw --rolling-radius {}",
            "9",
            f"radius of {NUMBER} to {NUMBER}",
        ),
        ("gcode epi 1 --size 20 --tolerance {}", "9", f"use {NUMBER} to {NUMBER}"),
        ("simulate a.nc --machine short-grbl.toml {}", "", r"like (--arms \S+)\.$"),
    ],
)
def test_each_value_that_a_refusal_names_works(words, wrong, advice):
    Path("short-grbl.toml").write_text(profile("turntable-grbl", carrier_mm=[0, 50], arm_mm=[35, 40]))
    Path("a.nc").write_text("G21\n")
    refusal = run(words.format(wrong))
    assert refusal.exit_code == 2
    for value in re.search(advice, refusal.stderr).groups():
        assert (result := run(words.format(value))).exit_code == 0, result.stderr


@pytest.mark.parametrize(
    ("machine", "keys"),
    [
        ("small.toml", "columns = 10\nrows = 10"),
        ("reference", "gap_mm = 500"),
        ("uneven-arms.toml", "columns = 3\nrows = 3"),
        ("turntable --arms 20,30", "columns = 9"),
    ],
)
def test_the_grid_that_is_advised_for_an_exhibit_works(machine, keys, mocker):
    mocker.patch("trochplot.kiosk.server.serve.serve")
    Path("mine.toml").write_text(f"[sheet]\n{keys}")
    advised = re.findall(r"\w+ = \d+", run(f"kiosk mine.toml --machine {machine}").stderr)
    Path("mine.toml").write_text("\n".join(["[sheet]", *advised]))
    assert (len(advised), run(f"kiosk mine.toml --machine {machine}").exit_code) == (3, 0)
