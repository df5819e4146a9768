import datetime as dt
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import scenarium
from scenarium.data_contracts.tables import large
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.valuation import replicates
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.kinds import build_product
from support.commands import command, write_config
from support.data import DATE, EXAMPLE, QUICK, ROOT, shared_data
from support.runs import REJECTED, ledger, small_config, small_run

PRODUCTS = EXAMPLE.parent / "products"
PEREZ = ROOT / "examples/annuity-2005-06-13/config.toml"
ANNUITY = PEREZ.parent / "products/variable_annuity.toml"
LONG, RATCHET = (
    {"term": 15, "fund": {"equity": 0.7, "bonds": 0.3}},
    {"ratchet": {"step": 0.1, "cap": 2, "per_year": 12}},
)


@pytest.fixture(scope="module")
def perez(tmp_path_factory):
    quick = {"validation.auxiliary_scramblings": 8}
    return scenarium.run(PEREZ, "2005-06-13", out=tmp_path_factory.mktemp("runs"), overrides=quick, direct=True)


@pytest.mark.parametrize(
    ("keys", "costs"),
    [
        ({}, (49.8, 2.1, 51.9)),
        (LONG, (42.8, 4, 46.9)),
        (RATCHET, (116, 3.7, 119.8)),
        (LONG | RATCHET, (95.3, 7.7, 103.1)),
    ],
)
def test_perezs_hedge_costs_and_the_closed_forms(perez, keys, costs, monkeypatch):
    monkeypatch.setattr(replicates, "_SETS", 2)  # they give only the sampling error
    found = scenarium.value(perez, ANNUITY, overrides=keys, direct=True).figures
    assert list(found["hedge_cost_bp"].values()) == pytest.approx(costs, abs=2)
    assert (found["closed_form"] is None) == ("ratchet" in keys)
    for name, value in (found["closed_form"] or {}).items():
        assert abs(found["present_values"][name] - value) < found["standard_errors"][name]


def test_a_valuation_is_recorded_verified_and_leaves_the_run_alone(perez, cluster):
    out, words = Path(perez.run).parents[2], ("value", perez.run, ANNUITY, "--direct", "--json", "--set", "term=3")
    first, again = (json.loads(command(*words, *more).stdout) for more in (("--scheduler", cluster), ()))
    assert {"best_estimate", "standard_error", "deterministic_value", "tvog", "hedge_cost_bp"} <= set(first)
    assert again == first | {"reused": True}
    assert (ledger(out)[-1]["event"], ledger(out)[-1]["run_id"]) == ("valued", perez.run_id)
    assert json.loads(Path(first["valuation"], "manifest.json").read_text())["run"]["run_id"] == perez.run_id
    assert scenarium.verify(out).ok
    kept = (report := Path(first["report"])).read_bytes()
    report.write_bytes(kept + b" ")
    assert [fault[-20:] for fault in scenarium.verify(out).faults] == ["report.html: changed"]
    report.write_bytes(kept)


@pytest.fixture(scope="module")
def euro(tmp_path_factory):
    settings = QUICK | {"simulation.years": 50, "simulation.steps_per_year": 1, "simulation.scenarios": 1000}
    settings |= {"stresses.standard": ["equity_down", "certainty_equivalent"], "validation.option_formula_points": 2}
    return scenarium.run(EXAMPLE, DATE, out=tmp_path_factory.mktemp("runs"), overrides=settings, direct=True)


def test_the_shipped_products(euro):
    found = {path.stem: scenarium.value(euro, path, direct=True) for path in PRODUCTS.glob("*.toml")}
    assert abs(found["with_profits"].figures["leakage"]) < 0.002
    assert min(found["death_floor"].tvog, found["with_profits"].tvog) > 0
    pension = found["indexed_pension"]
    assert pension.best_estimate == pytest.approx(pension.figures["closed_form"]["total"], rel=0.001)
    assert pension.deterministic_value == pytest.approx(pension.figures["closed_form"]["total"])
    steady = {"overrides": {"lapse.dynamic": False}, "direct": True}
    base, fallen = (
        scenarium.value(euro, PRODUCTS / "unit_linked.toml", stress=s, **steady) for s in (None, "equity_down")
    )
    assert fallen.best_estimate == pytest.approx((1 - 0.6 * 0.39) * base.best_estimate)
    certain = scenarium.value(euro, PRODUCTS / "with_profits.toml", stress="certainty_equivalent", direct=True)
    assert certain.best_estimate == pytest.approx(found["with_profits"].deterministic_value)


