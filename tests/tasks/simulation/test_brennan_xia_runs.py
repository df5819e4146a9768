import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scenarium
from scenarium.models.simulation.engine import Engine
from scenarium.tasks.stressing.sets import stressed_set
from support.brennan_xia import DYNAMICS
from support.commands import write_config
from support.data import DATE, EXAMPLE, EXAMPLES, QUICK, shared_data
from support.faults import drifting
from support.runs import write_curve

CONFIG = """
curve = { file = "{date}.csv", ufr = 0.0345, volatility_adjustment = 0.002 }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.158 } }
assets.linkers = { model = "indexed_bond_fund", parameters = { maturity = 5, lag_months = 6 } }
correlations = { "rates.1/equity" = -0.129, "rates.3/equity" = 0.3 }
simulation = { scenarios = 1000, years = 5, steps_per_year = 2, maturities = [1, 2, 3, 4, 10], sampling = "sobol" }
validation.auxiliary_scramblings = 8
"""
RATES = {"model": "brennan_xia", "parameters": DYNAMICS | {"index_correlation": 0.3}}
REAL_WORLD = {"simulation.measure": "real_world", "real_world.excess_returns.equity": 0.05}
PENSION = 'kind = "indexed_pension"\npension = 100.0\nage = 67\nterm = 5\nindexation = 1.0\n'
LINKERS = {"model": "indexed_bond_fund", "parameters": {"maturity": 5}}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    write_curve(folder := tmp_path_factory.mktemp("brennan_xia"))
    (folder / "pension.toml").write_text(PENSION)
    (folder / "swaptions.csv").write_text("expiry,tenor,normal_vol\n1,1,0.02\n2,2,0.015\n")
    return write_config(folder, CONFIG)


def calibrated(config, overrides):
    return scenarium.calibrate(config, DATE, overrides={"rates": RATES} | overrides)


def published(config, out, overrides, date=DATE):
    result = scenarium.run(config, date, out=out / "runs", overrides=overrides, direct=True)
    assert result.status == "published", result.failures
    return result


def test_a_run_values_the_pension_on_its_own_real_curve(config, tmp_path):
    run = published(config, tmp_path, {"rates": RATES, "stresses.standard": ["certainty_equivalent"]})
    real = json.loads(Path(run.run, "calibration.json").read_text())["models"]["rates"]["real_zero_rate"]
    expected = 100 * ((1 + np.array(real[:5])) ** -np.arange(1.0, 6)).sum()
    value = scenarium.value(run, config.with_name("pension.toml"), direct=True)
    assert value.deterministic_value == pytest.approx(expected)
    assert value.best_estimate == pytest.approx(expected, rel=3e-4)
    scenarium.export(run, tmp_path / "set.nc", format="netcdf")
    assert scenarium.validate(tmp_path / "set.nc", format="netcdf", report=tmp_path / "v.html").status == "passed"


def test_the_gate_catches_faults_in_the_index_and_in_indexed_bonds(config):
    calibration = calibrated(config, {"simulation.sampling": "pseudo"})
    engine, noise = calibration.engine()
    gate, made = calibration.gate(engine, noise), engine.simulate(noise, 0, 1000)

    def failed(scenarios):
        return {outcome.name for outcome in gate.judge([gate.tally(scenarios, 0)], []).failures}

    assert not failed(made)
    assert "Price index" in failed(drifting(made, "cpi", 0.005))
    assert "Every indexed bond" in failed(drifting(made, "real_zero_coupon_price", 0.005))
    unlinked = replace(engine.economy, correlations=calibrated(config, {"correlations": {}}).economy.correlations)
    other = Engine(unlinked, engine.grid, engine.layout.times, engine.layout.maturities)
    assert "equity/rates.3" in failed(other.simulate(noise, 0, 1000))


