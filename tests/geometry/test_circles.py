import mpmath
import numpy as np
import pytest

from tests.support import PUBLISHED, gear
from trochplot.geometry.roulettes.circles import ball_radius_r, transitions


@pytest.mark.parametrize("row", PUBLISHED, ids=lambda row: f"{row['kind']} {row['ratio']}")
def test_published_radii(row):
    wheels = gear(f"{row['kind']} {row['ratio']}")
    assert ball_radius_r(wheels) == pytest.approx(float(row["ball_radius"]), rel=1e-9)
    expected = [float(radius) for radius in row["transition_radii"].split()]
    assert list(transitions(wheels).radii_r) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "text", ["epi 9999/1", "epi 9973/9999", "hypo 9999/9998", "hypo 9999/4000", "peri 9997/9999", "epi 10000/7"]
)
def test_large_gears_against_fifty_digits(text):
    """The radii are the critical values of |A sin(pd) / sin(qd)|. Each n gives one, near d = nπ/k."""
    wheels = gear(text)
    p, q = wheels.p, wheels.q
    k, radii = min(abs(q - p), abs(q + p)), transitions(wheels).radii_r
    assert radii.size == k // 2
    assert (np.diff(radii) > 0).all() if wheels.outward else (np.diff(radii) < 0).all()

    def slope(d):
        return p * mpmath.cos(p * d) * mpmath.sin(q * d) - q * mpmath.sin(p * d) * mpmath.cos(q * d)

    with mpmath.workdps(50):
        for n in (1, 2, 3, k // 5, k // 3, k // 2 - 1):
            d = mpmath.findroot(
                slope, [(n + side) * mpmath.pi / k for side in (-0.5, 0.5)], solver="bisect", tol=1e-60, verify=False
            )
            exact = float(abs(q * mpmath.sin(p * d) / (p * mpmath.sin(q * d))))
            assert np.abs(radii / exact - 1).min() < 1e-11
