"""Every future life charge, against contracts that are worked out by hand from that year on."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import scenarium
from scenarium.models.liabilities.standard_formula import LIFE_SHOCKS
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.valuation.capital import standard_charges
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.projection import value_in_memory
from scenarium.tasks.valuation.world import World
from support.commands import write_config
from support.runs import DATE

TERM, RATE, INFLATION = 10, 0.03, 0.02
CONFIG = f"""
curve = {{ file = "curve.csv", method = "log_linear" }}
rates = {{ model = "hull_white", parameters = {{ mean_reversion = 0.03, volatility = 0.0 }} }}
assets.equity = {{ model = "black_scholes", parameters = {{ volatility = 0.2 }} }}
simulation = {{ years = {TERM}, steps_per_year = 2, outputs_per_year = 2, scenarios = 256 }}
[inflation]
model = "jarrow_yildirim"
swaps = "swaps.csv"
parameters = {{ mean_reversion = 0.05, volatility = 0.0, index_volatility = 0.0 }}
"""
GOMPERTZ = 'mortality = { law = "gompertz", level = 0.02, age = 70, growth = 0.1 }\n'
# Article 136: mortality, longevity, expense, lapse, catastrophe.
LINKS = [[4, -1, 1, 0, 1], [-1, 4, 1, 1, 0], [1, 1, 4, 2, 1], [0, 1, 2, 4, 1], [1, 0, 1, 1, 4]]


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    (folder / "curve.csv").write_text(f"maturity,zero_rate\n1,{RATE}\n20,{RATE}\n")
    (folder / "swaps.csv").write_text(f"maturity,zero_coupon_rate\n1,{INFLATION}\n20,{INFLATION}\n")
    return scenarium.calibrate(write_config(folder, CONFIG), DATE)


def assumptions(folder, text, term=TERM):
    (folder / "product.toml").write_text(f"term = {term}\n{text}")
    return Assumptions(read_product(folder / "product.toml", dt.date.fromisoformat(DATE)))


def check(base, tables, rows, lapse, tolerance=1e-9):
    """A row is an age, and `funds(year, deaths, lapses, leaving, dearer)`: own funds then, for one still in force."""
    expected = []
    for year in range(TERM):
        losses = 0
        for age, funds in rows:
            deaths, lapses = 0.02 * np.exp(0.1 * (age - 70 + np.arange(TERM))) * (age > 0), np.full(TERM, lapse)
            in_force, q, w = np.prod((1 - deaths[:year]) * (1 - lapses[:year])), deaths[year:], lapses[year:]
            after_catastrophe = q + 0.0015 * (np.arange(len(q)) == 0) * (age > 0)
            shocks = [(1.15 * q, w, 0, 0), (0.8 * q, w, 0, 0), (q, w, 0, 1), (after_catastrophe, w, 0, 0)]
            shocks += [(q, 1.5 * w, 0, 0), (q, 0.5 * w, 0, 0), (q, w, 0.4, 0)]
            losses += in_force * np.maximum([funds(year, q, w, 0, 0) - funds(year, *each) for each in shocks], 0)
        charges = np.r_[losses[:3], max(losses[4:]), losses[3]]
        expected.append(np.sqrt(charges @ LINKS @ charges / 4))
    found = standard_charges(base, tables, Compute(workers=1), [])
    assert min(expected[:-1]) > 0
    assert found["life_by_year"] == pytest.approx(expected, rel=tolerance, abs=1e-9)
    assert found["risk_margin"] == pytest.approx(0.06 * (1 + RATE) ** -np.arange(1.0, TERM + 1) @ expected, tolerance)


def at_start(deaths, lapses):
    return np.cumprod(np.r_[1, (1 - deaths) * (1 - lapses)])[:-1]


@pytest.mark.parametrize(
    ("asset", "age", "charge", "per_year", "tolerance"), [("equity", 0, 0, 1, 0.02), ("cash", 70, 0.015, 2, 1e-9)]
)
def test_unit_linked(base, tmp_path, asset, age, charge, per_year, tolerance):
    """With a surrender charge the mass lapse turns into a gain near the term, and fewer lapses into the loss."""

    def funds(year, deaths, lapses, leaving, _):
        q, w = (np.repeat(1 - (1 - rates) ** (1 / per_year), per_year) for rates in (deaths, lapses))
        kept = 0.99 ** (1 / per_year)
        later = at_start(q, w) * kept ** np.arange(len(q)) @ (1 - kept + kept * (1 - q) * w * charge)
        return 100 * (0.99 * (1 + RATE)) ** year * (leaving * charge + (1 - leaving) * later)

    keys = f"surrender_charge = {charge}\nfund.{asset} = 1\nsteps_per_year = {per_year}\nage = {age}\n"
    text = 'kind = "unit_linked"\npremium = 100\nmanagement_fee = 0.01\nlapse.rate = 0.08\n' + keys
    check(base, assumptions(tmp_path, text + GOMPERTZ * bool(age)), [(age, funds)], 0.08, tolerance=tolerance)


def test_a_pensions_longevity(base, tmp_path):
    def funds(year, deaths, *_):
        waits = np.arange(1, len(deaths) + 1)
        return -100 * np.cumprod(1 - deaths) @ ((1 + INFLATION) ** (year + waits) / (1 + RATE) ** waits)

    text = 'kind = "indexed_pension"\npension = 100\nage = 80\n' + GOMPERTZ
    check(base, assumptions(tmp_path, text), [(80, funds)], 0.0)


@pytest.mark.parametrize("grouping", ["false", "true"])
def test_a_death_floor_with_a_costly_and_a_profitable_policy(base, tmp_path, grouping):
    def policy(at_risk):
        def funds(year, deaths, lapses, leaving, _):
            balances = at_start(deaths, lapses) * (0.01 * 100 - deaths * at_risk)
            return (1 - leaving) * balances @ (1 + RATE) ** -np.arange(1.0, len(deaths) + 1)

        return funds

    (tmp_path / "p.csv").write_text("age,sex,premiums,euro_fund\n75,M,150,100\n60,M,110,100\n")
    text = 'kind = "death_floor"\npolicies = "p.csv"\nfund.cash = 1\npremium_rate = 0.01\nlapse.rate = 0.05\n'
    tables = assumptions(tmp_path, text + f"steps_per_year = 1\ngrouping = {grouping}\n" + GOMPERTZ)
    check(base, tables, [(75, policy(50)), (60, policy(10))], 0.05, tolerance=1e-5)


SAVINGS = (
    'kind = "with_profits"\nassets = 110\nreserves = 100\nage = 70\nloading = 0.01\nlapse.rate = 0.05\n' + GOMPERTZ
)


def test_with_profits_whose_guarantee_leaves_no_profit_to_share(base, tmp_path):
    def funds(year, deaths, lapses, leaving, dearer):
        waits, in_force = np.arange(1, len(deaths) + 1), at_start(deaths, lapses)
        reserves, exits = in_force * 1.03 ** (waits - 1), 1 - np.r_[in_force[1:], 0] / in_force
        outgo = reserves * (1.03 * exits + 0.012 * (1.1 * 1.01**waits) ** dearer)
        return -100 * 1.03**year * (leaving + (1 - leaving) * outgo @ (1 + RATE) ** -waits.astype(float))

    text = SAVINGS + "allocation.cash = 1\nguaranteed_rate = 0.04\nexpenses = 0.012"
    check(base, assumptions(tmp_path, text), [(70, funds)], 0.05)


def test_a_later_mass_lapse_leaves_earlier_years_alone_and_the_fund_whole(base, tmp_path):
    text = SAVINGS + "allocation = { bonds = 0.9, cash = 0.1 }\nbond_coupon = 0.045\nprofit_reserve = [1, 1]"
    before, after = (
        value_in_memory(assumptions(tmp_path, text), World(base), Compute(workers=1), shock)
        for shock in (None, replace(LIFE_SHOCKS["mass_lapse"], start=4))
    )
    for name, flows in before.certain.flows.items():
        assert after.certain.flows[name][:4] == pytest.approx(flows[:4])
    assert after.certain.flows["guaranteed_benefits"][4] > before.certain.flows["guaranteed_benefits"][4] + 20
    assert (after.figures["leakage"], after.figures["largest_book_imbalance"]) == pytest.approx((0, 0), abs=1e-9)


def test_a_contract_of_one_year_has_todays_charge_alone(base, tmp_path):
    tables = assumptions(tmp_path, 'kind = "unit_linked"\npremium = 100\nmanagement_fee = 0.01\nfund.cash = 1', term=1)
    found = standard_charges(base, tables, Compute(workers=1), [])
    assert found["risk_margin"] == pytest.approx(0.06 * 0.4 / (1 + RATE))
