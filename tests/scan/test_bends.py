"""The geometry of bent paper, which the search for a sheet's shape relies on."""

import numpy as np
import pytest

from trochplot.scan.imaging.bend_prior import bend_prior
from trochplot.scan.imaging.bends import all_over_mm, heights_mm, moves_mm, rises_and_gradients

pytestmark = pytest.mark.slow

A4_MM = 297 + 210j
CURL = np.array([[0.6, 110, np.log(50), 0.15], [0.6, -90, np.log(70), 0.1]])


def test_bent_paper_is_not_stretched():
    points_mm = np.linspace(-140 - 100j, 140 + 100j, 200)
    in_space_mm = np.array([points_mm.real, points_mm.imag, np.zeros(200)]) + moves_mm(CURL, points_mm, A4_MM)
    assert abs(in_space_mm[:2, -1] @ [1, 1j] - in_space_mm[:2, 0] @ [1, 1j]) < abs(280 + 200j) - 0.5
    assert np.linalg.norm(np.diff(in_space_mm), axis=0).sum() == pytest.approx(abs(280 + 200j), abs=0.03)


def test_rises_are_the_derivatives_of_the_heights():
    points_mm, nudges = all_over_mm(A4_MM), 1e-6 * np.eye(CURL.size).reshape(-1, *CURL.shape)
    above, below = (heights_mm(CURL + sign * nudges, points_mm, A4_MM).sum(axis=1) for sign in (1, -1))
    assert rises_and_gradients(CURL, points_mm, A4_MM)[0] == pytest.approx((above - below) / 2e-6, abs=1e-5)


def test_bends_that_cross_in_the_middle_are_less_likely_than_at_the_rim():
    folds = np.array([[[0, 0, 1, 0], [np.pi / 2, distance_mm, 1, 0]] for distance_mm in (0, 100)])
    in_the_middle, at_the_rim = bend_prior(folds, A4_MM).costs
    assert in_the_middle > at_the_rim + 5