def test_at_home_and_abroad_in_the_real_world_with_moment_matching(tmp_path):
    overrides = {"rates": RATES, "economies.USD.rates": RATES, "economies.USD.assets.linkers": LINKERS}
    overrides |= {"simulation": {"scenarios": 500, "years": 3, "steps_per_year": 1, "maturities": [1, 10]}}
    overrides |= REAL_WORLD | {"simulation.adjustment": "moment_matching"}
    overrides |= {"stresses.standard": [], "validation.auxiliary_scramblings": 8}
    run = published(EXAMPLES / "eur-usd-2025-01-31" / "config.toml", tmp_path, overrides, "2025-01-31")
    record = json.loads(Path(run.run, "calibration.json").read_text())["economies"]["USD"]["models"]["rates"]
    dollar = scenarium.open_scenarios(run, group="economies/USD")
    matched = (dollar.deflator * dollar.cpi).mean("scenario")[-1]
    assert float(matched) == pytest.approx((1 + record["real_zero_rate"][2]) ** -3, rel=1e-10)
    expected = 0.054 + (record["parameters"]["initial_inflation"] - 0.054) * (1 - np.exp(-0.081)) / 0.081
    assert float(np.log(dollar.cpi[:, -1]).mean()) / 3 == pytest.approx(expected, abs=5e-4)


def test_a_rate_shock_goes_to_the_real_rate_and_moves_the_fund_by_its_duration(config):
    stresses = {"up": {"curve_shift": 0.01}, "standard": ["no_va", "rates_down"]}
    base = calibrated(config, {"stresses": stresses, "assets.linkers.parameters.floor": 0.0})
    up, times = stressed_set(base, "up"), np.arange(1.0, 31)
    before, after = (each.economy for each in (base, up.calibration))
    moved = after.rates.curve.discount(times) / before.rates.curve.discount(times)
    assert_allclose(after.inflation.curve.discount(times) / before.inflation.curve.discount(times), moved)
    assert_allclose(-np.log(moved) / times, np.log(1.04 / 1.03), atol=3e-5)
    assert up.initial_shock == {"linkers": pytest.approx(moved[4] - 1)}
    assert stressed_set(base, "no_va").initial_shock == {}
    assert any("follows the shock" in finding.cause for finding in stressed_set(base, "rates_down").findings)


def test_a_volatility_shift_is_not_lost_on_quotes_that_nothing_is_fitted_to(config):
    overrides = {"rates.swaptions": "swaptions.csv", "stresses.wild.volatility_shift.rates": 0.004}
    assert stressed_set(calibrated(config, overrides), "wild").calibration.economy.rates.volatility == pytest.approx(
        0.03
    )


def test_on_jarrow_yildirim_the_fund_follows_the_real_curve_and_its_floor_follows_volatility():
    stresses = {"up": {"curve_shift": 0.01}, "wild": {"parameters": {"inflation": {"index_volatility": 0.1}}}}
    bare = LINKERS | {"parameters": {"maturity": 5, "floor": 0.0}}
    overrides = QUICK | {"assets.linkers": LINKERS, "assets.bare": bare, "stresses": stresses}
    base = scenarium.calibrate(EXAMPLE, DATE, overrides=overrides)
    rate = float(base.economy.rates.curve.zero_rate(5.0))
    fall = pytest.approx(((1 + rate) / (1.01 + rate)) ** 5 - 1)
    assert stressed_set(base, "up").initial_shock == {"linkers": fall, "bare": fall}
    wild = stressed_set(base, "wild").initial_shock
    assert set(wild) == {"linkers"}
    assert 0.02 < wild["linkers"] < 0.05


