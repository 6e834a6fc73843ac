"""What a released version has offered or stored keeps working. docs/extending.md says what to do if one fails.

The exhibit's routes and its queue are pinned in tests/kiosk.
"""

import json
import shutil
from pathlib import Path

import pytest

import trochplot
from tests.interface import interface
from tests.support import DATA, run, svg_strokes
from trochplot.core.schema import load
from trochplot.drawing.design import DesignFile
from trochplot.drawing.gear_set import GearSet
from trochplot.job import journal
from trochplot.kiosk.exhibit import Exhibit
from trochplot.machine.profile import Machine

SCHEMAS = {"design": DesignFile, "profile": Machine, "gear-set": GearSet, "exhibit": Exhibit}
SAMPLES = {path.name: schema for kind, schema in SCHEMAS.items() for path in DATA.glob(f"version-*-{kind}*.toml")}
RECORDED = json.loads((DATA / "version-1-values.json").read_text(encoding="utf-8"))


def values_of(name):
    """By their paths, as text."""

    def leaves(value, path):
        if hasattr(type(value), "model_fields") or isinstance(value, dict):
            return {
                key: text for one, inner in dict(value).items() for key, text in leaves(inner, [*path, one]).items()
            }
        if isinstance(value, tuple):
            return leaves({str(n): inner for n, inner in enumerate(value)}, path)
        return {".".join(path): str(value)}

    return leaves(load(DATA / name, SAMPLES[name]), [])


def test_the_interface_is_as_recorded():
    assert interface() == (DATA / "interface.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("name", RECORDED["files"])
def test_a_stored_file_opens_whole(name):
    assert RECORDED["files"][name].items() <= values_of(name).items()


def test_every_sample_is_recorded():
    assert SAMPLES.keys() == RECORDED["files"].keys()


def test_the_stored_design_is_drawn_where_it_was():
    strokes = trochplot.Plotter("reference").preview(trochplot.design(DATA / "version-1-design.toml")).strokes_mm
    ends_mm = sum(stroke[0] + stroke[-1] for stroke in strokes)
    assert [len(strokes), *ends_mm] == pytest.approx(RECORDED["design"], abs=0.01)


@pytest.mark.sampled(2)
@pytest.mark.parametrize("path", sorted(DATA.glob("version-*.journal")), ids=lambda path: path.stem)
def test_a_stored_job_goes_on_from_its_place(path):
    journal.folder().mkdir(parents=True)
    stored = Path(shutil.copy(path, journal.folder() / "1.journal"))
    assert run("resume 1 --port sim:// -o rest.svg").exit_code == 0
    first = next(stroke for stroke in svg_strokes("rest.svg") if len(set(stroke)) > 1)
    assert first[0] == pytest.approx(complex(*journal.Journal.read(stored).progress.point_mm), abs=0.05)
    assert stored.read_bytes() == path.read_bytes()
