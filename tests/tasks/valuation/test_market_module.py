"""The standard formula's market module, against Articles 164, 176 and 188 worked by hand."""

import datetime as dt

import numpy as np
import pytest

from scenarium.models.liabilities.standard_formula import market_charges
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.valuation.capital import standard_charges
from scenarium.tasks.valuation.capital_study import disagreements
from scenarium.tasks.valuation.products.assumptions import Assumptions
from support.credit_runs import write_credit_tables
from support.currencies import DOLLAR, POUND, calibrated, world
from support.runs import DATE

CREDIT = {
    "simulation": {"scenarios": 64, "years": 1, "steps_per_year": 1, "maturities": [1]},
    "credit.firms": {"model": "migration", "transitions": "transitions.csv", "spreads": "spreads.csv"},
    "assets.bonds": {"model": "corporate_bond_fund", "credit": "firms", "rating": "A", "parameters": {"maturity": 5}},
}


def charged(folder, *overrides):
    write_credit_tables(folder)
    held = 'own_assets = { bonds = 100, "USD.cash" = 40, "GBP.cash" = -20 }'
    (folder / "p.toml").write_text(f'kind = "unit_linked"\npremium = 1\nterm = 1\nfund.cash = 1\n{held}')
    tables, findings = Assumptions(read_product(folder / "p.toml", dt.date.fromisoformat(DATE))), []
    base = calibrated(folder / "config.toml", DOLLAR, POUND, CREDIT, *overrides)
    return standard_charges(base, tables, Compute(workers=1), findings)["standard_formula"], findings, base


@pytest.mark.parametrize(("direction", "a"), [("rates_up", 0.0), ("rates_down", 0.5)])
def test_the_five_charges_are_aggregated_by_article_164(direction, a):
    losses = {direction: 1, "equity_type_1": 2, "property": 3, "spread_up": 4, "currency_down_USD": 5}
    pairs = a * (2 + 3 + 4) + 0.75 * (2 * 3 + 2 * 4) + 0.5 * 3 * 4 + 0.25 * 5 * (1 + 2 + 3 + 4)
    assert market_charges(losses)["market"] == pytest.approx(np.sqrt(55 + 2 * pairs))


def test_a_fit_whose_interval_misses_the_nested_one_draws_a_warning():
    near, far = {"capital": 20, "interval": [18, 22]}, {"capital": 1, "interval": [0, 2]}
    (warning,) = disagreements(
        {"nested": near | {"capital": 21}, "least_squares": near, "replicating_portfolio": far}, ""
    )
    assert "replicating portfolio" in warning.cause


def test_spread_and_currency_charges_of_own_assets(tmp_path):
    world(tmp_path)
    formula, _, base = charged(tmp_path)
    # Step 2 loses 1.4 % for each year of modified duration, up to five.
    duration = 5 / (1 + base.economy.rates.curve.zero_rate(5) + 0.012)
    assert formula["charges"]["spread"] == pytest.approx(1.4 * duration, rel=1e-4)
    # Each currency's worse direction, summed: the long dollars fall and the short pounds rise.
    assert formula["charges"]["currency"] == pytest.approx(10 + 5)
    assert formula["left_out"][0] == "market concentration"


def test_a_rating_with_no_quality_step_leaves_the_spread_charge_out_and_says_so(tmp_path):
    world(tmp_path)
    (tmp_path / "state.csv").write_text("issuer,maturity,spread\nIT,1,0.01\nIT,5,0.015\n")
    state = {"credit.state": {"model": "cirpp", "spreads": "state.csv", "parameters": {"volatility": 0.05}}}
    formula, findings, _ = charged(tmp_path, state)
    assert (formula["charges"]["spread"], formula["left_out"][0]) == (0, "spread")
    assert any("spread charge is left out" in str(each) and "quality_steps" in str(each) for each in findings)
