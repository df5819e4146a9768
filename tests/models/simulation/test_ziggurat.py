"""The ziggurat's tables, on which every pseudo-random scenario depends."""

import decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from scenarium.models.simulation.ziggurat import TAIL_START, layers


def test_the_tables_are_numbas_bit_for_bit():
    theirs = pytest.importorskip("numba.np.random._constants")
    names = ("wi_double", "ki_double", "fi_double", "ziggurat_nor_r", "ziggurat_nor_inv_r")
    if not all(hasattr(theirs, name) for name in names):
        pytest.skip("numba no longer has these tables")
    for ours, name in zip((*layers(), TAIL_START, 1 / TAIL_START), names, strict=True):
        assert np.asarray(ours).tobytes() == np.asarray(getattr(theirs, name)).tobytes(), name


def test_the_layers_have_one_area_and_reach_the_top_of_the_curve():
    widths, _, heights = layers()
    edges = widths * 2.0**52
    base = (TAIL_START * norm.pdf(TAIL_START) + norm.sf(TAIL_START)) / norm.pdf(0)
    assert heights[0] == 1
    assert_allclose(heights[1:], norm.pdf(edges[1:]) / norm.pdf(0), rtol=1e-14)
    assert_allclose(np.r_[edges[0] * heights[-1], edges[1:] * -np.diff(heights)], base, rtol=1e-11)


def test_the_callers_decimal_settings_change_nothing():
    expected = layers()
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP, traps=[decimal.Inexact, decimal.FloatOperation]):
        for found, table in zip(layers(), expected, strict=True):
            assert_array_equal(found, table)
