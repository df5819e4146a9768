from dataclasses import replace

import numpy as np
import pytest

import scenarium
from scenarium.models.balancing.features import Features
from scenarium.models.balancing.halving import choose
from scenarium.models.balancing.swaps import MATURITIES, SwaptionPayoffs
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.engine import Engine
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.balancing import balance
from support import data, released
from support.faults import drifting


def simulated(economy, grid, quotes=(), count=256):
    features = Features(economy, grid, quotes)
    engine = Engine(economy, grid, features.times, features.maturities)
    return features, data.simulate(engine, count, "balanced")


def quotes_of(calibration):
    return [pricing.quotes for pricing in calibration.pricings.values()]


def assert_usable(features, scenarios):
    values = features.values(scenarios)
    assert np.mean(values.std(axis=0) > 0) > 0.7  # finite, and not constant
    assert len(features.weights(10**6)) == values.shape[1] < 1200


@pytest.mark.parametrize("case", ["lmm", "cirpp", "ahlgrim", "funds", "mean-reverting inflation"])
def test_every_kind_of_economy_has_features(case):
    economy = scenarium.calibrate(data.EXAMPLE, data.DATE, overrides=released.PLAIN | released.CASES[case]).economy
    assert_usable(*simulated(economy, Grid(12, 4)))


@pytest.mark.parametrize("grid", [Grid(1, 12), Grid(2, 1), Grid(150, 1)])
def test_any_horizon_with_or_without_assets(example_calibration, grid):
    economy = example_calibration.economy
    caps = data.caps(economy.rates.curve, [2.0, 5.0], 0.03)
    assert_usable(*simulated(economy, grid, [*quotes_of(example_calibration), caps]))
    assert_usable(*simulated(data.economy(economy.rates), grid))


def test_no_feature_reads_a_quoted_volatility(example_calibration):
    quotes = quotes_of(example_calibration)
    features, scenarios = simulated(example_calibration.economy, Grid(5, 4), quotes)
    blind = [replace(each, volatility=np.nan * each.volatility) for each in quotes]
    same = Features(example_calibration.economy, Grid(5, 4), blind).values(scenarios)
    assert np.array_equal(features.values(scenarios), same, equal_nan=True)


def test_swaptions_from_a_few_bonds_follow_the_exact_payoffs(example_calibration):
    economy = example_calibration.economy
    quotes = data.swaptions(economy.rates.curve, [2.0, 5.0, 10.0], [3.0, 12.0, 25.0], [0.0, 0.005, -0.005])
    exact, few = (data.simulate(data.engine(economy, maturities=each), 256) for each in (range(1, 26), MATURITIES))
    close = SwaptionPayoffs(quotes, np.arange(3), np.array([2, 5, 10]))(few).T / 2
    assert close == pytest.approx(quotes.deflated_payoffs(exact), rel=0.02, abs=0.005)


def test_a_planted_drift_is_still_there(example_calibration):
    features, right = simulated(example_calibration.economy, Grid(10, 1), count=16 * 256)
    for drift in (0.0, 0.002):
        pool = drifting(right, "total_return_index", drift, 0)
        values = np.ascontiguousarray(features.values(pool), np.float32)
        choice = choose([values], features.weights(values.shape[1]), 256, 1, lambda jobs: [job() for job in jobs])
        final = pool.deflator[:, -1] * pool.total_return_index[:, -1, 0]
        assert final[choice.members].mean() == pytest.approx(np.exp(10 * drift), abs=0.008)


def test_errors_fall_against_sobol_whatever_is_stored(example_calibration):
    def with_settings(**changes):
        settings = {"sampling": "balanced", "scenarios": 250, "pool": 16, "years": 20, "steps_per_year": 2} | changes
        overrides = released.PLAIN | {"simulation": settings}
        return balance(scenarium.calibrate(data.EXAMPLE, data.DATE, overrides=overrides), [], Compute())

    def error(noises):
        sets = [engine.simulate(each, 0, 250) for each in noises]
        return np.mean([np.abs((x.deflator * x.total_return_index[:, :, 0]).mean(axis=0) - 1) for x in sets])

    calibration = with_settings()
    engine, noise = calibration.engine()
    balanced = error(replace(noise, members=members) for members in calibration.choice.sets)
    assert balanced < error(engine.noise("sobol", seed) for seed in range(16)) / 2
    assert np.array_equal(calibration.choice.sets, with_settings(maturities=[3], outputs_per_year=2).choice.sets)