def test_the_pensions_sensitivities_and_its_value_in_one_year(euro, tmp_path):
    rates = {"volatility": 0.047, "elasticity": 0.84, "median_rate": 0.02, "log_variance": 0.74}
    keys = {
        "simulation.measure": "real_world",
        "simulation.years": 6,
        "rates.model": "ahmad_wilmott",
        "rates.parameters": rates,
    }
    keys |= {"assets": {}, "correlations": {}, "simulation.maturities": [5, 10]}
    future = scenarium.run(
        EXAMPLE, DATE, out=tmp_path, overrides=keys | {"validation.auxiliary_scramblings": 8}, direct=True
    )
    (product := tmp_path / "p.toml").write_text(
        f'kind = "indexed_pension"\nindexation = 0.25\npayments = {[0] * 5 + [100]}'
    )
    with pytest.raises(scenarium.InputError, match="no deflator"):
        scenarium.value(future, product, direct=True)
    found = scenarium.value(euro, product, real_world=future, direct=True).figures
    today, later = (scenarium.open_scenarios(run).sel(time=time) for run, time in ((euro, 0), (future, 1)))
    nominal, real = (
        100 * float(today[f"{kind}zero_coupon_price"].sel(scenario=1, maturity=6)) for kind in ("", "real_")
    )
    assert found["sensitivity_to_nominal_short_rate"] == pytest.approx(-0.75 * nominal * -np.expm1(-0.24) / 0.04)
    assert found["sensitivity_to_real_short_rate"] == pytest.approx(-0.25 * real * -np.expm1(-0.3) / 0.05)
    worth = (75 * later.zero_coupon_price + 25 * later.cpi * later.real_zero_coupon_price).sel(maturity=5)
    assert found["in_one_year"]["99.5%"] == pytest.approx(np.quantile(worth, 0.995))
    parts = found["at_horizon"]["1"]
    assert parts["total"] == found["in_one_year"]
    assert parts["fixed"]["mean"] == pytest.approx(75 * float(later.zero_coupon_price.sel(maturity=5).mean()))
    result = scenarium.value(euro, product, real_world=future, overrides={"horizons": [6]}, direct=True)
    assert "at horizon: 6: indexed: 99.5%" in Path(result.report).read_text()
    last = result.figures
    paid, parts = 25 * scenarium.open_scenarios(future).cpi.sel(time=6), last["at_horizon"]["6"]
    assert parts["indexed"]["5.0%"] == pytest.approx(np.quantile(paid, 0.05))
    assert (parts["fixed"]["0.5%"], last["in_one_year"]) == (pytest.approx(75), found["in_one_year"])


@pytest.mark.parametrize(
    ("product", "keys", "words"),
    [
        (ANNUITY, {}, r"Add \[assets.bonds\]"),
        (PRODUCTS / "unit_linked.toml", {"term": 60}, "simulation.years = 60"),
        (PRODUCTS / "unit_linked.toml", {"steps_per_year": 4}, "outputs_per_year = 4"),
        (ANNUITY, RATCHET, "outputs_per_year = 12"),
        (PRODUCTS / "with_profits.toml", {"bond_maturity": 33}, "no bonds of 31, 32, 33"),
        (PRODUCTS / "unit_linked.toml", {"premum": 1}, "Did you mean premium"),
        (PRODUCTS / "unit_linked.toml", {"fund.equity": 0.5}, "add up to 0.9"),
        (PRODUCTS / "unit_linked.toml", {"kind": "unitlinked"}, "Did you mean unit_linked"),
    ],
)
def test_refusals(euro, product, keys, words):
    with pytest.raises(scenarium.InputError, match=words):
        scenarium.value(euro, product, overrides=keys, direct=True)


