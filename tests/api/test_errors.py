"""An error names an option as its front does, and says by its code and its field what is wrong."""

import ast
import pickle
from pathlib import Path

import pytest

import trochplot
from tests.support import run
from trochplot import InputError, Plotter, curve, design


@pytest.mark.parametrize(
    ("call", "field", "code", "words"),
    [
        (lambda: curve("epi", 3, size_mm="big"), "size_mm", "bad-input", "size_mm 'big' is not a length"),
        (lambda: curve("epi", 3, size_mm=-1), "size_mm", "bad-input", "The size_mm must be above 0"),
        (lambda: curve("epi", 3, rotate_deg="x"), "rotate_deg", "bad-input", "rotate_deg 'x' is not a number"),
        (lambda: curve("epi", 3, at_mm=7), "at_mm", "bad-input", "at_mm '7' is not a point"),
        (lambda: curve("epi", 3, pen="bal"), "pen", "bad-input", "did you mean ball"),
        (lambda: curve("epi", 0), "ratio", "bad-input", "must be above 0"),
        (lambda: design("swell", size_mm=50, fit=True), "fit", "bad-input", "fit and a size_mm"),
        (lambda: Plotter(arms_mm=(5, 5)), "arms_mm", "bad-input", "arms_mm is for a rig with adjustable arms"),
        (
            lambda: Plotter(pen_speed_mm_s=0).gcode(curve("epi", 3)),
            "pen_speed_mm_s",
            "bad-input",
            "pen_speed_mm_s of 0",
        ),
        (
            lambda: Plotter("axidraw", tolerance_mm=1).draw(curve("epi", 3)),
            "tolerance_mm",
            "bad-input",
            "tolerance_mm is",
        ),
        (lambda: Plotter(port="sim://?scale=9").draw(curve("epi", 3)), "port", "bad-input", "port: scale"),
        (lambda: Plotter().preview(curve("involute", show="twin")), "show", "bad-input", "leave twin out of show"),
        (lambda: Plotter().verify("a.png", curve("epi", 3), scan_dpi=1), "scan_dpi", "bad-input", "scan_dpi must be"),
        (lambda: Plotter().gcode(curve("epi", 3, size_mm=250)), "size_mm", "off-paper", "like paper='A3'"),
        (lambda: Plotter().gcode(curve("epi", 3, size_mm=90, at_mm=(9, 9))), "size_mm", "off-paper", "to at_mm=("),
        (lambda: Plotter().gcode(design("swell", size_mm=900)), None, "off-paper", "use size_mm=210.0 or less"),
        (lambda: Plotter("two-arm").gcode(curve("hypo", "7/3", size_mm=50)), "arms_mm", "out-of-reach", "add arms_mm="),
    ],
)
def test_an_error_through_python_names_pythons_argument(call, field, code, words):
    with pytest.raises(InputError) as refusal:
        call()
    for error in refusal.value, pickle.loads(pickle.dumps(refusal.value)):
        assert (error.field, error.code) == (field, code)
        assert words in str(error) == error.args[0]
        assert "--" not in str(error)


def test_the_same_error_on_the_command_line_names_the_flag():
    assert "--size 'big' is not a length" in run("gcode epi 3 --size big").stderr
    assert "use --size 210 or less" in run("gcode swell --size 900").stderr


def test_an_error_in_a_design_names_its_key():
    Path("d.toml").write_text('[[curves]]\nkind = "epi"\nratio = 3\npen = "x"')
    with pytest.raises(InputError, match=r"^d.toml: curves\[1\].pen: 'x' is not") as refusal:
        design("d.toml")
    assert refusal.value.field == "curves[1].pen"


def test_a_program_can_raise_and_wrap_the_errors_as_any_other():
    assert [str(InputError()), str(InputError("Mine.")), str(InputError(KeyError(7)))] == ["", "Mine.", "7"]


def test_only_a_session_assigns_to_its_own_state():
    for path in Path(trochplot.__file__).parent.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        stores = (node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store))
        assert not [ast.unparse(node) for node in stores if ast.unparse(node.value).endswith("session")], path
