"""Credit from its files to a published run, with its stresses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scenarium
from scenarium.data_contracts.config.loading import changed_config
from scenarium.models.credit.spread_stress import loss, usual_step
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.calibration.credit import credit_risks
from scenarium.tasks.stressing.sets import stressed_set
from support.data import DATE, ROOT
from support.tables import FLAT_RATE, GIVEN_RATES, on_flat_curve, only_error

EXAMPLE, FIGURES = ROOT / "examples" / "eur-credit-2023-03-31", ROOT / "tests" / "figures" / "credit"
CORPORATE = sorted(FIGURES.glob("*financial*"))
SOVEREIGN = [EXAMPLE / "market" / DATE / "derived_sovereign_spreads.csv", *FIGURES.glob("*sovereign*")]
SMALL = {"scenarios": 256, "years": 3, "steps_per_year": 1, "maturities": [1, 5], "credit_maturities": [1, 5]}
TABLES = {
    "matrix": "from,A,BB,D\nA,0.94,0.058,0.002\nBB,0.05,0.92,0.03\n",
    "spreads": "rating,maturity,spread\nA,2,0.01\nA,5,0.012\nBB,2,0.03\nBB,5,0.035\n",
    "cds": "issuer,maturity,cds_spread,recovery\nX,5,0.012,0.3\nY,5,0.05,0.4\n",
}
SETTINGS = """
credit.pool = { model = "migration", transitions = "matrix.csv", spreads = "spreads.csv" }
credit.one = { model = "cirpp", cds = "cds.csv", issuer = "X", parameters.volatility = 0.05, quality_steps = 3 }
assets.junk = { model = "corporate_bond_fund", credit = "pool", rating = "BB", parameters.maturity = 5 }
assets.single = { model = "corporate_bond_fund", credit = "one", parameters.maturity = 5 }
assets.mix = { model = "constant_mix", holdings = { junk = 0.5, cash = 0.5 } }
stresses.wider.spread_shift = { pool = { BB = "1 %" } }
stresses.poorer.parameters.credit.pool.recovery = 0.1
stresses.higher.curve_shift = "1 %"
stresses.nervous.volatility_shift = { "credit.pool" = 0.1 }
"""
JUNK_YIELD = 1 + FLAT_RATE + 0.035


@pytest.fixture(scope="module")
def config_file(tmp_path_factory):
    return on_flat_curve(tmp_path_factory.mktemp("credit"), GIVEN_RATES + SETTINGS, **TABLES)


@pytest.fixture(scope="module")
def base(config_file):
    curve = {"file": "curve.csv", "ufr": 0.03, "volatility_adjustment": "20 bp"}
    return scenarium.calibrate(config_file, DATE, overrides={"curve": curve})


def prices(calibration, name, maturities):
    maturities = np.array(maturities, dtype=float)
    ratios = credit_risks(calibration.economy)[name].model.price_ratios(maturities)
    return ratios[:-1] * calibration.economy.rates.curve.discount(maturities)


def test_spreads_are_over_the_curve_without_its_adjustment(base):
    assert base.economy.rates.curve.zero_rate(5) == pytest.approx(FLAT_RATE + 0.002, abs=1e-5)
    yields = prices(base, "pool", [2, 5]) ** (-1 / np.array([2, 5])) - 1
    np.testing.assert_allclose(yields - FLAT_RATE, [[0.01, 0.012], [0.03, 0.035]], atol=1e-7)
    assert base.parameters["credit.one"]["recovery"] == 0.3


def test_the_standard_formulas_table():
    durations = np.array([0.2, 5, 7, 12, 18, 25, 200])
    np.testing.assert_allclose(loss(3, durations), [0.025, 0.125, 0.155, 0.22, 0.28, 0.325, 1])
    np.testing.assert_allclose(loss(4, np.array([20, 21])), [0.465, 0.471])
    assert not loss("exempt", durations).any()
    names = ["AAA", "Aa2", "A-", "Baa3", "BB+", "Ba", "B1", "CCC/C", "Caa-C", "IT"]
    assert [*map(usual_step, names)] == [0, 1, 2, 3, 4, 4, 5, 6, 6, None]


def test_spread_up_takes_the_formulas_share_of_ratings_and_funds(base):
    stressed = stressed_set(base, "spread_up")
    junk, single = -0.045 * 5 / JUNK_YIELD, -0.025 * 5 * prices(base, "one", [5]).item() ** 0.2
    assert stressed.initial_shock == pytest.approx({"junk": junk, "single": single, "mix": junk / 2}, abs=1e-7)
    by_rating = credit_risks(stressed.calibration.economy)["pool"].initial_shock
    np.testing.assert_allclose(by_rating[:2, 3], [-0.014 * 5 / 1.042, junk], atol=1e-7)


def test_other_stresses_move_what_they_name(base):
    shifted = (JUNK_YIELD / (JUNK_YIELD + 0.01)) ** 5 - 1
    wider, higher, unadjusted, nervous = (stressed_set(base, n) for n in ("wider", "higher", "no_va", "nervous"))
    assert wider.initial_shock["junk"] == pytest.approx(shifted, abs=1e-7) == higher.initial_shock["junk"]
    np.testing.assert_allclose(prices(wider.calibration, "pool", [5])[0], 1.042**-5, atol=1e-7)
    assert unadjusted.initial_shock == {}
    assert nervous.calibration.parameters["credit.pool"]["volatility"] == pytest.approx(0.55)
    for same in (unadjusted, nervous):
        np.testing.assert_allclose(prices(same.calibration, "pool", [2, 5]), prices(base, "pool", [2, 5]), atol=1e-7)


@pytest.mark.parametrize(
    ("path", "value", "error"),
    [
        (("correlations",), {"rates/credit.pool": 0.1}, "A migration model cannot be correlated with rates"),
        (("credit", "pool", "parameters"), {"recovery": 0.87}, "spreads.csv, row 5: No default rate gives the spread"),
        (("credit", "pool", "positive"), True, "credit.pool.positive: migration takes no positive"),
        (("credit", "one", "issuer"), "Z", "credit.one.issuer is 'Z', which has no quote here"),
        (("assets", "junk", "rating"), "BBB", "assets.junk.rating: There is no rating named 'BBB'. Did you mean BB?"),
        (("assets", "junk", "credit"), "pol", "assets.junk.credit: There is no credit model named 'pol'"),
    ],
)
def test_what_cannot_be_fitted_is_refused(base, path, value, error):
    def calibrate():
        config = changed_config(base.config, {path: value}, "config.toml")
        calibrate_market(replace(base.market, estimated_config=config), base.valuation_curve)

    assert error in only_error(calibrate)


@pytest.mark.parametrize(
    ("key", "value", "error"),
    [
        ("assets.junk.rating", "bb", "assets.junk.rating: There is no rating named 'bb'"),
        ("assets.single.rating", "Y", "assets.single.rating: There is no rating named 'Y'"),
        ("credit.pool.quality_steps", {"BBB": 3}, "credit.pool.quality_steps: There is no rating named 'BBB'"),
        ("stresses.wider.spread_shift", {"pool": {"B": 0.01}}, "stresses.wider.spread_shift.pool: There is no quoted"),
    ],
)
def test_check_finds_a_wrong_rating(config_file, key, value, error):
    assert error in only_error(lambda: scenarium.check(config_file, DATE, overrides={key: value}))


def test_check_accepts_the_issuer_as_a_rating(config_file):
    assert not scenarium.check(config_file, DATE, overrides={"assets.single.rating": "X"})


def test_a_stress_names_a_credit_parameter_with_dots(base):
    assert stressed_set(base, "poorer").calibration.parameters["credit.pool"]["recovery"] == 0.1


def test_an_outside_set_is_held_to_the_spreads_of_its_stress(config_file, tmp_path):
    keys = {"stresses": {"standard": ["spread_up"]}, "simulation": SMALL}
    run = scenarium.run(config_file, DATE, out=tmp_path / "runs", overrides=keys, direct=True)
    against = {"config": config_file, "date": DATE, "overrides": keys, "report": tmp_path / "report.html"}
    for exported, status in (("spread_up", "passed"), (None, "failed")):
        scenarium.export(run, path := tmp_path / f"{exported}.csv", stress=exported)
        result = scenarium.validate(path, stress="spread_up", **against)
        assert result.status == status
    assert "Spreads of credit.pool" in " ".join(result.failures)


def test_every_table_of_spreads_is_returned_and_published(tmp_path):
    matrix = str(EXAMPLE / "transitions_sp_1981_2016.csv")
    credit = {
        f"c{n}": {"model": "migration", "transitions": matrix, "spreads": str(f)} for n, f in enumerate(CORPORATE)
    }
    intensity = {"model": "cirpp", "parameters": {"volatility": 0.05}}
    for file, issuers in zip(SOVEREIGN, (("DE", "ES"), ("FR", "IT")), strict=True):
        credit |= {issuer: intensity | {"spreads": str(file), "issuer": issuer} for issuer in issuers}
    simulation = SMALL | {"credit_maturities": [2, 3, 5, 7, 10, 15], "sampling": "pseudo"}
    config, keys = on_flat_curve(tmp_path, GIVEN_RATES), {"credit": credit, "simulation": simulation}
    run = scenarium.run(config, DATE, out=tmp_path / "runs", overrides=keys, direct=True)
    assert run.status == "published", run.failures
    for name, section in credit.items():
        stored = scenarium.open_scenarios(run, group=f"credit/{name}").risky_zero_coupon_price[0, 0].load()
        for rating, maturity, spread in pd.read_csv(section["spreads"]).itertuples(index=False):
            if maturity > 1 and rating == section.get("issuer", rating):
                price = stored.sel(rating=rating, maturity=maturity).item()
                assert price ** (-1 / maturity) - 1 - FLAT_RATE == pytest.approx(spread, abs=1e-7)


def test_the_example_is_published_valued_and_replayed(tmp_path):
    keys = {f"simulation.{key}": value for key, value in SMALL.items()} | {"simulation.sampling": "sobol"}
    keys["rates"] = {"model": "hull_white", "parameters": {"mean_reversion": 0.03, "volatility": 0.01}}
    run = scenarium.run(EXAMPLE / "config.toml", DATE, out=tmp_path, overrides=keys, direct=True)
    assert run.status == "published", run.failures
    shocks = scenarium.open_scenarios(run, stress="spread_up").initial_shock.load()
    fall = shocks.sel(asset="corporate_bonds").item()
    assert (fall, shocks.sel(asset="italian_bonds").item()) == pytest.approx((-0.12, 0), abs=1e-3)
    ratings = scenarium.open_scenarios(run, stress="spread_up", group="credit/corporate").initial_shock.load()
    assert ratings.sel(rating="BBB", maturity=5).item() == pytest.approx(fall)
    product = tmp_path / "product.toml"
    product.write_text('kind = "unit_linked"\npremium = 100\nterm = 3\nfund.corporate_bonds = 1')
    valued = scenarium.value(run, product, stress="spread_up", direct=True)
    assert valued.deterministic_value == pytest.approx(100 * (1 + fall))
    assert scenarium.replay(run, direct=True).identical
