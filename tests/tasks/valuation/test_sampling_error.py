import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import scenarium
from scenarium.tasks.compute import Compute
from scenarium.tasks.valuation import sampling_error
from support.commands import command
from support.data import DATE
from support.products import FLOOR, FUND, calibrated, market_config, tables
from support.sampling_errors import over_seeds, sampled, valued_with_errors

RATE, VOLATILITY, TERM = 0.02, 0.2, 4
CAPITAL = {"kind": "variable_annuity", "premium": 100, "term": TERM, "fund": {"equity": 1}, "guarantees": ["gmab"]}
SMALL = {
    "assets": {"equity": {"model": "black_scholes", "parameters": {"volatility": VOLATILITY}}},
    "correlations": {},
    "curve.volatility_adjustment": 0,
    "rates.parameters.volatility": 1e-6,
    "simulation.years": TERM,
    "simulation.scenarios": 64,
}


def capital_value(account):
    """The account, and Black and Scholes's put on it at 100."""
    strike, deviation = 100 / (1 + RATE) ** TERM, VOLATILITY * TERM**0.5
    d = np.log(account / strike) / deviation + deviation / 2
    return account + strike * norm.cdf(deviation - d) - account * norm.cdf(-d)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return calibrated(market_config(tmp_path_factory.mktemp("small"), np.full(30, RATE)), SMALL)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return market_config(tmp_path_factory.mktemp("market"))


@pytest.mark.parametrize(
    ("keys", "seeds"),
    [
        ({"sampling": "pseudo"}, 100),
        ({"sampling": "antithetic"}, 100),
        ({"sampling": "sobol"}, 40),
        ({"sampling": "balanced", "pool": 8}, 30),
        ({"sampling": "pseudo", "adjustment": "moment_matching"}, 25),
    ],
    ids=str,
)
def test_the_band_covers_the_closed_form_and_is_no_wider_than_it_must_be(small, keys, seeds):
    values, errors = over_seeds(tables(CAPITAL), small, range(seeds), **keys)["best_estimate"]
    gaps = np.abs(values - capital_value(100))
    # Three deviations of so few seeds.
    assert np.mean(gaps < 1.96 * errors) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / seeds)
    assert abs(np.log(np.mean(errors**2) / np.mean(gaps**2)) / 2) < 3 / np.sqrt(2 * seeds)


def test_the_ordinary_error_would_fail_that_test_on_sobol_points(small):
    figures, found = valued_with_errors(tables(CAPITAL), sampled(small))
    assert figures["standard_error"] > 2 * found.errors["best_estimate"]


@pytest.mark.parametrize(("sampling", "seeds"), [("pseudo", 100), ("sobol", 20)])
def test_a_stresss_difference_has_the_error_of_common_random_numbers(small, sampling, seeds):
    found = over_seeds(tables(CAPITAL), small, range(seeds), "equity_down", sampling=sampling)
    values, errors = found["stress_difference"]
    gaps = values - (capital_value(61) - capital_value(100))
    assert abs(np.log(np.mean(errors**2) / np.mean(gaps**2)) / 2) < 3 / np.sqrt(2 * seeds)


def test_a_large_run_is_scaled_and_a_small_pool_falls_back_on_scramblings(small):
    def found(**keys):
        return valued_with_errors(tables(CAPITAL), sampled(small, **keys))[1]

    large, pooled = found(scenarios=8000), found(sampling="balanced", pool=4)
    assert large.errors["tvog"] == pytest.approx(found(scenarios=2000).errors["tvog"] / 2)
    assert "root rule" in large.method
    assert pooled.errors == found().errors
    assert "too few sibling sets" in pooled.method


def policy_file(kind, rows=3000):
    random = np.random.default_rng(1)
    ages, sizes = random.integers(35, 85, rows), random.lognormal(0, 1.5, rows)
    if kind == "with_profits":
        columns = {"reserves": 85 * sizes / sizes.sum(), "guaranteed_rate": random.choice([0, 0.01, 0.03], rows)}
    else:
        columns = {"premiums": 100 * sizes, "unit_fund": 100 * sizes * random.uniform(0.6, 1.5, rows)}
        columns["sex"] = random.choice(["M", "F"], rows)
    lines = zip(ages, *columns.values(), strict=True)
    return "\n".join(",".join(map(str, line)) for line in [("age", *columns), *lines])


@pytest.mark.parametrize("keys", [FLOOR, FUND], ids=["death_floor", "with_profits"])
def test_a_sample_of_rows_gives_the_errors_of_the_whole_file(config, keys, monkeypatch):
    keys = {key: item for key, item in keys.items() if key not in ("age", "reserves")}
    read = tables(keys | {"policies": policy_file(keys["kind"])})
    world = sampled(calibrated(config), "equity_down", scenarios=32)
    errors = valued_with_errors(read, world)[1].errors
    assert errors == valued_with_errors(read, world, Compute(workers=3))[1].errors
    monkeypatch.setattr(sampling_error, "_MOST_ROWS", 10**6)
    whole = valued_with_errors(read, world)[1].errors
    assert errors != whole
    assert errors == pytest.approx(whole, rel=0.1)


def test_value_shows_the_errors(config, tmp_path):
    keys = {"stresses.standard": ["equity_down", "certainty_equivalent"], "validation.auxiliary_scramblings": 8}
    run = scenarium.run(config, DATE, out=tmp_path, overrides=keys, direct=True)
    (product := tmp_path / "p.toml").write_text(
        'kind = "with_profits"\nterm = 6\nassets = 100\nreserves = 85\nallocation = { bonds = 0.8, equity = 0.2 }'
    )
    base, certain = (scenarium.value(run, product, stress=name, direct=True) for name in (None, "certainty_equivalent"))
    assert list(base.sampling_errors) == ["best_estimate", "tvog", "leakage"]
    assert 0 < base.sampling_error < base.standard_error / 2
    assert abs(base.figures["leakage"]) < 3 * base.sampling_errors["leakage"]
    assert (certain.sampling_error, certain.figures["stress_difference"]) == (0, pytest.approx(-base.tvog))
    assert certain.sampling_errors["stress_difference"] == base.sampling_error
    words = ("value", run.run, product, "--direct", "--stress", "equity_down")
    fallen = json.loads(command(*words, "--json").stdout)
    assert fallen["stress_difference"] == pytest.approx(fallen["best_estimate"] - base.best_estimate)
    assert fallen["sampling_error"] == fallen["sampling_errors"]["best_estimate"]
    for shown in (command(*words).stdout, Path(fallen["report"]).read_text()):
        assert "16 scramblings" in shown
        assert f"{fallen['sampling_errors']['stress_difference']:.5g}" in shown
