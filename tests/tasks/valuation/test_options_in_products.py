"""The stepped ratchet's formula, the GMIB taken early, a pension's limits, and figures by guarantee and by flow."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import scenarium
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.curves import LogLinear
from scenarium.models.liabilities.stepped_ratchet import up_and_in_put
from scenarium.models.liabilities.valuation import results, value_block
from scenarium.models.quotes.inflation import InflationOptions
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.tasks.valuation.products.assumptions import Basis
from scenarium.tasks.valuation.products.kinds import build_product
from scenarium.tasks.valuation.world import World
from support.data import assert_mean, economy, engine, simulate
from support.products import ANNUITY, FUND, MORTALITY, PENSION, calibrated, market_config, tables
from support.runs import DATE

FLAT = LogLinear.flat(0.03)
SHARES = {"kind": "variable_annuity", "premium": 100, "term": 6, "fund": {"equity": 1}, "management_fee": 0.015}
LIVES = {"age": 75, "mortality": MORTALITY, "lapse": {"rate": 0.05}}


class Set:
    def __init__(self, run, count, build=None):
        self.economy, self.scenarios = run.economy, simulate(run, count)
        self.certain = certainty_equivalent(run.layout, run.economy, run.income_yield)
        steps = round(1 / run.layout.times[1])
        self.build = build or (lambda read: build_product(read, Basis(steps, run.economy.rates.curve)))

    def valued(self, keys):
        product = self.build(tables(keys))
        valued, certain = (value_block(product, each, in_full=False) for each in (self.scenarios, self.certain))
        return valued, results(product, valued, certain, self.economy, paired=False)


@pytest.fixture(scope="module")
def monthly():
    return Set(engine(economy(HullWhite(FLAT, 0, 0), BlackScholes(0.2)), 6, 12, 12, [1, 2, 3]), 16_384)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return market_config(tmp_path_factory.mktemp("market"))


@pytest.fixture(scope="module")
def market(config):
    base = calibrated(config)
    return Set(base.engine()[0], 4096, World(base).product)


@pytest.mark.parametrize(("strike", "barrier"), [(100, 110), (130, 130), (80, 170)])
def test_the_barrier_formula_is_quantlibs(strike, barrier):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(97)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days)) for rate in (0.02, 0.05)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, days)),
    )
    payoff, expiry = ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(today + 7 * 365)
    option = ql.BarrierOption(ql.Barrier.UpIn, barrier, 0, payoff, expiry)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    assert np.exp(-0.35) * up_and_in_put(97, strike, barrier, 7, 0.03, 0.25) == pytest.approx(option.NPV(), rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "within"),
    [
        ({"ratchet": {"step": 0.1, "cap": 2, "per_year": 12}, "entry_fee": 0.03}, 0.003),
        ({"ratchet": {"step": 0.05, "per_year": 12}}, 0.003),
        ({"ratchet": {"step": 0.2, "cap": 1.5, "per_year": 12}, "roll_up": 0.04}, 0.003),
        ({"ratchet": {"step": 0.1}, "steps_per_year": 1}, 0.025),  # the shift is rough for so few dates
    ],
)
def test_the_stepped_ratchets_formula_against_scenarios(monthly, keys, within):
    plain = SHARES | LIVES | {"guarantees": ["gmab", "gmdb"]} | keys
    found, without = monthly.valued(plain)[1], monthly.valued(plain | {"ratchet": None})[1]
    for name in ("gmab", "gmdb"):
        assert found["closed_form"][name] == pytest.approx(found["present_values"][name], rel=within)
        assert without["closed_form"][name] < (1 - 2 * within) * found["present_values"][name]


def test_the_ratchets_formula_is_given_only_where_it_holds(monthly, market):
    keys = SHARES | LIVES | {"guarantees": ["gmab", "gmdb"], "ratchet": {"step": 0.1}}
    assert list(monthly.valued(keys)[1]["closed_form"]) == ["gmab"]  # deaths fall between the ratchet's dates
    for where, changes in ((market, {}), (monthly, {"ratchet": True}), (monthly, {"guaranteed": 70})):
        assert where.valued(keys | changes)[1]["closed_form"] is None


def test_the_quantiles_and_coverage_of_a_hedge_cost(monthly):
    found = monthly.valued(SHARES | {"guarantees": ["gmab", "gmdb"], "steps_per_year": 1})[1]
    years = np.arange(1, 7)
    account = 100 * monthly.scenarios.total_return_index[:, 12::12, 0] * 0.985**years
    discounts = FLAT.discount(years)
    costs = 1e4 * np.maximum(100 - account[:, -1], 0) * discounts[-1] / (account @ discounts)
    quantiles = found["hedge_cost_quantiles_bp"]
    assert quantiles["gmab"]["95.0%"] == pytest.approx(np.quantile(costs, 0.95))
    assert (quantiles["gmdb"]["99.5%"], quantiles["total"]["99.5%"]) == (0, found["hedge_cost_var_bp"])
    assert found["hedge_cost_coverage"] == pytest.approx(np.mean(costs <= found["hedge_cost_bp"]["total"]))


INCOME = SHARES | {"guarantees": ["gmib"], "age": 75, "mortality": MORTALITY, "annuity_rate": 0.4, "annuity_years": 3}


@pytest.mark.parametrize(("threshold", "rate"), [(1, 1), (1.2, 0.3)])
def test_a_gmib_taken_early_path_by_path(market, threshold, rate):
    keys = INCOME | {"roll_up": 0.02, "exercise": {"waiting_years": 2, "threshold": threshold, "rate": rate}}
    paths, alive = market.scenarios, np.cumprod(np.r_[1, 1 - tables(keys).mortality.yearly(75, 9)])
    waiting, expected = np.ones(4096), 0.0
    for year in range(2, 7):
        account = 100 * 0.985**year * paths.total_return_index[:, year, paths.layout.assets.index("equity")]
        worth = 40 * 1.02**year * paths.zero_coupon_price[:, year, :3] @ alive[year + 1 : year + 4] / alive[year]
        taking = waiting * (rate * (worth > threshold * account) if year < 6 else worth > account)
        expected, waiting = (
            expected + taking * alive[year] * (worth - account) * paths.deflator[:, year],
            waiting - taking,
        )
    assert market.valued(keys)[0].present["gmib"] == pytest.approx(expected)


def test_early_annuities_lose_no_money_and_a_rule_never_met_changes_nothing(monthly):
    keys = INCOME | {"management_fee": 0}
    early = monthly.valued(keys | {"exercise": {"waiting_years": 1}})[0]
    assert_mean(early.present["account"], 100)
    assert set(np.flatnonzero(early.flows["gmib"])) == set(range(12, 73, 12))
    never = monthly.valued(keys | {"exercise": {"waiting_years": 1, "threshold": 100}})[0]
    assert np.array_equal(never.best_estimates, monthly.valued(keys)[0].best_estimates)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (ANNUITY | {"exercise": {"waiting_years": 1}}, "Only a gmib"),
        (INCOME | {"exercise": {"waiting_years": 7}}, "outlasts the term"),
        (PENSION | {"indexation_floor": 0.03, "indexation_cap": 0.02}, "floor is above the cap"),
    ],
)
def test_keys_that_contradict(keys, words):
    with pytest.raises(scenarium.InputError, match=words):
        tables(keys)


def test_the_durations_of_guaranteed_and_discretionary_flows(market):
    found = market.valued(FUND | {"expenses": 0})[1]
    durations, worth = found["durations"], found["present_values"]
    assert sum(durations[name] * worth[name] for name in durations) == pytest.approx(
        found["duration"] * found["best_estimate"]
    )
    assert durations["guaranteed_benefits"] < durations["discretionary_benefits"] < 6
    at_term = market.valued({key: x for key, x in FUND.items() if key not in ("mortality", "lapse")})[1]
    assert list(at_term["durations"].values()) == pytest.approx([6, 6])


LIMITED = PENSION | {"indexation_floor": 0.015, "indexation_cap": 0.022, "expense_per_policy": 0.2}


def test_a_pensions_limits_on_scenarios_today_and_later(market):
    valued, found = market.valued(LIMITED)
    assert_mean(valued.present["revaluation"], found["closed_form"]["revaluation"], errors=1)
    free = market.valued(PENSION)[1]["closed_form"]["revaluation"]
    assert abs(valued.present["revaluation"].mean() - free) > 10 * found["standard_errors"]["revaluation"]
    pension, paths = market.build(tables(LIMITED)), market.scenarios
    flows = sum(pension.project(paths).liabilities.values()) * paths.deflator
    for start, holds in ((3, True), (0, False)):  # with today's time value, it is not the flows' expected value
        later = pension.at_horizon(paths, 3, pension.limits.deviations(market.economy, pension.years, start))
        gaps = later.sum(axis=0) * paths.deflator[:, 3] - flows[:, 3:].sum(axis=1)
        assert (abs(gaps.mean()) < gaps.std() / 64) == holds


def test_limits_that_meet_leave_a_fixed_pension(market):
    keys = {"kind": "indexed_pension", "payments": [0, 0, 10]}
    found = market.valued(keys | {"indexation_floor": 0.02, "indexation_cap": 0.02})[1]
    fixed = market.valued(keys | {"payments": [0, 0, 10 * 1.02**3], "indexation": 0})[1]
    for name in ("best_estimate", "sensitivity_to_nominal_short_rate", "sensitivity_to_real_short_rate"):
        assert found[name] == pytest.approx(fixed[name], abs=1e-9)


def test_the_vega_of_a_floored_pension_is_that_of_the_quoted_floor(config, market, tmp_path):
    curves, one = (market.economy.rates.curve, market.economy.inflation.curve), np.ones(1)
    floor = InflationOptions(*curves, 5 * one, 0.018 * one, -one, 0.035 * one, one)
    price, vega = (x[0] for x in floor.price_and_vega(floor.volatility))
    (tmp_path / "floors.csv").write_text(f"maturity,kind,strike,price\n2,cap,0,0.001\n5,floor,0.018,{price:.12f}\n")
    (product := tmp_path / "p.toml").write_text(
        'kind = "indexed_pension"\npayments = [0, 0, 0, 0, 100]\nindexation_floor = 0.018'
    )
    keys = {"inflation.options": str(tmp_path / "floors.csv"), "simulation.scenarios": 4096}
    keys |= {"inflation.parameters": {"mean_reversion": 0.05, "volatility": 0.007}, "assets": {}, "correlations": {}}
    study = scenarium.study_sensitivities(
        config,
        product,
        DATE,
        vary={"product.indexation": [0.5]},
        vega=True,
        overrides=keys,
        report=tmp_path / "s.html",
        direct=True,
    )
    forward = 100 * curves[1].discount(5.0)
    assert study.base["closed_form"]["total"] == pytest.approx(forward + 100 * price, rel=1e-6)
    found = study.vega["inflation.options"]
    assert found["vega"] == pytest.approx([vega], rel=0.02)  # 100 floors, for a hundredth of volatility
    assert pd.read_csv(found["table"])[["kind", "weight"]].to_numpy().tolist() == [["cap", 0], ["floor", 2]]
    weighted = calibrated(config, keys | {"inflation.options": found["table"]})
    assert weighted.fit_errors["inflation"] < 1e-4
