"""The same result from every form of a file or a word, and a message that leads to the mend where there is none."""

import re
import unicodedata
from pathlib import Path

import pytest

from tests.support import run
from trochplot.core.errors import InputError
from trochplot.core.files import shipped
from trochplot.core.schema import load
from trochplot.drawing.design import DesignFile
from trochplot.kiosk.exhibit import Exhibit
from trochplot.machine.editing import ProfileDraft
from trochplot.machine.profile import Machine

DESIGN = """title = "Größe € „Räder“ = True"  # it's FALSE
paper = "a5"

[pens.blau]
colour = "navy"

[[curves]]
kind = "hypo"
ratio = "7/2"
pen = "centre"
size_mm = 80
caption = "Café Größe"

[[gears]]
teeth = 12
module_mm = 2.54
at_mm = [70, 30]
plain = true
"""
PROFILE = shipped()["reference"].read_text().replace("The machine", "Jäkels Gerät")
EXHIBIT = shipped("exhibits")["museum"].read_text(encoding="utf-8")
KINDS = {"design": (DESIGN, DesignFile), "profile": (PROFILE, Machine), "exhibit": (EXHIBIT, Exhibit)}


def shouted(text):
    """All but the words that are shown to people."""
    return re.sub(r"(?m)^(?!title|description|caption|\[pens).*|^\w+", lambda found: found[0].upper(), text)


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "no-break spaces": lambda text: re.sub(r"(?m)^(\w+) = ", "\\1\u00a0=\u00a0", text).encode(),
}


def loaded(data, schema):
    (path := Path("Entwürfe é.toml")).write_bytes(data)
    return load(path, schema)


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("kind", KINDS)
def test_a_file_reads_alike_however_it_was_saved(kind, form):
    text, schema = KINDS[kind]
    assert loaded(SAVED[form](text), schema) == loaded(text.encode(), schema)


@pytest.mark.parametrize("kind", ["profile", "exhibit"])
def test_letter_case_does_not_matter(kind):
    text, schema = KINDS[kind]
    found, expected = (loaded(one.encode(), schema) for one in (shouted(text), text))
    if kind == "exhibit":  # whose playlist is kept as it was written
        found = found.model_copy(
            update={
                "playlist": found.playlist.model_copy(update={"curves": tuple(map(str.lower, found.playlist.curves))})
            }
        )
    assert found == expected


def test_a_design_draws_alike_in_anyones_words():
    typed = DESIGN
    for old, new in {
        "colour": "color",
        '"a5"': '["14,8cm", 210]',
        "hypo": "Hypotrochoid",
        "7/2": "7:2",
        "centre": "center",
        "= 80": '= "8 cm"',
        "2.54": '"0,1in"',
        "[70, 30]": '["7cm", 30]',
    }.items():
        typed = typed.replace(old, new)
    Path("clean.toml").write_text(DESIGN, encoding="utf-8")
    Path("Übung").mkdir()
    Path("Übung/größe é.TOML").write_text(unicodedata.normalize("NFD", shouted(typed)), encoding="utf-16")
    assert run(["gcode", "Übung/größe é.TOML", "-o", "Übung/ß.gcode"]).exit_code == 0
    assert Path("Übung/ß.gcode").read_bytes() == run("gcode clean.toml").stdout_bytes
    assert loaded(DESIGN.encode(), DesignFile).title.endswith("= True")


def test_a_profile_with_slips_can_be_rewritten():
    Path("mine.toml").write_text(shouted(PROFILE), encoding="utf-16")
    draft = ProfileDraft(Path("mine.toml"))
    draft.set("pen.up_mm", 5)
    draft.save(Path("mine.toml"))
    assert load(Path("mine.toml"), Machine) == loaded(PROFILE.replace("up_mm = 3", "up_mm = 5").encode(), Machine)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("EPI 7:2 --pen 0,8R --size 18cm", "epi 7/2 --pen 0.8r --size 180"),
        ("Hypotrochoid 3,5 --pen Center --size 7in --paper a4", "hypo 7/2 --pen centre --size 177.8 --paper A4"),
        ("epi 2,125 --pen 1,250r --at 10,5cm;100 --rotate −30", "epi 17/8 --pen 1.25r --at 105,100 --rotate -30"),
        (
            "epi 7/2 --pen Transition2 --machine GRBL-Z --show CENTERS",
            "epi 7/2 --pen transition:2 --machine grbl-z --show curvature",
        ),
        ("Seven-Loops", "seven-loops"),
    ],
)
def test_words(typed, clean):
    assert [run(f"PREVIEW {typed} -o a.svg").exit_code, run(f"preview {clean} -o b.svg").exit_code] == [0, 0]
    assert Path("a.svg").read_bytes() == Path("b.svg").read_bytes()


def test_analyse():
    assert run("analyse epi 3").stdout == run("analyze epi 3").stdout != ""