def test_capital_is_the_quantile_of_the_pensions_closed_form_in_a_year(config, tmp_path):
    overrides = {"rates": RATES} | REAL_WORLD | {"simulation.scenarios": 256}
    found = scenarium.study_capital(
        config, config.with_name("pension.toml"), DATE, outer=1024, fitting=4096, overrides=overrides,
        report=tmp_path / "capital.html", direct=True,
    )  # fmt: skip
    calibration = calibrated(config, REAL_WORLD)
    engine, noise = calibration.engine()
    made, real = engine.simulate(noise, 0, 16384), calibration.economy.inflation.curve
    later = made.cpi[:, 1] * (1 + made.real_zero_coupon_price[:, 1, :4].sum(axis=1)) / made.cash_index[:, 1]
    expected = 100 * (np.quantile(later, 0.995) - real.discount(np.arange(1.0, 6)).sum())
    assert found.least_squares["capital"] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"inflation": {"swaps": "swaps.csv"}}, "has its own inflation and real curve"),
        (REAL_WORLD | {"real_world.market_prices_of_risk.rates": 0.1}, "are among its parameters"),
        ({"rates.parameters": {"volatility": 0.01}}, "mean_reversion: This key is missing"),
        ({"rates.parameters": {}, "estimation": {}}, "estimation.yield_curve: Brennan-Xia needs this history"),
        ({"rates": {"model": "hull_white", "swaptions": "swaptions.csv"}}, "No model of the run prices indexed bonds"),
    ],
)
def test_refusals(config, overrides, words):
    with pytest.raises(scenarium.InputError, match=words):
        calibrated(config, overrides)


def test_a_floor_is_refused_where_it_has_no_exact_price():
    with pytest.raises(scenarium.InputError, match="On lmm the floor and the lag have no exact price"):
        scenarium.check(EXAMPLE, DATE, overrides={"rates.model": "lmm", "assets.linkers": LINKERS})


def test_american_histories_give_the_estimates_of_a_separate_prototype(tmp_path):
    prices = {"file": str(shared_data("history/us_monthly.csv")), "columns": {"index": "price_index"}}
    overrides = {"histories": {"prices": prices, "curves": str(shared_data("history/us_zero_rates.csv"))}}
    text = """
    rates.model = "brennan_xia"
    estimation = { years = 21.1, yield_curve = "curves", price_index = "prices" }
    simulation.measure = "real_world"
    """
    free = scenarium.calibrate(write_config(tmp_path, text), "1991-02-28", overrides=overrides)
    # The prototype's peak is the lower one. Two rates alone, solved for the factors, leave 0.0101 against 0.0141.
    assert free.parameters["rates"]["index_volatility"] == pytest.approx(0.0101, abs=3e-4)
    assert any("inflation reverts faster" in finding.cause for finding in free.findings)
    overrides |= {"rates.bounds.mean_reversion": [0.3, 10]}
    calibration = scenarium.calibrate(write_config(tmp_path, text), "1991-02-28", overrides=overrides)
    found = {each.key.rsplit(".", 1)[1]: each for each in calibration.market.estimates}
    prototype = [0.97, 0.013, 0.029, -0.45, 0.030, 0.060, 0.017, -0.089, -0.15, 0.014]
    for name, expected in zip(DYNAMICS, prototype, strict=True):
        assert found[name].value == pytest.approx(expected, rel=0.05), name
    assert float(calibration.economy.rates.curve.zero_rate(10.0)) == pytest.approx(0.083, abs=0.004)


def test_a_start_that_the_curve_puts_far_from_the_mean_draws_a_warning_in_studies_too(config, tmp_path):
    assert not any("far from its long-run" in each.cause for each in calibrated(config, {}).findings)
    (tmp_path / "pension.toml").write_text(PENSION)
    far = {"rates": RATES, "rates.parameters.initial_rate": 0.25}
    study = scenarium.study_sensitivities(
        config,
        tmp_path / "pension.toml",
        DATE,
        vary={"product.term": [4]},
        overrides=far,
        report=tmp_path / "s.html",
        direct=True,
    )
    assert any("initial_rate is 25.0%" in each.cause for each in study.findings)


def test_a_volatility_shift_leaves_expected_inflation(config):
    base = calibrated(config, {"stresses.wild.volatility_shift.rates": 0.002})
    stressed = stressed_set(base, "wild").calibration.parameters["rates"]
    assert stressed["initial_inflation"] == base.parameters["rates"]["initial_inflation"]
