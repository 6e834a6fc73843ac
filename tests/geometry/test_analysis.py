"""The keys that `analyze --json` has had since the first release. One may be added, but none may change or go."""

import pytest

from tests.support import gear
from trochplot.geometry.analysis import analyze
from trochplot.geometry.involute import Involute
from trochplot.geometry.ortho import Ortho
from trochplot.geometry.shapes import Placed
from trochplot.geometry.trochoid import Trochoid

FEATURES = "crossings tangencies inflections cusps flat_points"
ANY = f"kind lobes turns size_mm length_mm tightest_bend_mm ball_radius_mm transition_radii_mm counts {FEATURES}"
WHEEL = f"{ANY} wheel_radius_mm pen_mm pen_r form zone shape nearest_circle centrode_radius_mm centre_radius_mm zones"
GEAR = f"{WHEEL} ratio family i_Z i_N i m r_R_mm r_G_mm n_S0 n_S n_Smax n_T j twin"
CUSPS = Trochoid(gear("epi 7/2"), 1.0, 1.0)


@pytest.mark.parametrize(
    ("curve", "keys"), [(CUSPS, GEAR), (Ortho(1.0, 2.0, 3), WHEEL), (Involute(1.0, 2), f"{ANY} base_radius_mm")]
)
def test_the_keys_of_each_kind(curve, keys):
    assert set(analyze(Placed(curve))) == set(keys.split())


def test_the_keys_within():
    facts = analyze(Placed(CUSPS))
    for inner, keys in (
        (facts["counts"], FEATURES),
        (facts["crossings"][0], "x_mm y_mm multiplicity"),
        (facts["cusps"][0], "x_mm y_mm"),
        (facts["nearest_circle"], "pen relative_offset"),
        (facts["zones"][0], "name form pen inner_radius_mm outer_radius_mm counts j"),
        (facts["zones"][0]["counts"], FEATURES),
        (facts["twin"], "kind ratio wheel_radius_mm pen_mm command"),
    ):
        assert set(inner) == set(keys.split())