@pytest.mark.parametrize(
    "words", ["epi 3 --size 1,000", "epi 1,001/500", "epi 3 --pen 1,250mm", "epi 3 --paper 1,000x500"]
)
def test_a_comma_before_three_digits_is_not_guessed(words):
    result = run(f"gcode {words}")
    assert (result.exit_code, bool(re.search(r"may mean 1\d{3} or 1\.\d{3}", result.stderr))) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"7/2"', "7/2", 'line 9: curves.ratio = 7/2 is not valid TOML; put it in quotes, as in "7/2".'),
        ("= 80", "= 8cm  # big", 'line 11: curves.size_mm = 8cm is not valid TOML; put it in quotes, as in "8cm".'),
        ("2.54", "2,54", "line 16: gears.module_mm = 2,54 is not valid TOML; write 2.54."),
        ("2.54", ".5", "write 0.5."),
        ("2.54", "115,200", "write 115200 or 115.200, whichever you mean."),
        ("size_mm = 80", "repeat = {\ncount = 2 }", "keep all from { to } on one line."),
        ("[70, 30]", '"70,30"', "gears[1].at_mm must be two numbers in brackets"),
        ('"centre"', '"Blau"', "curves[1].pen is the place on the wheel; to choose a pen, use drawn_with."),
        ("plain = true", "margin_mm = 3", "gears[1].margin_mm is a key of the whole file; move it above"),
        ('"hypo"', "“hypo”", 'line 8: curves.kind = “hypo” is not valid TOML; use straight quotes, as in "hypo".'),
        ('"hypo"', '"hypo', "end the text with a quote"),
        ('"hypo"', "", "give it a value"),
        ('kind = "hypo"', "kind: hypo", "line 8: kind: hypo is not valid TOML; write key = value"),
        ('paper = "a5"', 'gear_set = "C:\\Users\\toy.toml"', "put text with a backslash in single quotes"),
        ("teeth = 12", "teeth = 12\nteeth = 13", "line 16: gears.teeth is given twice"),
        ("[[curves]]", "[pens.blau]\n[[curves]]", "line 7: [pens.blau] is not valid TOML; that heading stands twice"),
        (
            "size_mm = 80",
            "repeat = { count = 2, scale = 0,9 }",
            "curves.repeat.scale = 0,9 is not valid TOML; write 0.9.",
        ),
        ("[70, 30]", "[70 30]", "put commas between its items"),
        ("= 80", '= "1,000"', "curves[1].size_mm = 1,000 may mean 1000 or 1.000"),
        ("= 80", '= "big"', "curves[1].size_mm is 'big'; it must be a length"),
        ('"hypo"', '"hipo"', "curves[1].kind: 'hipo' is not a kind of curve; did you mean hypo?"),
        ('"centre"', '"bal"', "curves[1].pen: 'bal' is not a pen position; did you mean ball?"),
        ("Café", "Кафе", "curves[1].caption: The plotter's lettering has no"),
        ("plain = true", 'flanks = "involut"', "gears[1].flanks cannot be 'involut'; did you mean involute?"),
        ('paper = "a5"', "VERSION = 2\nnovel = 1", "version is 2, but this trochplot reads up to 1"),
        ('paper = "a5"', "a" + ".a" * 400_000 + " = 1", "go too deep"),
        (
            "[[gears]]",
            f'[[texts]]\ntext = "{"W" * 500}"\n' * 50 + "[[gears]]",
            "texts has 25,000 letters; a drawing may",
        ),
        ('paper = "a5"', "a = " + "[" * 5000, "go too deep"),
    ],
    ids=lambda text: text[:20],
)
def test_a_slip_is_named_with_its_mend(old, new, message):
    Path("mine.toml").write_text(DESIGN.replace(old, new, 1), encoding="utf-8")
    result = run("gcode mine.toml")
    assert (result.exit_code, result.stderr.count("\n"), result.stderr[:16]) == (2, 1, "Error: mine.toml")
    assert message in result.stderr


def test_a_missing_file_is_answered_with_its_neighbour():
    Path("Rose.toml").write_text(DESIGN, encoding="utf-8")
    assert "there is no such file; did you mean Rose.toml?" in run("gcode ros.toml").stderr


@pytest.mark.parametrize("kind", KINDS)
def test_an_oversized_file_is_refused_unread(kind):
    with Path("huge.toml").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(InputError, match="larger than the 1 MB"):
        load(Path("huge.toml"), KINDS[kind][1])


def test_a_failure_half_way_leaves_the_old_output(mocker):
    def interrupted(ink):
        yield b"<svg"
        raise KeyboardInterrupt

    Path("a.svg").write_text("old")
    Path("a.svg").chmod(0o600)
    mocker.patch("trochplot.render.ink.svg", interrupted)
    assert run("preview epi 3 -o a.svg").exit_code == 130
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a.svg", "old")]
    mocker.stopall()
    assert (run("preview epi 3 -o a.svg").exit_code, Path("a.svg").stat().st_mode & 0o777) == (0, 0o600)
