"""Each feature is confirmed on its own curve, and contradicted on the ink of a pen that lacks it."""

import numpy as np
import pytest

from tests.scan.sheets import PHONE, SCANNER, features, judged, request, statuses
from tests.support import exact_points

pytestmark = pytest.mark.sampled(0)

LOOPS, TRANSITION_R = "epi 7/2 transition:2 75", 3.8630145


@pytest.mark.sampled(1)
@pytest.mark.parametrize(
    ("text", "counts"),
    [
        (LOOPS, {"crossing": 28, "tangency": 7}),
        ("hypo 5/1 ball 75", {"flat_point": 5}),
        ("hypo 5/1 0.7r 75", {"inflection": 10}),
        ("hypo 7/3 cusp 75", {"cusp": 7, "crossing": 14}),
        ("hypo 5/2 centre 75", {"multiple_point": 1}),
    ],
)
def test_what_the_theory_predicts_is_confirmed(text, counts):
    data = judged(text)
    assert {kind: statuses(data, kind).count("confirmed") for kind in counts} == counts
    assert len(data["features"]) == sum(counts.values())


@pytest.mark.parametrize(
    ("meant", "pen", "kind"),
    [
        ("hypo 5/1 ball 75", "0.4r", "flat_point"),
        ("hypo 5/1 cusp 75", "1.25r", "cusp"),
        ("hypo 5/2 centre 75", "1.45r", "multiple_point"),
        ("hypo 5/1 1.5r 75", "0.9r", "crossing"),
        ("hypo 5/1 0.6r 75", "0.15r", "inflection"),
    ],
)
def test_it_is_contradicted_by_the_ink_of_another_pen(meant, pen, kind):
    words = meant.split()
    data = judged(" ".join([*words[:2], pen, words[3]]), against=meant)
    assert set(statuses(data, kind)) == {"contradicted"}
    fit = data["curves"][0]["pen"]
    assert fit["best_mm"] / fit["wheel_radius_mm"] == pytest.approx(float(pen[:-1]), abs=0.005)
    assert "but of a pen at" in data["causes"][0]


@pytest.mark.parametrize("camera", [SCANNER, PHONE], ids=["scan", "photo"])
@pytest.mark.parametrize("share", [0.98, 1, 1.02])
def test_transition_2_is_told_from_its_neighbours(camera, share):
    text = f"epi 7/2 {share * TRANSITION_R:.8f}r 75"
    data = judged(text, camera=camera, against=LOOPS)
    pen = data["curves"][0]["pen"]
    assert data["passed"] == (share == 1)
    assert abs(pen["best_mm"] - share * pen["circles_mm"]["transition:2"]) < pen["uncertainty_mm"] < 0.1

    # Neighbouring loops touch on an axis of symmetry, so their gap is twice the nearer one's height above it.
    points_mm = exact_points(request(text).prepare().drawing.subjects[0].curve)
    by_touch = points_mm[(np.abs(points_mm - 8.4) < 1.5) & (np.gradient(points_mm).real > 0)]
    edge_mm = by_touch.imag[np.abs(np.gradient(by_touch.imag)).argmin()]
    gaps_mm = np.array([one["gap_mm"] for one in features(data, "tangency")])
    assert gaps_mm == pytest.approx(np.sign(1 - share) * 2 * abs(edge_mm), abs=0.04)


@pytest.mark.parametrize("pen_r", [0.85, 1.15, 1.25])
def test_the_fit_finds_the_right_side_of_a_cusp(pen_r):
    fit = judged(f"epi 7/2 {pen_r}r 70", against="epi 7/2 cusp 70")["curves"][0]["pen"]
    assert abs(fit["best_mm"] - pen_r * fit["wheel_radius_mm"]) < fit["uncertainty_mm"] < 0.3


def test_loops_finer_than_the_pen_are_not_confirmed():
    data = judged("epi 5/1 1.02r 75")
    assert (data["passed"], statuses(data, "crossing")) == (True, ["too_fine"] * 5)


def test_a_blot_tells_no_pen_distance():
    data = judged("hypo 61/30 0.9r 8")
    assert (data["passed"], data["curves"][0]["pen"], data["counts"]["confirmed"]) == (True, None, 0)
