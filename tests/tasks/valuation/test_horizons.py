"""A pension's later value under a stress, and the real-world runs that cannot give it."""

from pathlib import Path

import pytest

import scenarium
from support.products import market_config
from support.runs import small_run

SHORT = {"simulation.years": 2, "simulation.maturities": [1, 2], "simulation.sampling": "pseudo", "correlations": {}}
SHORT |= {"assets": {"equity": {"model": "black_scholes", "parameters": {"volatility": 0.2}}}}
UP = {"stresses.up.curve_shift": 0.01}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    (folder / "p.toml").write_text('kind = "indexed_pension"\nindexation = 0.25\npayments = [0, 100]')
    (folder / "income.toml").write_text(
        'kind = "variable_annuity"\npremium = 100\nterm = 2\nfund = { equity = 1 }\nguarantees = ["gmib"]\n'
        "annuity_ratio = 0.9\nexercise = { waiting_years = 0 }"
    )
    return folder


@pytest.fixture(scope="module")
def today(folder):
    more = {"stresses.standard": ["equity_down"], "stresses.own.curve_shift": 0.02, "stresses.down.curve_shift": -0.01}
    return small_run(market_config(folder), folder / "runs", overrides=SHORT | UP | more)


@pytest.fixture(scope="module")
def future(folder):
    more = {"simulation.measure": "real_world", "real_world.excess_returns.equity": 0.03}
    more |= {"stresses.down.curve_shift": -0.005}
    return small_run(market_config(folder), folder / "runs", overrides=SHORT | UP | more)


@pytest.mark.parametrize(("stress", "used"), [("up", "up"), ("equity_down", None)])
def test_the_real_world_set_is_that_of_the_stress(folder, today, future, stress, used):
    found = scenarium.value(today, folder / "p.toml", stress=stress, real_world=future, direct=True)
    later = scenarium.open_scenarios(future, stress=used).sel(time=1, maturity=1)
    worth = 75 * later.zero_coupon_price + 25 * later.cpi * later.real_zero_coupon_price
    assert found.figures["in_one_year"]["mean"] == pytest.approx(float(worth.mean()))


@pytest.mark.parametrize(("stress", "said"), [("own", "no stressed set named 'own'"), ("down", "otherwise")])
def test_without_that_set_there_is_no_distribution(folder, today, future, stress, said):
    found = scenarium.value(today, folder / "p.toml", stress=stress, real_world=future, direct=True)
    assert not {"in_one_year", "at_horizon"} & set(found.figures)
    assert any(said in finding.cause for finding in found.findings if finding.severity == "warning")


def test_a_refusal_names_the_condition_that_failed(folder, today, future):
    with pytest.raises(scenarium.InputError, match="This run is risk-neutral"):
        scenarium.value(today, folder / "p.toml", real_world=today, direct=True)
    with pytest.raises(scenarium.InputError, match="Only a pension"):
        scenarium.value(today, folder / "income.toml", real_world=future, direct=True)


def test_a_fall_that_makes_everyone_exercise_today_is_valued_and_reported(folder, today):
    found = scenarium.value(today, folder / "income.toml", stress="equity_down", direct=True)
    assert (found.best_estimate, found.figures["guarantee_value"]) == pytest.approx((90, 90 - 61))
    assert found.figures["hedge_cost_bp"]["total"] is None
    assert "there is no hedge cost" in Path(found.report).read_text()