def test_a_rejected_run_is_refused(tmp_path):
    run = small_run(small_config(tmp_path), tmp_path / "out", overrides=REJECTED)
    assert "--allow-rejected" in command("value", run.run, ANNUITY).stderr


def assumptions(product, **keys):
    return Assumptions(
        read_product(PRODUCTS / product, dt.date(2023, 3, 31), [f"{k}={json.dumps(str(v))}" for k, v in keys.items()])
    )


def test_the_french_tables_read_as_they_are():
    period, cohort = (
        assumptions("indexed_pension.toml", mortality=shared_data(f"mortality/{name}.csv")).mortality
        for name in ("th_tf_00_02", "tgh_tgf_05")
    )
    assert period.yearly(0, 2, male_share=1) == pytest.approx([0.00489, 0.000381867])
    assert cohort.rates[1, 0, 96:98] == pytest.approx([0.19644, 0.212877694])
    expected = [np.cumprod(1 - table.yearly(65, 60, men)).sum() for table in (period, cohort) for men in (1, 0)]
    assert 16 < expected[0] < expected[1] < expected[2] < expected[3] < 30


def test_a_table_of_survivors_and_one_of_lapses(tmp_path):
    (tmp_path / "lx.csv").write_text("Âge;Survivants\n60;1 000\n61;900\n62;450\n")
    (tmp_path / "lapse.csv").write_text("age,duration,rate\n0,0,1%\n0,8,9%\n65,0,2%\n65,8,3%\n")
    made = assumptions("unit_linked.toml", mortality=tmp_path / "lx.csv", lapse=tmp_path / "lapse.csv")
    assert made.mortality.yearly(60, 4) == pytest.approx([0.1, 0.5, 1, 1])
    assert made.lapses[[30, 30, 70, 70], [7, 20, 0, 8]].tolist() == [0.01, 0.09, 0.02, 0.03]
    with pytest.raises(ValueError, match="does not cover a man aged 59"):
        made.mortality.yearly(59, 1)


