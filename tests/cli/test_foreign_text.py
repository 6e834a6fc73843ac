"""Text from a user's file, a file's name or a board stays text in every output."""

import json
import os
import sys
import unicodedata
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import trochplot
from tests.support import cut_off, run
from trochplot.core.files import shipped
from trochplot.core.text import one_line, printable
from trochplot.job import journal
from trochplot.machine.catalogue import saved_path

HOSTILE = "a\x1b]0;hi\x07\x0b\x9b2J\r\u202e\uffff<&"
CURVE = '[[curves]]\nkind = "hypo"\nratio = "3/1"\nsize_mm = 40\n'
SMALL = "--paper 90x80"

any_names = pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such file names")


def is_clean(text):
    return not any(unicodedata.category(one) in ("Cc", "Cs") or one in "\u202e\uffff" for one in text.replace("\n", ""))


def said(words, status=0):
    result = run(words.split(" ") if isinstance(words, str) else words, color=True)  # as on a terminal
    assert result.exit_code == status, result.stderr
    text = (result.stdout_bytes + result.stderr_bytes).decode()
    assert is_clean(text), text
    return text


@given(st.text(st.characters() | st.sampled_from("\x00\x1b\x85\udcf6\ud800\ufffe\n\t")))
def test_any_text_becomes_well_formed_and_stays_so(text):
    safe = printable(text)
    assert (is_clean(safe), printable(safe), "\n" in one_line(text)) == (True, safe, False)


def test_ordinary_text_is_left_alone():
    text = "Größe\u00a05 × 花 👩\u200d🔬 שלום C:\\new"
    assert printable(text) == one_line(text) == text


def test_a_title_with_control_characters(plug):
    Path("d.toml").write_text(f"title = {json.dumps(HOSTILE + chr(10))}\n{CURVE}")
    assert "a\\x1b]0;hi\\x07" in said("draw d.toml -o ink.svg")
    said("plan d.toml -o plan.svg")
    assert "a\\x1b]0;hi" in "".join(ElementTree.parse("plan.svg").getroot().itertext())
    assert is_clean(repr(trochplot.design("d.toml")))
    cut_off(plug("reference"), "draw d.toml --machine reference", at_s=3)
    assert is_clean(journal.Journal.read(journal.paths()[0]).header.title)
    assert said("jobs").count("\n") == 2
    said("resume --port sim://")


def test_a_profiles_description_with_control_characters():
    saved_path().parent.mkdir()
    text = shipped()["reference"].read_text().replace("The machine", json.dumps(HOSTILE + "\n")[1:-1])
    saved_path().write_text(text)
    assert said("machines").count("\n") == len(shipped()) + 3


@pytest.mark.parametrize(
    "words",
    [
        "--{}",
        "{}",
        "gcode epi 3 --{}",
        "machines a {}",
        "gcode {}.toml",
        "gcode epi 3 -o {}/a.nc",
        "gcode epi 3 --caption {}",
        "gcode epi 3 --pen -1r\x0b",
        "gcode epi 3 --show-colour {}",
        "gcode epi 3 --only-pen {}",
        "gear --teeth 9 --flanks {}",
        "simulate {}",
    ],
)
def test_a_refusal_does_not_repeat_control_characters(words):
    said([word.format(HOSTILE) for word in words.split(" ")], status=2)


def test_a_pen_with_control_characters_in_its_name_is_refused():
    Path("d.toml").write_text(f"[pens.{json.dumps(HOSTILE)}]\n{CURVE}")
    assert "a plain, different name" in said("gcode d.toml", status=2)


def test_an_exception_is_printable_too():
    assert str(trochplot.MachineError("The board said \x1b[2J.\nReset it.")) == "The board said \\x1b[2J.\nReset it."


@any_names
@pytest.mark.parametrize("name", [os.fsdecode(b"Gr\xf6\xdfe"), "a\x1b[2J\x07"], ids=["Latin-1", "controls"])
def test_any_file_name_works_as_input_and_output(name, plug, mocker, monkeypatch):
    mocker.patch("trochplot.kiosk.server.serve.serve")
    monkeypatch.setenv("TROCHPLOT_HOME", str(Path(name).absolute()))
    Path(f"{name}.toml").write_text(CURVE)
    Path(f"{name}-exhibit.toml").touch()
    Path(f"{name}-toy.toml").write_bytes(shipped("gear-sets")["spirograph"].read_bytes())
    Path(f"{name}-machine.toml").write_bytes(shipped()["reference"].read_bytes())
    source = f"{name}.toml --machine {name}-machine.toml"
    for words in (
        f"draw {source} -o {name}-ink.svg",
        f"preview {source} -o {name}-preview.svg",
        f"plan {source} -o {name}-plan.svg",
        f"gcode {source} -o {name}.nc",
        f"simulate {name}.nc -o {name}-run.svg",
        f"gear --teeth 9 --plain -o {name}-gear.svg",
        f"draw hypo 96/48 --pen hole:1 --size 20 --gear-set {name}-toy.toml",
        f"analyze {name}.toml",
        f"machines {name}-machine.toml",
        "machines",
        f"kiosk {name}-exhibit.toml",
    ):
        said(words)
    assert len([ElementTree.parse(path) for path in Path().glob("*.svg")]) == 5
    (written,) = json.loads(run(["gcode", "epi", "3", "--split", "--json", "-o", f"{name}.nc"]).stdout)["files"]
    assert Path(written).exists()
    cut_off(plug("reference"), f"draw {source}", at_s=3)
    said("jobs")
    said(f"resume --port sim:// -o {name}-rest.svg")


@any_names
@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".png", ".pdf"])
def test_a_report_on_a_scan_with_any_name(suffix):
    name = os.fsdecode(b"Gr\xf6\xdfe\x1b")
    Path("d.toml").write_text(f"title = {json.dumps(HOSTILE)}\n{CURVE}")
    said(f"preview d.toml {SMALL} --marks -o {name}.png --dpi 300")
    Image.open(f"{name}.png").save("scan.pdf", resolution=300, quality=95)
    Path("scan.pdf").rename(f"{name}.pdf")
    said(f"verify {name}{suffix} d.toml {SMALL} -o {name}.html")
    page = Path(f"{name}.html").read_bytes().decode()
    assert (is_clean(page), "Gr\\xf6\\xdfe\\x1b" in page) == (True, True)
