from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from scenarium.models.credit import spread_stress
from scenarium.models.credit.generator import generator_of
from scenarium.models.credit.migration import Migration
from scenarium.models.credit.migration_fit import fit_migration
from scenarium.models.credit.model import SpreadQuotes
from scenarium.models.credit.survival import closed_form_survival, has_closed_form
from scenarium.models.errors import ModelError
from support.migration import RATE, RATINGS, SP, SPREADS, corporate_quotes, fitted, gaps_bp, notched, quotes_of

GENERATOR = generator_of(SP)
YEARS = np.array([0.1, 1, np.e, 10, 30, 80])
CYCLIC = generator_of(expm(np.array([[-0.51, 0.5, 0, 0.01], [0, -0.55, 0.5, 0.05], [0.5, 0, -0.7, 0.2], [0, 0, 0, 0]])))


def test_ten_year_survival_on_the_historical_generator():
    model, ten = Migration(RATINGS, GENERATOR), np.array([10.0])
    expected = pytest.approx([0.993394, 0.945135, 0.231330], abs=1e-6)
    assert closed_form_survival(model.premium, GENERATOR.rates[:-1, :-1], ten)[[0, 3, 6], 0] == expected
    assert 1 - model.default_probabilities(ten)[[0, 3, 6], 0] == expected


@pytest.mark.parametrize(("ratings", "generator"), [(RATINGS, GENERATOR), (("A", "B", "C"), CYCLIC)])
@pytest.mark.parametrize(
    ("values", "tolerance"),
    [
        ({}, 1e-6),
        ({"volatility": 1.2}, 1e-4),
        ({"volatility": 0}, 1e-6),
        ({"initial_level": 0}, 1e-6),
        ({"initial_level": 8, "mean_reversion": 3}, 1e-5),
        ({"volatility": 2}, 1e-4),
    ],
)
def test_collocation_agrees_with_the_closed_form(ratings, generator, values, tolerance):
    model = Migration(ratings, generator, **values)
    expected = closed_form_survival(model.premium, generator.rates[:-1, :-1], YEARS)
    assert model.survival(YEARS) == pytest.approx(expected, abs=tolerance)


def test_the_cyclic_generator_has_complex_eigenvalues():
    assert np.abs(np.linalg.eigvals(CYCLIC.rates).imag).max() > 0.4


def test_pieces_agree_with_the_forward_equation_when_the_premium_is_certain():
    model = replace(fitted(), volatility=0, initial_level=3)
    generators, years = model.generators, np.array([1, 2.5, 6, 12, 20])

    def slope(time, matrix):
        generator = generators[np.searchsorted(model.breaks, time)]
        return (matrix.reshape(8, 8) @ generator).ravel() * (1 + 2 * np.exp(-0.4 * time))

    solved = solve_ivp(slope, (0, 20), np.eye(8).ravel(), t_eval=years, rtol=1e-10, atol=1e-12)
    assert model.default_probabilities(years) == pytest.approx(solved.y.reshape(8, 8, -1)[:-1, -1], abs=1e-6)


@pytest.mark.parametrize("table", SPREADS)
@pytest.mark.parametrize("stressed", [False, True])
def test_corporate_spreads_are_returned_within_a_thousandth_of_a_basis_point(table, stressed):
    quotes, model = corporate_quotes(table), fitted(table)
    if stressed:
        durations = spread_stress.modified_duration(quotes.maturity, quotes.price_ratio / (1 + RATE) ** quotes.maturity)
        steps = map(spread_stress.usual_step, quotes.rating)
        losses = np.array([spread_stress.loss(step, duration) for step, duration in zip(steps, durations, strict=True)])
        quotes = replace(quotes, price_ratio=quotes.price_ratio * (1 - losses))
        model = fit_migration(RATINGS, GENERATOR, quotes, {})
    assert gaps_bp(model, quotes).max() < 0.001
    for piece in model.pieces:
        assert piece.basis <= 0
        assert piece.intensities.min() >= 0
        assert piece.basis == 0 or piece.intensities[RATINGS.index(piece.held)] == 0


def test_a_notched_matrix_is_fitted():
    assert gaps_bp(*notched()).max() < 0.001


def test_the_historical_intensities_are_recovered_from_their_own_prices():
    values, years = {"initial_level": 2.0, "volatility": 0.7, "recovery": 0.5}, np.array([0.7, 4, 9])
    premium = Migration(RATINGS, GENERATOR, **values).premium
    prices = 0.5 + 0.5 * closed_form_survival(premium, GENERATOR.rates[:-1, :-1], years)
    quotes = SpreadQuotes(tuple(np.repeat(RATINGS, 3).tolist()), np.tile(years, 7), prices.ravel())
    for piece in fit_migration(RATINGS, GENERATOR, quotes, values).pieces:
        assert piece.intensities == pytest.approx(GENERATOR.rates[:-1, -1], abs=1e-5)
        assert piece.basis == pytest.approx(0, abs=1e-6)