@pytest.mark.parametrize("limit", [0, 10**9], ids=["in pieces", "whole"])
def test_a_policy_file_means_the_same_in_both_readers(euro, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(large, "_LARGE_BYTES", limit)
    header = "Portefeuille\nN°;Âge;Sexe;Primes;PM euro;PM UC;Equity (%);Cash (%)\n"

    def policies(rows):
        (tmp_path / "p.csv").write_bytes((header + rows).encode("cp1252"))
        return build_product(assumptions("death_floor.toml", policies=tmp_path / "p.csv"), Basis(1, None)).policies

    read = policies("A1;50,5;H;1 000,5;400;600;25;75\nA2;61;F;900;900;0;0;100\n")
    assert (read.age.tolist(), read.sex.tolist()) == ([50.75, 61.25], [0, 1])
    assert read.units[0] / read.count[0] == pytest.approx(np.array([150 * 1.1, 450 * 1.006]) * 0.991**0.25)
    with pytest.raises(scenarium.InputError, match=r"policies\.decimal"):
        policies("A;50;F;1,200;1;1;50;50")
    for row, words in (
        ("A;50;X;1;1;1;50;50", "sex is 'X'"),
        ("A;500;F;1;1;1;50;50", "age = 500"),
        ("A;50;F;1;1;1;50;5", "The shares"),
    ):
        with pytest.raises(scenarium.InputError, match=f"row 3: {words}"):
            policies(row)


def test_perezs_sensitivities_in_sign_and_rough_size(tmp_path):
    market = {"simulation.scenarios": 2048, "simulation.outputs_per_year": 12, "assets.bonds.parameters.coupon": 0.05}
    dynamic = {"product.lapse": {"rate": 0.08, "dynamic": True}}
    vary = {"product.lapse.rate": [0.08], "product.lapse": [dynamic["product.lapse"]]}
    vary |= {"product.fund": [{"equity": share, "bonds": round(1 - share, 1)} for share in (0.3, 0.7)]}
    vary |= {"stress.volatility_shift.equity": [0.02], "stress.curve_shift": [0.02, -0.02]}
    config = ROOT / "examples/usd-2005-06-13/config.toml"
    equity = {"assets.equity": {"model": "black_scholes", "parameters": {"volatility": 0.25}}}
    study = scenarium.study_sensitivities(
        config, ANNUITY, "2005-06-13", vary=vary, overrides=market | equity, report=tmp_path / "s.html", direct=True
    )
    ours = np.log([case["figure"] / study.base["hedge_cost_bp"]["total"] for case in study.cases])
    published = np.log(np.array([45, 60, 20, 88, 60, 37, 75]) / 53)
    assert np.all((ours / published > 0.5) & (ours / published < 2.5)), ours / published


PUT = """
curve = { file = "curve.csv", method = "log_linear", compounding = "continuous" }
rates = { model = "hull_white", parameters = { mean_reversion = 0.05, volatility = 0.0 } }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.2 } }
real_world = { excess_returns = { equity = 0.04 } }
simulation = { years = 5, steps_per_year = 1, scenarios = 16384 }
"""


@pytest.fixture
def put(tmp_path):
    (tmp_path / "curve.csv").write_text("maturity,zero_rate\n1,0.03\n20,0.03\n")
    (tmp_path / "put.toml").write_text(
        'kind = "variable_annuity"\npremium = 100\nterm = 5\nfund.equity = 1\nguarantees = ["gmab"]'
    )
    return write_config(tmp_path, PUT), tmp_path / "put.toml"


def black_scholes_put(spot, years, rate=0.03, volatility=0.2):
    upper = (np.log(spot / 100) + (rate + volatility**2 / 2) * years) / (volatility * np.sqrt(years))
    return 100 * np.exp(-rate * years) * norm.cdf(volatility * np.sqrt(years) - upper) - spot * norm.cdf(-upper)


def test_both_methods_find_the_capital_of_a_put(put, tmp_path):
    study = scenarium.study_capital(*put, DATE, outer=2048, fitting=65536, report=tmp_path / "c.html", direct=True)
    today, fallen = black_scholes_put(100, 5), 100 * np.exp(0.07 - 0.02 + 0.2 * norm.ppf(0.005))
    capital = black_scholes_put(fallen, 4) * np.exp(-0.03) - today
    for found in (study.nested, study.least_squares):
        assert found["capital"] == pytest.approx(capital, rel=0.03)
        assert found["interval"][0] < capital < found["interval"][1]
    losses = study.standard_formula["losses"]
    assert losses["equity_type_1"] == pytest.approx(black_scholes_put(61, 5) - today, rel=0.01)
    assert losses["rates_down"] == pytest.approx(black_scholes_put(100, 5, np.log1p(0.03045 * 0.54)) - today, rel=0.01)


def test_the_standard_formula_owes_nothing_to_the_real_world(put, tmp_path):
    small = {"outer": 1000, "fitting": 4000, "report": tmp_path / "c.html", "direct": True}
    keys = [{"simulation.scenarios": 256, "real_world.excess_returns.equity": excess} for excess in (0, 0.05)]
    calm, hopeful = (scenarium.study_capital(*put, DATE, overrides=overrides, **small) for overrides in keys)
    assert hopeful.standard_formula == calm.standard_formula
    assert hopeful.nested["capital"] < calm.nested["capital"]


def test_named_cases_change_only_their_keys(put, tmp_path):
    cases = "[sensitivities.both]\nproduct.term = 3\nassets.equity.parameters.volatility = 0.3\nstress.curve_shift = 0"
    put[1].write_text(f"{put[1].read_text()}\n{cases}")
    study = scenarium.study_sensitivities(
        *put, DATE, figure="closed_form.gmab", report=tmp_path / "s.html", direct=True
    )
    assert study.cases[0]["figure"] == pytest.approx(black_scholes_put(100, 3, volatility=0.3))


def test_cash_alone_needs_no_capital(put, tmp_path):
    put[1].write_text('kind = "unit_linked"\npremium = 1\nterm = 2\nfund.cash = 1\nown_assets.cash = 100')
    words = ("--date", DATE, "--outer", 1000, "--fitting", 4000, "--report", tmp_path / "c.html", "--direct", "--json")
    found = json.loads(command("study", "capital", *put, *words, "--set", "rates.parameters.volatility=0.01").stdout)
    charges = (
        found["nested"]["capital"],
        found["least_squares"]["capital"],
        found["standard_formula"]["charges"]["market"],
    )
    assert (found["own_funds"], *charges) == pytest.approx((100, 0, 0, 0), abs=1e-10)


def test_the_vega_to_each_quote_is_found_and_serves_as_weights(put, tmp_path):
    (tmp_path / "options.csv").write_text("maturity,moneyness,implied_vol\n2,1,0.2\n5,1,0.22\n8,1,0.23\n")
    (tmp_path / "swaptions.csv").write_text("expiry,tenor,normal_vol\n2,3,0.008\n")
    keys = {"assets.equity": {"model": "black_scholes", "volatility_structure": "piecewise", "options": "options.csv"}}
    keys |= {
        "rates.swaptions": "swaptions.csv",
        "rates.parameters": {"mean_reversion": 0.05},
        "correlations.rates/equity": 0.5,
    }
    study = scenarium.study_sensitivities(
        *put, DATE, vega=True, figure="guarantee_value", overrides=keys, report=tmp_path / "s.html", direct=True
    )
    # The guarantee is the 5-year quote itself, so no other quote matters.
    vega = (black_scholes_put(100, 5, volatility=0.2201) - black_scholes_put(100, 5, volatility=0.22)) * 100
    assert study.vega["assets.equity.options"]["vega"] == pytest.approx([0, vega, 0], abs=0.01 * vega)
    assert abs(study.vega["rates.swaptions"]["vega"][0]) < 0.0005
    weighted = {"model": "black_scholes", "options": study.vega["assets.equity.options"]["table"]}
    assert scenarium.calibrate(put[0], DATE, overrides={"assets.equity": weighted}).parameters["equity"][
        "volatility"
    ] == pytest.approx(0.22, abs=3e-4)


def test_dupires_vega_falls_on_the_quote_that_the_guarantee_is(put, tmp_path):
    rows = [f"{maturity},{strike},{0.32 - 0.1 * strike}" for maturity in (2, 5) for strike in (0.8, 1, 1.3)]
    (tmp_path / "options.csv").write_text("\n".join(["maturity,moneyness,implied_vol", *rows]))
    keys = {"assets.equity": {"model": "dupire", "options": "options.csv"}}
    study = scenarium.study_sensitivities(
        *put, DATE, vega=True, figure="guarantee_value", overrides=keys, report=tmp_path / "s.html", direct=True
    )
    vega = (black_scholes_put(100, 5, volatility=0.2201) - black_scholes_put(100, 5, volatility=0.22)) * 100
    assert study.vega["assets.equity.options"]["vega"] == pytest.approx([0, 0, 0, 0, vega, 0], abs=0.08 * vega)
    assert not study.findings


def test_a_gain_on_one_policy_does_not_offset_the_life_charge_on_another(put, tmp_path):
    put[1].write_text(
        'kind = "death_floor"\npolicies = "p.csv"\nterm = 3\nfund.equity = 1\npremium_rate = 0.002\nlapse.rate = 0.1\n'
        'mortality = { law = "gompertz", level = 0.02, age = 60, growth = 0 }'
    )

    def losses(*rows):
        (tmp_path / "p.csv").write_text("\n".join(["age,sex,premiums,unit_fund", *rows]))
        small = {"outer": 1000, "fitting": 4000, "overrides": {"simulation.scenarios": 256}, "direct": True}
        return scenarium.study_capital(*put, DATE, report=tmp_path / "c.html", **small).standard_formula["losses"]

    rows = "60,M,200,100", "60,M,100,1000"
    costly, profitable, both = losses(rows[0]), losses(rows[1]), losses(*rows)
    # Claims on the second are out of reach, so a mass lapse takes 40 % of all the premiums.
    assert profitable["mass_lapse"] == pytest.approx(0.4 * 2 * (1 + 0.98 * 0.9 + (0.98 * 0.9) ** 2), rel=0.01)
    assert costly["mass_lapse"] == 0 < costly["lapse_down"]
    assert (both["mass_lapse"], both["lapse_down"]) == pytest.approx((profitable["mass_lapse"], costly["lapse_down"]))
