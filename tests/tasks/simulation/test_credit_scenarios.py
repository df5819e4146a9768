"""Credit through the engine, the store, the gate and the exports."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scenarium
from scenarium.data_contracts.findings import InputError
from scenarium.models.simulation.engine import Engine
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.sampling import make_sampler
from support.credit_runs import credit_config
from support.runs import DATE, small_run

GROUP = "credit/corporate"
PRICES, MOVES, BASIS = (f"{GROUP}/{n}" for n in ("risky_zero_coupon_price", "transition_matrix", "liquidity_factor"))


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return credit_config(tmp_path_factory.mktemp("credit"))


@pytest.fixture(scope="module")
def calibration(config):
    return scenarium.calibrate(config, DATE)


@pytest.fixture(scope="module")
def scenarios(calibration):
    engine, noise = calibration.engine()
    return engine.simulate(noise, 0, 512)


@pytest.fixture(scope="module")
def run(config):
    overrides = {"stresses.standard": ["certainty_equivalent", "spread_up"], "simulation.scenarios": 128}
    result = small_run(config, config.parent / "runs", overrides=overrides, workers=1)
    assert result.status == "published", result.failures
    return result


def failures(calibration, scenarios, **spoilt):
    gate = calibration.gate(*calibration.engine())
    tally = gate.tally(replace(scenarios, variables=scenarios.variables | spoilt), 0)
    return {outcome.name for outcome in gate.judge([tally], []).failures}


def with_credit(calibration, **changes):
    first, *rest = calibration.economy.other_risks
    return replace(calibration, economy=replace(calibration.economy, other_risks=(replace(first, **changes), *rest)))


def test_a_sound_set_passes(calibration, scenarios):
    assert failures(calibration, scenarios) == set()


def test_ignoring_migration_fails(calibration, scenarios):
    moves = scenarios.variables[MOVES]
    only_default = np.eye(3) * (1 - moves[..., -1:])
    only_default[..., -1] += moves[..., -1]
    assert failures(calibration, scenarios, **{MOVES: only_default}) == {
        "credit.corporate: every rating and maturity",
        "credit.corporate: bonds bought later",
    }


def test_a_wrong_recovery_fails(calibration, scenarios):
    prices = scenarios.variables[PRICES].copy()
    prices[:, 1:, -1] *= 0.36 / 0.35
    assert "credit.corporate: every rating and maturity" in failures(calibration, scenarios, **{PRICES: prices})


def test_stored_spreads_10_bp_off_at_time_0_fail(calibration, scenarios):
    prices = scenarios.variables[PRICES].copy()
    prices[:, 0, :-1] *= np.exp(-0.001 * np.array([1, 2, 5]))
    assert "credit.corporate: prices at time 0" in failures(calibration, scenarios, **{PRICES: prices})


def test_stored_spreads_10_bp_off_only_at_later_dates_fail(config):
    """They show in a mean over the dates, and three years are too few for that."""
    longer = scenarium.calibrate(config, DATE, overrides={"simulation.years": 20, "simulation.steps_per_year": 2})
    engine, noise = longer.engine()
    made = engine.simulate(noise, 0, 512)
    assert failures(longer, made) == set()
    made.variables[PRICES][:, 1:, :-1] *= np.exp(-0.001 * np.array([1, 2, 5]))
    assert "credit.corporate: bonds bought later" in failures(longer, made)


def test_a_model_10_bp_from_its_quotes_fails(calibration, scenarios):
    quotes = calibration.economy.other_risks[0].quotes
    wider = replace(quotes, price_ratio=quotes.price_ratio * np.exp(-0.001 * quotes.maturity))
    assert failures(with_credit(calibration, quotes=wider), scenarios) == {"Spreads of credit.corporate"}


def test_a_row_with_a_negative_share_fails(calibration, scenarios):
    moves = scenarios.variables[MOVES].copy()
    moves[7, 2, 0] = [1.001, -0.001, 0]
    assert failures(calibration, scenarios, **{MOVES: moves}) == {"credit.corporate: transition matrices"}


def test_credit_of_other_scenarios_fails_the_correlation(calibration, scenarios):
    rolled = {name: np.roll(scenarios.variables[name], 1, axis=0) for name in (PRICES, MOVES, BASIS)}
    riskless = scenarios.zero_coupon_price[:, :, None]
    rolled[PRICES] *= riskless / np.roll(riskless, 1, axis=0)
    assert failures(calibration, scenarios, **rolled) == {"credit.corporate", "credit.state"}


def test_a_fund_is_its_bond_sold_in_every_state(config):
    """On yearly steps the 2-year bond is sold as the 1-year one, so the store alone gives the fund."""
    engine, noise = scenarium.calibrate(config, DATE, overrides={"simulation.steps_per_year": 1}).engine()
    made = engine.simulate(noise, 0, 20)
    prices, moves, basis = (made.variables[name] for name in (PRICES, MOVES, BASIS))
    sold = (moves[:, 1:, 1] * prices[:, 1:, :, 0]).sum(axis=2) * basis[:, 1:] / basis[:, :-1]
    equity, bonds, mix = (index[:, 1:] / index[:, :-1] for index in np.moveaxis(made.total_return_index, 2, 0))
    np.testing.assert_allclose(bonds, sold / prices[:, :-1, 1, 1], rtol=1e-10)
    np.testing.assert_allclose(mix, (equity + bonds) / 2, rtol=1e-10)


def test_an_engine_that_skips_the_group_makes_the_same_funds(calibration, scenarios):
    full, noise = calibration.engine()
    brief = Engine(calibration.economy.brief, full.grid, full.layout.times, full.layout.maturities)
    made = brief.simulate(calibration.noise(brief), 0, 100)
    assert PRICES not in made.variables
    assert np.array_equal(made.total_return_index, full.simulate(noise, 0, 100).total_return_index)


def test_moment_matching_keeps_the_spreads(config, scenarios):
    matched = scenarium.calibrate(config, DATE, overrides={"simulation.adjustment": "moment_matching"})
    made = make_sampler(*matched.engine(), matched.config.simulation, Compute(workers=1)).simulate(0, 512)
    assert not np.allclose(made.zero_coupon_price, scenarios.zero_coupon_price, rtol=1e-6)
    before, after = (each.variables[PRICES] / each.zero_coupon_price[:, :, None] for each in (scenarios, made))
    np.testing.assert_allclose(after, before, rtol=1e-9)


def test_the_group_opens_alone_and_starts_at_the_quotes(run):
    credit, root = scenarium.open_scenarios(run, group=GROUP), scenarium.open_scenarios(run)
    assert credit.transition_matrix.dims == ("scenario", "time", "rating", "to_rating")
    risky, riskless = credit.risky_zero_coupon_price.sel(rating="B"), root.zero_coupon_price
    assert float((risky**-0.2 - riskless**-0.2).sel(maturity=5)[0, 0]) == pytest.approx(0.035, abs=1e-6)
    with pytest.raises(InputError, match="credit/corporate"):
        scenarium.open_scenarios(run, group="credit/corporat")


def test_the_certainty_equivalent_earns_the_forward_rate_on_every_pool(run):
    credit = scenarium.open_scenarios(run, stress="certainty_equivalent", group=GROUP).isel(scenario=0)
    deflator = scenarium.open_scenarios(run, stress="certainty_equivalent").deflator[0, 1]
    prices, moves = credit.risky_zero_coupon_price.values, credit.transition_matrix.values
    pools = float(deflator * credit.liquidity_factor[1]) * moves[1] @ prices[1, :, 0]
    np.testing.assert_allclose(pools, prices[0, :, 1], rtol=1e-6)


def test_the_report_has_the_fit_the_fans_and_the_default_rates(run):
    page = Path(run.run, "report.html").read_text(encoding="utf-8")
    # One year from B: 5 % in the matrix.
    assert all(text in page for text in ("Largest miss", "corporate B: 5-year spread", "(5.00)"))


@pytest.mark.parametrize(
    ("format", "layout"),
    [("csv", {}), ("parquet", {}), ("xlsx", {}), ("netcdf", {}), ("moodys", {}), ("moodys", {"orientation": "wide"})],
)
def test_an_export_is_read_back_and_tested(run, tmp_path, format, layout):
    scenarium.export(run, tmp_path / "set", format=format, layout=layout, zero_rates=True)
    result = scenarium.validate(tmp_path / "set", format=format, report=tmp_path / "report.html")
    assert not result.failures
    assert not [finding for finding in result.findings if finding.check == "Not tested"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f"credit.{name}: every rating and maturity" in page for name in ("corporate", "state"))


def test_an_export_with_a_wrong_recovery_fails(run, tmp_path):
    scenarium.export(run, tmp_path / "set.csv")
    table = pd.read_csv(tmp_path / "set.csv")
    table.loc[table.time > 0, table.columns.str.startswith(f"{PRICES}_D")] *= 1.1
    table.to_csv(tmp_path / "spoilt.csv", index=False)
    result = scenarium.validate(tmp_path / "spoilt.csv", report=tmp_path / "report.html")
    assert result.failures[0].startswith("credit.corporate: every rating and maturity")


def test_an_export_is_held_to_the_spreads_of_a_configuration(run, config, tmp_path):
    scenarium.export(run, tmp_path / "set.nc", format="netcdf")
    options = {"format": "netcdf", "config": config, "date": DATE, "report": tmp_path / "report.html"}
    assert not scenarium.validate(tmp_path / "set.nc", **options).failures
    wider = pd.read_csv(config.parent / "spreads.csv").eval("spread = spread + 0.001")
    wider.to_csv(config.parent / "wider.csv", index=False)
    result = scenarium.validate(tmp_path / "set.nc", overrides={"credit.corporate.spreads": "wider.csv"}, **options)
    assert [text.partition(" (")[0] for text in result.failures] == ["Spreads of credit.corporate"]


def test_fewer_dates_multiply_the_transitions_and_a_stress_keeps_its_shocks(run, tmp_path):
    made = scenarium.export(run, tmp_path / "set.nc", format="netcdf", times="0,2", stress="spread_up")
    stored = scenarium.open_scenarios(run, stress="spread_up", group=GROUP)
    moves = stored.transition_matrix.values
    with xr.open_dataset(tmp_path / "set.nc", group=GROUP, decode_timedelta=False) as exported:
        np.testing.assert_allclose(exported.transition_matrix[:, 1], moves[:, 1] @ moves[:, 2], atol=1e-7)
        # Article 176: step 2 loses 1.4 % a year of duration, which is at least 1.
        assert float(exported.initial_shock[0, 0]) == pytest.approx(-0.014, abs=1e-5)
    assert json.loads(Path(made.receipt).read_text())["group_shocks"][GROUP]["A_1"] == pytest.approx(-0.014, abs=1e-5)


def test_simbel_holds_surviving_shares(run, tmp_path):
    scenarium.export(run, tmp_path / "ESG", format="simbel")
    file = tmp_path / "ESG" / "Simulation_Credits" / "corporate_QB.csv"
    shares, moves = (
        pd.read_csv(file, sep=";", decimal=","),
        scenarium.open_scenarios(run, group=GROUP).transition_matrix,
    )
    np.testing.assert_allclose(shares["2"], 1 - (moves.values[:, 1] @ moves.values[:, 2])[:, 1, -1], atol=1e-6)
    shares.loc[3, "2"] = 1.0
    shares.to_csv(file, sep=";", decimal=",", index=False)
    result = scenarium.validate(tmp_path / "ESG", format="simbel", report=tmp_path / "report.html")
    assert [text.partition(" (")[0] for text in result.failures if "credit" in text] == [
        "credit.corporate: surviving shares"
    ]