def test_ratings_with_few_quotes_or_none():
    model = fitted()
    intensities = np.array([piece.intensities for piece in model.pieces])
    assert (intensities[:, 6] == GENERATOR.rates[6, -1]).all()
    assert (intensities[3:, 4:6] == intensities[2, 4:6]).all()
    at_two, at_five = np.log(model.price_ratios(np.array([2.0, 5]))[4])
    assert at_two / 2 == pytest.approx(at_five / 5, abs=1e-9)
    assert model.generators[-1][:-1, -1] == pytest.approx(np.array([2, 1, 2, 2, 3, 5]) @ intensities / 15)
    assert np.ptp(model.liquidity_factor(np.array([15.0, 50]))) == 0
    assert "Without a quote, CCC kept the historical default rate." in model.cautions()


def test_a_negative_spread_goes_to_the_basis_and_is_reported():
    alone = generator_of(np.array([[0.99, 0.01]]))
    model = fit_migration(("AAA",), alone, SpreadQuotes(("AAA",), np.array([2.0]), np.exp([0.008])), {})
    assert (model.pieces[0].basis, model.pieces[0].intensities[0]) == pytest.approx((-0.004, 0), abs=1e-9)
    assert model.cautions() == [
        "From 0 to 2 years the spread of AAA is too low to fit. "
        "A basis of -40 bp takes it up, and inflates the other ratings' defaults."
    ]


def test_the_premium_is_recovered_from_its_own_prices():
    truth = Migration(RATINGS, GENERATOR, initial_level=3, mean_reversion=0.3, long_run_mean=2, volatility=0.6)
    years = np.array([1.0, 3, 7, 15])
    quotes = SpreadQuotes(
        tuple(np.repeat(RATINGS, 4).tolist()), np.tile(years, 7), truth.price_ratios(years)[:-1].ravel()
    )
    model = fit_migration(RATINGS, GENERATOR, quotes, {"mean_reversion": 0.3}, "premium")
    assert model.values() == pytest.approx(truth.values(), rel=1e-3)
    assert model.mean_reversion == 0.3
    assert not model.pieces


def test_the_premium_is_fitted_on_a_generator_without_eigenvectors():
    generator = replace(GENERATOR, rates=np.array([[-0.1, 0.1, 0], [0, -0.1, 0.1], [0, 0, 0]]))
    assert not has_closed_form(generator.rates[:-1, :-1])
    truth, five = Migration(("A", "B"), generator, initial_level=2), np.array([5.0])
    held = {name: value for name, value in truth.values().items() if name != "initial_level"}
    model = fit_migration(
        ("A", "B"), generator, SpreadQuotes(("A",), five, truth.price_ratios(five)[0]), held, "premium"
    )
    assert model.initial_level == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("table", SPREADS)
def test_the_premium_alone_misses_market_spreads_by_tens_of_basis_points(table):
    quotes = corporate_quotes(table)
    gaps = gaps_bp(fit_migration(RATINGS, GENERATOR, quotes, {}, "premium"), quotes)
    assert 20 < np.sqrt(np.mean(gaps**2)) < 55


@pytest.mark.parametrize(
    ("quotes", "values", "message"),
    [
        (quotes_of([], [], []), {}, "no spreads"),
        (quotes_of(["Baa"], [5], [100]), {}, "Baa at 5 years is for a rating that the transition matrix lacks"),
        (quotes_of(["A", "A"], [5, 5], [100, 110]), {}, "given twice"),
        (quotes_of(["A"], [0], [100]), {}, "has no price"),
        (quotes_of(["A"], [5], [np.nan]), {}, "has no price"),
        (quotes_of(["B"], [20], [700]), {}, "certain default leaves 0.35"),
        (quotes_of(["A", "A"], [5, 6], [100, 1900]), {}, "No default rates give the spreads at 6 years: .* A would"),
        (quotes_of(["A"], [5], [100]), {"recovery": 35}, "recovery = 35 is outside"),
        (quotes_of(["A"], [5], [100]), {"speed": 1}, "no parameter speed"),
        (quotes_of(["A"], [5], [100]), {"volatility": 5, "initial_level": 0.1, "long_run_mean": 0.1}, "too widely"),
    ],
)
def test_what_cannot_be_fitted_is_refused(quotes, values, message):
    with pytest.raises(ModelError, match=message):
        fit_migration(RATINGS, GENERATOR, quotes, values)


def test_ratings_must_match_the_matrix():
    with pytest.raises(ModelError, match="do not match the 7 of the matrix"):
        Migration(RATINGS[:6], GENERATOR)
