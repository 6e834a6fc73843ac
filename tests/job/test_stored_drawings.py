"""A sheet is resumed with the very strokes that it was begun with, whatever has become of its source and of layout."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import trochplot
from tests.geometry.test_curves import CURVES
from tests.support import DATA, REFERENCE, cut_off, deviation_mm
from trochplot.app import plotting
from trochplot.app.prepared import read_request
from trochplot.core.ink import Pen
from trochplot.drawing import lettering, storage
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.drawing.glyphs import glyphs_of
from trochplot.geometry.curves.curve import ends
from trochplot.geometry.curves.shapes import Polyline
from trochplot.geometry.roulettes.ortho import Ortho
from trochplot.job import journal
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal
from trochplot.job.journal_format import Header, Progress
from trochplot.job.recovery import check_drawing, point_at
from trochplot.machine.catalogue import built_in, load_machine

# Requests as release 1.0 stored them, with what that release made of each: a fingerprint of its strokes, and places
# in its own measure (pen, stroke, along) with their points on the paper.
FIRST_RELEASE = json.loads((DATA / "version-1-layouts.json").read_text(encoding="utf-8"))


def fingerprint(drawing):
    """It changes with the number, the order, the direction, the length and the place of the strokes."""
    values = np.ravel([[*ends(curve), curve.length_mm] for curve in drawing.curves])
    moment = (values * np.arange(1, values.size + 1)).sum()
    return [len(drawing.curves), moment.real, moment.imag]


@pytest.fixture
def _other_layout(mocker):
    """Stands for a later release, with other letters and another order of strokes."""
    mocker.patch.object(Drawing.ordered, "__defaults__", (lambda curves: tuple(reversed(curves)),))
    token = lettering.FONT.set(lambda text: [glyph.placed(0.8, 1j) for glyph in glyphs_of(text.upper())])
    yield
    lettering.FONT.reset(token)


@pytest.mark.usefixtures("_other_layout")
@pytest.mark.parametrize("name", FIRST_RELEASE["sheets"])
def test_a_sheet_begun_by_the_first_release_keeps_its_strokes_and_its_places(name):
    sample = FIRST_RELEASE["sheets"][name]
    machine = FIRST_RELEASE["machines"][sample["machine"]]
    header = Header(title="", started="2026-01-01T00:00Z", port="", machine=machine, recipe=sample["recipe"])
    spec = Journal(None, header, Progress()).job_spec()
    assert fingerprint(spec.drawing) == pytest.approx(sample["strokes"], rel=1e-8)
    for layer, curve, along, x_mm, y_mm in sample["places"]:
        progress = Journal(
            None, header, Progress(layer=layer, curve=curve, parameter=along, old_measure=True)
        ).progress_in(spec)
        point_mm = point_at(spec.drawing.layers[layer].curves[curve], progress.parameter)
        assert abs(point_mm - complex(x_mm, y_mm)) < 0.01  # a rig's straight moves may bow so much


@pytest.mark.parametrize("has_room", [True, False])
def test_resuming_rewrites_a_journal_of_the_first_release_with_its_drawing(has_room, mocker):
    journal.folder().mkdir(parents=True)
    old = Journal.read(Path(shutil.copy(DATA / "version-1-gear.journal", journal.folder() / "1.journal")))
    spec = old.job_spec()
    with old.kept():
        old.save(lost=True)  # as `jog` may, which leaves the place in the old measure
    if not has_room:
        mocker.patch.object(journal, "write_whole", side_effect=trochplot.InputError("The disk is full."))
    with old.kept():
        old.upgrade(spec)
        old.save(percent=5.0)
    new = Journal.read(old.path)
    assert (new.header.version, new.header.recipe is None, new.progress.lost) == (1 + has_room, has_room, True)
    assert fingerprint(new.job_spec().drawing) == fingerprint(spec.drawing)
    assert new.progress.parameter
    check_drawing(new.job_spec(), new.progress_in(spec))


@pytest.mark.parametrize(
    ("machine", "words"),
    [
        ("grbl-z", "draw epi 7/2 --size 50 --paper A4"),
        ("grbl-z", "gear --teeth 9 --plain --paper A4"),
        ("reference", "draw epi 3 --size 40 --caption ďĽķŁ©"),
        ("reference", "draw mine.toml --size 50"),
        ("reference", "draw mine.toml --fit --marks"),
        ("reference", "draw mine.toml --paper 100x90"),
        ("small.toml", "draw rose-window --only-pen gold"),
    ],
)
def test_a_sheet_is_resumed_with_the_layout_that_was_chosen_for_it(machine, words, plug, mocker, request):
    Path("small.toml").write_text(built_in()["reference"].read_text().replace("[220, 220]", "[180, 150]"))
    Path("mine.toml").write_text('paper = "A3"\n[[texts]]\ntext = "ťŁ"\nheight_mm = 20', encoding="utf-8")
    plotted = mocker.spy(plotting, "plot")
    cut_off(plug("grbl-z" if machine == "grbl-z" else "reference"), f"{words} --machine {machine}", at_s=3)
    Path("mine.toml").unlink()
    request.getfixturevalue("_other_layout")
    begun, resumed = plotted.call_args.args[0].drawing, Journal.read(journal.paths()[0]).job_spec().drawing
    assert (fingerprint(resumed), resumed.sheet, resumed.marks) == (fingerprint(begun), begun.sheet, begun.marks)


@pytest.mark.parametrize("name", [name for name in CURVES if name != "eased"])
def test_every_kind_of_curve_comes_back_exactly(name):
    curve = CURVES[name]
    (back,) = storage.loads(storage.dumps(Drawing(REFERENCE.sheet, (Layer(Pen(), (curve,)),))) + b"  \n").curves
    t = np.linspace(*curve.span, 50)
    assert back.span == curve.span
    assert np.array_equal(back.derivatives(t, 2), curve.derivatives(t, 2))


def test_stored_curves_keep_their_meaning():
    """The sample holds these, each moved to the middle of the sheet."""
    stored = Journal.read(DATA / "version-2-curves.journal").job_spec().drawing.curves
    names = ["trochoid", "involute", "evolute", "gear", "polyline", "spline", "nested path", "portion", "sheared"]
    for curve, original in zip(stored, [*map(CURVES.get, names), Ortho(2, 3, 2)], strict=True):
        t = np.linspace(*original.span, 50)
        assert curve.points(t) == pytest.approx(original.points(t) + 110 + 110j)


def test_a_rig_that_winds_a_curve_in_portions_stores_one_curve_for_each_stroke():
    spec = read_request(("epi", "301/300"), machine="turntable-grbl", size_mm=100).prepare().job_spec().as_drawn()
    stored = Journal.read(Journal.start("", "tty", load_machine("turntable-grbl"), spec, pytest.fail).path).job_spec()
    assert stored.machine == spec.machine
    assert len(spec.drawing.curves) > 1
    assert [stroke.curve for stroke in stored.plan(0).strokes] == list(spec.drawing.curves)


def test_a_damaged_drawing_is_refused_before_any_move(plug):
    cut_off(cable := plug("reference"), "draw epi 7/2 --size 50 --machine reference", at_s=3)
    (path,), ink_mm = journal.paths(), cable.board.carriage.ink().length_mm
    path.write_bytes(path.read_bytes().replace(b'"7/2"', b'"7/3"'))
    with pytest.raises(trochplot.InputError, match="is damaged") as refusal:
        trochplot.Plotter("reference", port="tty").resume()
    assert (refusal.value.code, cable.board.carriage.ink().length_mm) == ("bad-journal", ink_mm)


def test_progress_takes_no_misspelt_key():
    with pytest.raises(TypeError, match="lsot"):
        Journal.start("", "tty", REFERENCE, None, pytest.fail).save(lsot=True)


@pytest.mark.slow
def test_a_million_segments_are_resumed_from_the_journal_alone():
    angles = 0.05 * np.arange(1_000_001)
    spiral = Polyline(110 + 110j + (20 + angles / 1000) * np.exp(1j * angles))
    spec = JobSpec(Drawing(REFERENCE.sheet, (Layer(Pen(), (spiral,)),)), REFERENCE)
    stored = Journal.start("A spiral", "sim://", REFERENCE, spec, pytest.fail)
    with stored.kept():
        at_mm = point_at(spiral, 999_900.5)
        stored.save(urgent=True, parameter=999_900.5, point_mm=(at_mm.real, at_mm.imag))
    strokes = [xy @ [1, 1j] for xy in trochplot.Plotter().resume().strokes_mm if len(xy) > 1]
    assert deviation_mm(strokes, [Polyline([at_mm, *spiral.corners[999_901:]])]) < 0.02
    assert not journal.paths()
