"""Balanced runs, end to end."""

import json
from pathlib import Path

import numpy as np
import pytest

import scenarium
from scenarium.flows.market_data import balanced
from scenarium.models.assets import black_scholes
from scenarium.models.balancing.choice import pool_multiple
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation import balancing
from support.runs import DATE, chunk_hashes, small_config, small_run

BALANCED = {
    "simulation.sampling": "balanced",
    "simulation.scenarios": 250,
    "simulation.pool": 16,
    "simulation.years": 5,
}
PRODUCT = 'kind = "variable_annuity"\npremium = 100.0\nterm = 5\nage = 60\nfund.equity = 1.0\nguarantees = ["gmdb"]\n'
WITH_ALL = BALANCED | {"simulation.balance_on": ["own/annuity.toml"], "stresses.standard": ["rates_up"]}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    config = small_config(folder := tmp_path_factory.mktemp("balanced"))
    (folder / "own").mkdir()
    (folder / "own" / "annuity.toml").write_text(PRODUCT + 'mortality = { file = "deaths.csv" }\n')
    (folder / "own" / "deaths.csv").write_text(
        "age,qx\n" + "".join(f"{age},0.02\n" for age in range(60, 70)) + "70,1\n"
    )
    return config


@pytest.fixture(scope="module")
def run(config):
    return small_run(config, config.parent / "runs", overrides=WITH_ALL, workers=1)


def test_the_stored_scenarios_are_the_pools_own_unaltered(config, run):
    assert run.status == "published", run.failures
    record = json.loads(Path(run.run, "sampling.json").read_text())
    assert len({*record["members"], *np.ravel(record["siblings"])}) == 16 * 250
    engine, pool = scenarium.calibrate(config, DATE, overrides=BALANCED).engine()
    chosen = engine.simulate(pool, 0, 4000).total_return_index[np.array(record["members"]) - 1]
    assert np.array_equal(scenarium.open_scenarios(run).total_return_index, chosen)
    assert "No market price was used" in Path(run.report).read_text()


def test_a_stress_keeps_the_members(run):
    base, stressed = (scenarium.open_scenarios(run, stress=name) for name in (None, "rates_up"))
    np.testing.assert_allclose(*(each.total_return_index * each.deflator for each in (base, stressed)), rtol=1e-12)


def test_the_products_are_kept_inputs_and_a_cluster_changes_no_bit(config, run, cluster, tmp_path):
    assert sorted(path.name for path in Path(run.run).glob("inputs/simulation*/*")) == ["annuity.toml", "deaths.csv"]
    again = small_run(config, tmp_path, overrides=WITH_ALL, scheduler=cluster)
    assert (again.run_id, chunk_hashes(again.run)) == (run.run_id, chunk_hashes(run.run))
    in_memory = scenarium.simulate(scenarium.calibrate(config, DATE, overrides=WITH_ALL), workers=2)
    assert np.array_equal(in_memory.deflator, scenarium.open_scenarios(run).deflator)


def test_a_replay_that_chooses_otherwise_says_so_and_takes_the_recorded_members(run, monkeypatch):
    assert scenarium.replay(run, direct=True).changes == {}
    choose = balancing.choose
    monkeypatch.setattr(balancing, "choose", lambda *given: choose(*given[:3], given[3] + 1, given[4]))
    replayed = scenarium.replay(run, direct=True)
    assert (replayed.identical, list(replayed.changes)) == (True, ["sampling"])


def test_a_drift_of_10_bp_a_year_fails_on_the_pool(config, tmp_path, monkeypatch):
    walk = black_scholes._walk
    monkeypatch.setattr(black_scholes, "_walk", lambda d, z: walk(d, z) + 0.001 / 2 * np.arange(len(d) + 1)[:, None])
    failures = small_run(config, tmp_path, overrides=BALANCED | {"simulation.pool": 64}).failures
    assert any(failure.startswith("equity: drift (pool)") for failure in failures)


def test_what_is_stored_does_not_change_the_choice(config):
    def members(changes):
        return balanced(scenarium.calibrate(config, DATE, overrides=BALANCED | changes), Compute()).choice.members

    assert np.array_equal(members({}), members({"simulation.maturities": [3, 7], "simulation.outputs_per_year": 2}))


def test_large_counts_take_a_smaller_pool_and_say_so(config):
    assert [pool_multiple(count, 64) for count in (2048, 2049, 65_536, 65_537)] == [64, 32, 2, 1]
    large = scenarium.calibrate(config, DATE, overrides=BALANCED | {"simulation.scenarios": 100_000})
    assert "plain Sobol points" in balanced(large, Compute()).findings[-1].cause


@pytest.mark.parametrize("count", [4, 37])
def test_tiny_and_odd_counts(config, tmp_path, count):
    result = small_run(config, tmp_path, overrides=BALANCED | {"simulation.scenarios": count})
    assert scenarium.open_scenarios(result).sizes["scenario"] == count


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"simulation.pool": 48}, "not a power of two"),
        ({"simulation.sampling": "sobol", "simulation.balance_on": ["own/annuity.toml"]}, "Only a balanced set"),
        ({"simulation.balance_on": ["none.toml"]}, "none.toml"),
        ({"simulation.balance_on": ["own/annuity.toml"], "simulation.years": 3}, "runs for 5 years"),
    ],
)
def test_bad_settings(config, tmp_path, changes, words):
    with pytest.raises(scenarium.InputError, match=words):
        small_run(config, tmp_path, overrides=BALANCED | changes)
