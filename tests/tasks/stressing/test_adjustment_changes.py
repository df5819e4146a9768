"""A change of the volatility adjustment moves no market value."""

from pathlib import Path

import pytest

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.tasks.stressing import sets
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.recorded_world import recorded_world
from support.products import calibrated, market_config
from support.runs import DATE, small_config, small_run

REVIEWED = {"curve.method": "solvency2_2027", "curve.ufr": 0.033, "curve.llfr_weights": {"20": 1}}
OWN_CURVE = {"rates": {"model": "vasicek", "parameters": {"mean_reversion": 0.1, "volatility": 0.005}}, "inflation": {}}


@pytest.mark.parametrize("keys", [{}, {"curve.volatility_adjustment": False}, REVIEWED, OWN_CURVE])
def test_funds_move_with_the_rest_of_the_stress_alone(tmp_path, keys):
    rests = [{}, {"curve": "rates_up"}, {"curve_shift": -0.01, "initial_shock": {"equity": -0.1}}]
    own = {f"stresses.plain{n}": rest for n, rest in enumerate(rests)}
    own |= {f"stresses.wider{n}": rest | {"volatility_adjustment": "50 bp"} for n, rest in enumerate(rests)}
    base = calibrated(market_config(tmp_path), keys | own)
    shocks = {name: stressed_set(base, name).initial_shock for name in (*base.config.stresses.own, "no_va")}
    assert shocks["no_va"] == shocks["wider0"] == {}
    assert (shocks["wider1"], shocks["wider2"]) == (shocks["plain1"], shocks["plain2"])
    assert max(shocks["wider1"][name] for name in ("bonds", "mix", "cppi")) < -0.01


def test_a_set_stored_with_the_old_shock_is_valued_rightly_and_flagged(tmp_path, monkeypatch):
    keys = {
        "curve.volatility_adjustment": "20 bp",
        "stresses.standard": ["no_va", "equity_down"],
        "simulation.scenarios": 256,
    }
    keys |= {"assets.bonds": {"model": "bond_fund", "parameters": {"maturity": 10}}}
    config, product = small_config(tmp_path), tmp_path / "p.toml"
    product.write_text('kind = "unit_linked"\npremium = 100\nterm = 2\nfund.bonds = 1')
    with monkeypatch.context() as earlier:
        earlier.setattr(sets, "_market_curve", lambda *_: None)
        old = small_run(config, tmp_path / "old", overrides=keys)
    curves = [scenarium.curve(config, DATE, overrides=keys, stress=name).discount(10) for name in ("no_va", None)]
    stored = curves[0] / curves[1] - 1
    assert scenarium.open_scenarios(old, stress="no_va").initial_shock.sel(asset="bonds") == pytest.approx(stored)
    valued = scenarium.value(old, product, stress="no_va", direct=True)
    assert valued.deterministic_value == pytest.approx(100)
    assert "coupon rates" in Path(valued.report).read_text()
    for findings in (valued.findings, scenarium.export(old, tmp_path / "set.csv", stress="no_va").findings):
        assert any(f"bonds {stored:+.3%} in place of +0.000%" in finding.cause for finding in findings)
    assert recorded_world(PublishedSet.of(Folder.at(old.run), "equity_down", False))[1] == []
