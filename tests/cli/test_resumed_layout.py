"""A journal holds a request's words, so `resume` must lay them out as they were when the sheet was begun."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support import DATA, cut_off
from trochplot.app import plotting
from trochplot.app.recipe import work_in
from trochplot.job import journal
from trochplot.job.journal import Header, Journal, Progress
from trochplot.machine.catalogue import built_in

# The first lines of journals that release 1.0 wrote, each with the fingerprint of its drawing in that release.
STORED = json.loads((DATA / "version-1-layouts.json").read_text(encoding="utf-8"))


def fingerprint(drawing):
    """It changes with the number, the order, the direction and the place of the strokes."""
    spans = ((curve, *curve.span) for curve in drawing.curves)
    points = np.ravel([curve.at(start + (end - start) * np.array([0, 0.37])).value for curve, start, end in spans])
    moment = (points * np.arange(1, points.size + 1)).sum()
    return [len(drawing.curves), moment.real, moment.imag]


@pytest.mark.parametrize("name", STORED)
def test_a_sheet_begun_by_the_first_release_keeps_its_strokes(name):
    stored = Journal(None, Header.model_validate(STORED[name]["heading"]), Progress())
    assert fingerprint(work_in(stored).drawing) == pytest.approx(STORED[name]["strokes"], abs=1e-3)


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
def test_a_sheet_is_resumed_with_the_layout_that_was_chosen_for_it(machine, words, plug, mocker):
    Path("small.toml").write_text(built_in()["reference"].read_text().replace("[220, 220]", "[180, 150]"))
    Path("mine.toml").write_text('paper = "A3"\n[[texts]]\ntext = "ťŁ"\nheight_mm = 20', encoding="utf-8")
    plotted = mocker.spy(plotting, "plot")
    cut_off(plug("grbl-z" if machine == "grbl-z" else "reference"), f"{words} --machine {machine}", at_s=3)
    begun, resumed = plotted.call_args.args[0].drawing, work_in(Journal.read(journal.paths()[0])).drawing
    assert (fingerprint(resumed), resumed.sheet) == (fingerprint(begun), begun.sheet)
