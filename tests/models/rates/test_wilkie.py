from dataclasses import replace

import numpy as np
import pytest

import scenarium
from scenarium.models.estimation import wilkie
from scenarium.models.rates.wilkie_laws import Laws
from scenarium.models.simulation.engine import Engine
from support.wilkie import ONE_LAG, calibrated


def test_the_example_meets_table_3_within_the_noise_of_its_1000_scenarios():
    """Wilkie (1986), as Bouma's Finance Scenarios documentation reports it."""
    made = scenarium.simulate(calibrated({"simulation.scenarios": 4096, "simulation.years": 50}))
    prices, (shares, bond) = made.cpi.values, made.total_return_index.values.transpose(2, 0, 1)
    for growth, years, published in ((prices, 1, 0.0537), (prices, 10, 0.0514), (shares / prices, 50, 0.0445)):
        annualised = growth[:, years] ** (1 / years) - 1
        assert annualised.mean() == pytest.approx(published, abs=2 * annualised.std() / np.sqrt(1000))
    for asset, published in ((shares, -0.24), (bond, -0.42)):
        assert np.corrcoef(prices[:, 1], asset[:, 1])[0, 1] == pytest.approx(published, abs=0.03)
    assert "real_zero_coupon_price" not in made


def test_a_year_by_hand():
    engine, _ = calibrated({"rates.parameters": ONE_LAG, "simulation.years": 1}).engine()
    made = engine.run(np.array([1, -1, 0.5, 2, -0.5]).reshape(5, 1, 1))
    first, later = 0.0375 * np.exp(1.8 * 0.047), 0.0375 * np.exp(1.8 * 0.0895 - 0.155)
    dividend = np.exp(0.016 + 0.58 * (0.047 + 0.13 * 0.0425) + 0.42 * 0.0895 + 0.035)
    long = 0.047 + 0.045 * 0.0425 + 0.0305 * np.exp(-0.34 * 0.155 + 0.37)
    c, s = np.log1p([long, long * np.exp(-0.23 + 0.09)])
    ten_years = c + (s - c) * (1 - np.exp(-5)) / (10 * (1 - np.exp(-0.5)))
    assert made.cpi[0, 1] == pytest.approx(np.exp(0.0895))
    assert made.cash_index[0, 1] == pytest.approx(1.0616, abs=5e-5)
    assert made.total_return_index[0, 1] == pytest.approx([first * dividend * (1 / later + 1), 0.0775 * (1 + 1 / long)])
    assert made.variables["income_yield"][0, 1] == pytest.approx([np.log1p(later), c])
    assert made.zero_coupon_price[0, 1, [0, 3]] == pytest.approx(np.exp([-s, -10 * ten_years]))


def test_the_laws_are_the_recursions_responses_from_any_start():
    start = {"initial_inflation": 0.1, "initial_yield": 0.03, "initial_long_rate": 0.12, "initial_rate": 0.04}
    start |= {"initial_yield_shock": 0.2, "initial_dividend_shock": -0.1, "initial_dividend_inflation": 0.02}
    start |= {"last_years_real_rate": 0.02, "earlier_real_rate": 0.05, "inflation_volatility": 0}
    model = calibrated({f"rates.parameters.{name}": value for name, value in start.items()}).economy.rates
    paths, laws = model.cascade(np.eye(40, 41, 1).reshape(5, 8, 41)), Laws(model, 8)
    price = np.cumsum(np.pad(paths.dividend_growth, ((1, 0), (0, 0))), axis=0) - np.log(paths.share_yield / 0.03)
    for series, law in (
        (np.log(paths.share_yield), laws.log_yield),
        (price, laws.log_share_price),
        (np.log(paths.long_rate - laws.long_inflation.mean[:, None]), laws.log_real_rate),
        (np.log(paths.long_rate / paths.short_rate), laws.log_spread),
    ):
        assert series[:, 0] == pytest.approx(law.mean)
        assert ((series - series[:, :1]) ** 2).sum(axis=1) == pytest.approx(law.variance)


def judged(calibration, **fault):
    engine, noise = calibration.engine()
    economy = replace(calibration.economy, rates=replace(calibration.economy.rates, **fault))
    made = Engine(economy, engine.grid, engine.layout.times, engine.layout.maturities).simulate(noise, 0, 4096)
    gate = calibration.gate(engine, noise)
    return gate.judge([gate.tally(made, 0)], []), made


@pytest.mark.parametrize(
    ("fault", "test"),
    [
        ({"inflation_persistence": 0.7}, "Log price index"),
        ({"yield_volatility": 0.21}, "equity: log yield"),
        ({"dividend_growth": 0.01}, "equity: log share price"),
        ({"spread_persistence": 0.85}, "Log of the long yield over the one-year rate"),
        ({"long_volatility": 0.22}, "Long yield"),
    ],
)
def test_the_gate_finds_a_fault_in_each_equation(fault, test):
    verdict, _ = judged(calibrated({"simulation.sampling": "pseudo"}), **fault)
    assert test in [failure.name for failure in verdict.failures]


def test_a_floor_that_binds_is_counted_and_fails_nothing():
    low = {"rates.parameters.long_run_inflation": -0.01, "rates.parameters.long_real_rate": 0.025}
    verdict, made = judged(calibrated(low | {"simulation.sampling": "pseudo"}))
    share = (made.variables["income_yield"][:, :, 1] == np.log1p(0.005)).any(axis=1).mean()
    assert share > 0.2
    assert verdict.ranges["floored_share"] == pytest.approx(share, abs=0.001)
    assert not verdict.failures


def test_the_estimator_recovers_5000_simulated_years():
    model = calibrated({"rates.parameters": ONE_LAG}).economy.rates
    paths = model.cascade(np.random.default_rng(0).standard_normal((5, 5000, 1)))
    inflation, yields, long, short, growth = (series[:, 0] for series in paths)
    prices, dividends = np.exp(np.cumsum(inflation)), np.exp(np.r_[0, np.cumsum(growth)])
    series = wilkie.YearlySeries(prices, long, short, dividends / yields, yields)
    found, on_bound = wilkie.estimate(series, 0.045)
    distances = {name: abs(each.value - ONE_LAG[name]) / each.standard_error for name, each in found.items()}
    assert (len(distances), on_bound) == (20, [])
    assert max(distances.values()) < 3, distances
    assert np.mean(np.square(list(distances.values()))) > 0.3

    # From the filtered state of the year before, the last year's normals give the last year.
    earlier = wilkie.YearlySeries(*(values[:-1] for values in vars(series).values()))
    normals = np.random.default_rng(0).standard_normal((5, 5000, 1))[:, -1:]
    again = replace(model, **wilkie.last_state(earlier, ONE_LAG)).cascade(normals)
    assert [each[-1, 0] for each in again] == pytest.approx([each[-1, 0] for each in paths], rel=1e-4)
