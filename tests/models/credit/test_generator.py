import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import nnls

from scenarium.models.credit.generator import generator_of, logarithm, nearest_generator
from scenarium.models.errors import ModelError
from support.migration import JLT, MOODYS, SP

PRINTED = np.vstack([JLT, np.eye(8)[-1]])


def test_jarrow_lando_turnbulls_matrix_as_printed():
    """Israel, Rosenthal and Wei (2001) give the logarithm, and gaps of 0.002736 and 0.002686 for their two repairs."""
    log = logarithm(PRINTED)
    assert log[0, :2] == pytest.approx([-0.115931, 0.107466], abs=5e-7)
    assert np.abs(expm(nearest_generator(log)) - PRINTED).sum() == pytest.approx(0.002717, abs=5e-7)


def test_moodys_repair_is_kreinin_and_sidelnikovas():
    generator = generator_of(MOODYS, "stay")
    assert generator.largest_gap == pytest.approx(4.599e-4, abs=5e-8)
    assert generator.gaps.mean() == pytest.approx(0.382e-4, abs=5e-8)


def test_each_row_is_the_nearest_valid_one():
    log = logarithm(PRINTED)
    for state, row in enumerate(nearest_generator(log)[:-1]):
        moves = np.delete(np.eye(8) - np.eye(8)[:, [state]], state, axis=1)
        assert row == pytest.approx(moves @ nnls(moves, log[state])[0], abs=1e-12)


def test_a_matrix_that_has_a_generator_returns_it():
    rates = generator_of(SP).rates
    again = generator_of(expm(rates))
    assert again.rates == pytest.approx(rates, abs=1e-12)
    assert again.largest_gap < 1e-12


@pytest.mark.parametrize(("withdrawn", "defaulted"), [("spread", 0.053), ("stay", 0.046)])
def test_withdrawn_ratings_move_the_ten_year_default_of_bbb(withdrawn, defaulted):
    found = generator_of(SP, withdrawn).default_probabilities(np.array([10.0]))
    assert found[3, 0] == pytest.approx(defaulted, abs=5e-4)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (SP * 100, "Row 1 .* sums to 96.82"),
        ([[0.9, 0.1, 0], [-0.1, 1, 0.1]], "Row 2 .* lowest entry is -0.1"),
        ([[0.9, np.nan]], "cannot be probabilities"),
        ([[0, 0]], "sums to 0"),
        (SP[:5], "shape"),
        ([[0.9, 0.1], [0.1, 0.9]], "leads back to a rating"),
        ([[0.2, 0.8, 0], [0.8, 0.1, 0.1]], "no real logarithm"),
        ([[0.9, 0.1, 0], [0, 0, 1]], "no real logarithm"),
        ([[0.3, 0.7, 0], [0, 0.3, 0.7]], "No migration rates give this matrix"),
    ],
)
def test_a_matrix_that_cannot_be_one_is_refused(matrix, message):
    with pytest.raises(ModelError, match=message) as refusal:
        generator_of(np.array(matrix))
    assert refusal.value.key == "transitions"


def test_an_unknown_treatment_of_withdrawn_ratings_is_refused():
    with pytest.raises(ModelError, match="Use spread or stay"):
        generator_of(SP, "drop")
