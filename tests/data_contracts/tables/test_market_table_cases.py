"""Curves, grids and cubes as brokers lay them out, each of which was once misread or refused for the wrong cause."""

import datetime as dt
import zipfile

import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

import scenarium
from support.commands import command
from support.data import DATE, EXAMPLE, MARKET, example_columns
from support.tables import EQUITY, GIVEN_RATES, on_flat_curve, only_error, read, rows, said

SWAPTIONS, CAPS, OPTIONS = "rates.swaptions", "rates.caps", "assets.equity.options"


def fitted_to(key, unit="bp"):
    stated = f'rates.{key}.unit = "{unit}"\n' if unit else ""
    return f'rates.model = "hull_white"\nrates.{key}.file = "{key}.csv"\n{stated}'


GRID = """,1Y,2Y,5Y,10Y,20Y
1M,48,52,58,61,60
6M,53,57,62,64,62
1Y,58,61,65,66,63
5Y,75,75,73,70,64
10Y,74,73,71,67,61
"""


@pytest.mark.parametrize("corner", ["Tenor", "Term/Tenor", "Option \\ Tenor"])
def test_months_down_the_side_are_expiries_whatever_the_corner_says(corner):
    table = read(corner + GRID, SWAPTIONS, unit="bp")
    assert_allclose(rows(table)[:2], [[1 / 12, 1, 0.0048], [1 / 12, 2, 0.0052]])
    assert rows(table) == rows(read(corner + GRID, SWAPTIONS, unit="bp", rows="expiry"))
    assert "rows are read as expiry and its columns as tenor" in " ".join(map(str, table.findings))


def test_the_fit_to_a_grid_whose_corner_names_its_columns(tmp_path):
    fit = scenarium.calibrate(on_flat_curve(tmp_path, fitted_to("swaptions"), swaptions="Tenor" + GRID), DATE)
    assert fit.parameters["rates"]["mean_reversion"] == pytest.approx(0.0020, abs=5e-5)
    assert fit.fit_errors["rates"] == pytest.approx(4.14, abs=0.005)


@pytest.mark.parametrize(
    ("corner", "under"),
    [("Expiry/Tenor", ""), ("Term/Tenor", ""), ("Exp\\Tenor", ""), ("Option/Tenor", ""), ("Tenor", "Expiry\n")],
)
def test_an_axis_named_after_a_slash_or_above_the_other_runs_across(corner, under):
    quotes = example_columns("swaptions.csv").T
    expiries, tenors = np.unique(quotes[:, 0]), np.unique(quotes[:, 1])
    text = ",".join([corner, *(f"{tenor:g}Yr" for tenor in tenors)]) + f"\n{under}"
    for expiry, line in zip(expiries, quotes[:, 2].reshape(len(expiries), -1), strict=True):
        text += ",".join([f"{expiry:g}Yr", *(f"{1e4 * vol:.1f}" for vol in line)]) + "\n"
    table = read(text, SWAPTIONS, unit="bp")
    assert rows(table) == quotes.tolist()
    assert "The grid's rows are read as expiry" in said(table.findings, "note")
    assert not said(table.findings, "warning")


def test_strikes_beside_a_cap_grid_are_not_its_maturities(tmp_path):
    caps = (
        "Maturity,ATM strike (%),2%,3%,4%,5%\n"
        "2Y,3.1,95,92,94,100\n5Y,2.9,90,88,91,97\n10Y,2.8,82,80,83,89\n20Y,2.6,70,69,72,78\n"
    )
    fit = scenarium.calibrate(on_flat_curve(tmp_path, fitted_to("caps"), caps=caps), DATE)
    plain = "Maturity,2%,3%,4%,5%\n2Y,95,92,94,100\n5Y,90,88,91,97\n10Y,82,80,83,89\n20Y,70,69,72,78\n"
    assert rows(fit.market.tables[CAPS]) == rows(read(plain, CAPS, unit="bp"))
    assert rows(fit.market.tables[CAPS])[::5] == [
        [2, 0.02, 0.0095],
        [5, 0.03, 0.0088],
        [10, 0.04, 0.0083],
        [20, 0.05, 0.0078],
    ]
    assert fit.parameters["rates"]["mean_reversion"] == pytest.approx(-0.0158, abs=5e-5)
    assert_allclose(fit.parameters["rates"]["volatility"], [0.0092, 0.0082, 0.0043, 0.0001], atol=5e-5)
    assert fit.fit_errors["rates"] == pytest.approx(3.59, abs=0.005)
    assert "Columns not used: ATM strike (%)" in said(fit.findings, "note")


SURFACE = """Maturity,Forward,90%,100%,110%
1Y,1.01,19.5%,17%,15%
2Y,1.02,20%,18%,16.4%
5Y,1.05,21.2%,20%,19%
10Y,1.1,22.8%,22%,21.3%
"""


def test_forwards_beside_a_surface_are_not_its_maturities():
    smiles = {(1, 1.01): (0.195, 0.17, 0.15), (2, 1.02): (0.2, 0.18, 0.164)}
    smiles |= {(5, 1.05): (0.212, 0.2, 0.19), (10, 1.1): (0.228, 0.22, 0.213)}
    assert rows(read(SURFACE, OPTIONS), "maturity", "forward", "moneyness", "implied_vol") == [
        [*terms, strike, vol]
        for terms, smile in smiles.items()
        for strike, vol in zip((0.9, 1, 1.1), smile, strict=True)
    ]


def test_scenarios_fitted_to_that_surface_give_its_forward_and_its_put(tmp_path):
    settings = EQUITY.replace("black_scholes", "heston") + "simulation = { scenarios = 8192, years = 10 }"
    fit = scenarium.calibrate(on_flat_curve(tmp_path, settings, options=SURFACE), DATE)
    assert fit.fit_errors["equity"] == pytest.approx(0.06, abs=0.005)
    last = scenarium.simulate(fit, workers=1).sel(time=10, asset="equity")
    price, discount = last.total_return_index * fit.economy.assets["equity"].income.discount(10), 1.03**-10
    assert float((last.deflator * price).mean()) / discount == pytest.approx(1.1, abs=0.01)
    black = ql.blackFormula(ql.Option.Put, 1.0, 1.1, 0.22 * 10**0.5, discount)
    assert black == pytest.approx(0.177, abs=5e-4)
    assert float((last.deflator * np.maximum(1 - price, 0)).mean()) == pytest.approx(black, abs=0.002)


TERMINAL = """Expiry,Exp Date,ImpFwd,90.0%,100.0%,110.0%
1Y,28 Mar 2024,4040,21,20,19
2Y,28 Mar 2025,4080,21.5,20.5,19.5
"""


@pytest.mark.parametrize("spot", [None, 4000])
def test_a_surface_with_dates_and_forwards_in_points_beside_it(spot, tmp_path):
    overrides = {f"{OPTIONS}.unit": "%"} | ({"assets.equity.spot": spot} if spot else {})
    fit = scenarium.calibrate(on_flat_curve(tmp_path, EQUITY, options=TERMINAL), DATE, overrides=overrides)
    table = fit.market.tables[OPTIONS]
    assert rows(table, "maturity", "moneyness", "implied_vol")[::5] == [[1, 0.9, 0.21], [2, 1.1, 0.195]]
    assert_allclose(fit.fits["equity"].pricing.quotes.forward[::3], [1.01, 1.02] if spot else [1.03, 1.03**2])
    assert ("give assets.equity.spot" in said(fit.findings, "warning")) == (spot is None)


def test_expiry_dates_are_not_offered_as_the_date_of_the_quotes():
    assert not said(read(TERMINAL, OPTIONS, spot=4000, unit="%").findings, "warning")


CUBE = [[1, 5, -0.01, 0.0093], [1, 5, 0, 0.009], [1, 5, 0.01, 0.0095], [5, 5, -0.01, 0.0082], [5, 5, 0, 0.008]]
CUBE += [[5, 5, 0.01, 0.0085], [5, 10, -0.01, 0.0078], [5, 10, 0, 0.0076], [5, 10, 0.01, 0.0081]]
CUBES = {
    "offsets across": "Expiry,Tenor,-100bps,ATM,+100bps\n1Y,5Y,93,90,95\n5Y,5Y,82,80,85\n5Y,10Y,78,76,81\n",
    "tenor first": "Tenor,Expiry,-1%,0%,1%\n5Y,1Y,93,90,95\n5Y,5Y,82,80,85\n10Y,5Y,78,76,81\n",
    "bare offsets": "Expiry,Tenor,-100,0,100\n1,5,93,90,95\n5,5,82,80,85\n5,10,78,76,81\n",
    "pairs": "Swaption,ATM-100bp,ATM,ATM+100bp\n1Y x 5Y,93,90,95\n5Y x 5Y,82,80,85\n5Y x 10Y,78,76,81\n",
    "money first": "Expiry,Tenor,ATM,-100bp,+100bp\n1Y,5Y,90,93,95\n5Y,5Y,80,82,85\n5Y,10Y,76,78,81\n",
    "offsets down": "Expiry,1Y,5Y,5Y\nTenor,5Y,5Y,10Y\n-100bp,93,82,78\nATM,90,80,76\n+100bp,95,85,81\n",
    "tenors across": "Expiry,Offset (bp),5Y,10Y\n1Y,-100,93,\n1Y,0,90,\n1Y,100,95,\n"
    "5Y,-100,82,78\n5Y,0,80,76\n5Y,100,85,81",
    "dates": "Expiry,Tenor,-100bp,ATM,+100bp\n2024-03-31,5Y,93,90,95\n2028-03-31,5Y,82,80,85\n2028-03-31,10Y,78,76,81",
}


@pytest.mark.parametrize("layout", CUBES)
def test_a_cube(layout):
    table = read(CUBES[layout], SWAPTIONS, unit="bp")
    assert rows(table, "expiry", "tenor", "strike_offset", "normal_vol") == CUBE
    assert "The grid's rows are read as" in said(table.findings, "note")


def test_a_cube_passes_the_checks(tmp_path):
    config = on_flat_curve(tmp_path, fitted_to("swaptions"), swaptions=CUBES["offsets across"])
    assert not said(scenarium.check(config, DATE), "warning")


def test_a_cube_of_strike_levels_is_refused():
    cube = "Expiry,Tenor,2%,3%,4%\n1Y,5Y,93,90,95\n5Y,5Y,82,80,85\n"
    assert "may be levels" in only_error(read, cube, SWAPTIONS, unit="bp")


@pytest.mark.parametrize("wings", [("3", "5"), ("3", "-2")])
def test_a_cube_of_spreads_over_the_money_is_refused_as_such(wings, tmp_path):
    cube = "Expiry,Tenor,-100bp,ATM,+100bp\n" + "".join(f"{e}Y,5Y,{wings[0]},90,{wings[1]}\n" for e in range(1, 6))
    with pytest.raises(scenarium.InputError, match="spreads over the money"):
        scenarium.check(on_flat_curve(tmp_path, fitted_to("swaptions"), swaptions=cube), DATE)


def test_a_discount_factor_at_time_zero_is_passed_over(tmp_path):
    config = on_flat_curve(tmp_path, GIVEN_RATES, curve="maturity,discount_factor\n0,1\n1,0.97\n5,0.86\n10,0.74\n")
    findings = scenarium.check(config, DATE)
    assert "row 2. A curve needs no point at time 0" in said(findings, "note")
    assert not said(findings, "warning")
    assert scenarium.curve(config, DATE).zero_rate(1) == pytest.approx(1 / 0.97 - 1, abs=1e-14)


@pytest.mark.parametrize("first", ["0,0", "0,0.029", "0Y,0.029", "0,"])
def test_a_rate_at_time_zero_is_passed_over(first):
    table = read(f"maturity,zero_rate\n{first}\n1,0.03\n5,0.031\n", "curve")
    assert rows(table) == [[1, 0.03], [5, 0.031]]
    assert "row 2" in said(table.findings, "note")


def test_a_discount_factor_at_time_zero_must_be_one():
    assert "at time 0 is 0.99, not 1" in only_error(read, "maturity,discount_factor\n0,0.99\n1,0.97\n", "curve")


def test_a_curve_with_no_other_point_is_refused(tmp_path):
    config = on_flat_curve(tmp_path, GIVEN_RATES, curve="maturity,discount_factor\n0,1\n")
    assert "row 2: maturity = 0" in only_error(scenarium.check, config, DATE)


def dated_curve(style):
    points = ((2024, 0.97), (2028, 0.86), (2033, 0.74))
    return "Maturity,Discount\n" + "".join(f"{dt.date(year, 3, 31):{style}},{price}\n" for year, price in points)


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%d %B %Y", "%d.%m.%Y"])
def test_maturities_as_dates(style):
    table = read(dated_curve(style), "curve")
    assert rows(table) == [[1, 0.97], [5, 0.86], [10, 0.74]]
    assert "counted from 2023-03-31" in said(table.findings, "note")


def test_the_curve_through_dated_points(tmp_path):
    config = on_flat_curve(tmp_path, GIVEN_RATES, curve=dated_curve("%Y-%m-%d"))
    assert not said(scenarium.check(config, DATE), "warning")
    assert scenarium.curve(config, DATE).zero_rate(1) == pytest.approx(0.0309, abs=5e-5)


def test_dates_within_a_month_are_within_days_of_quantlib():
    days = [dt.date(2023, 3, 31) + dt.timedelta(days) for days in (1, 7, 21, 77, 168, 334, 335, 700, 3000, 11000)]
    table = read("maturity,zero_rate\n" + "".join(f"{day},0.03\n" for day in days), "curve")
    count = ql.ActualActual(ql.ActualActual.ISDA)
    expected = [count.yearFraction(ql.Date(31, 3, 2023), ql.Date.from_date(day)) for day in days]
    assert_allclose(table.column("maturity"), expected, atol=3 / 365)


def test_a_maturity_that_has_passed_is_refused(tmp_path):
    config = on_flat_curve(tmp_path, GIVEN_RATES, curve="maturity,zero_rate\n2022-12-31,0.03\n2024-03-31,0.03\n")
    assert "row 2" in only_error(scenarium.check, config, DATE)


def test_a_history_dated_by_month_and_year():
    table = read("date,value\nNov-12,100\nDec-12,100.5\nJan-13,100.25\n", "histories.prices")
    days = [dt.date(2012, 11, 30), dt.date(2012, 12, 31), dt.date(2013, 1, 31)]
    assert rows(table) == [[day.toordinal(), level] for day, level in zip(days, (100, 100.5, 100.25), strict=True)]


def test_an_empty_zip_is_called_empty(tmp_path):
    zipfile.ZipFile(tmp_path / "month.zip", "w").close()
    result = command("check", on_flat_curve(tmp_path, GIVEN_RATES), "--date", DATE, "--set", "curve.file=month.zip")
    assert result.exit_code == 2
    assert "month.zip: This zip is empty." in result.output
    assert "column" not in result.output


BLACK = "Expiry,2Y,5Y,10Y\n1Y,33,31,29\n5Y,29,28,26\n10Y,26,25,24\n"
TITLE = "Black volatilities at the money\n"


@pytest.mark.parametrize("title", [TITLE, ""])
def test_log_normal_quotes_are_one_error_that_names_their_remedy(title, tmp_path):
    config = on_flat_curve(tmp_path, fitted_to("swaptions", ""), swaptions=title + BLACK)
    error = only_error(scenarium.check, config, DATE)
    assert 'may be log-normal: then set rates.swaptions.quote = "lognormal_vol" with unit = "%"' in error
    fit = scenarium.calibrate(config, DATE, overrides={f"{SWAPTIONS}.quote": "lognormal_vol", f"{SWAPTIONS}.unit": "%"})
    price = ql.blackFormula(ql.Option.Call, 0.03, 0.03, 0.33)
    normal = ql.bachelierBlackFormulaImpliedVol(ql.Option.Call, 0.03, 0.03, 1.0, price)
    assert normal == pytest.approx(0.0099, abs=5e-5)
    assert fit.fits["rates"].pricing.quotes.volatility[0] == pytest.approx(normal, rel=1e-8)


def test_volatilities_titled_black_are_not_read_in_basis_points():
    assert 'quote = "lognormal_vol" with unit = "%"' in only_error(read, TITLE + BLACK, SWAPTIONS, unit="bp")


@pytest.mark.parametrize(("grid", "unit"), [(BLACK, "%"), ("Expiry,2Y,5Y\n1Y,0.33,0.31\n5Y,0.29,0.28", "")])
def test_log_normal_quotes_in_their_right_unit_are_not_blamed_on_it(grid, unit, tmp_path):
    error = only_error(scenarium.check, on_flat_curve(tmp_path, fitted_to("swaptions", unit), swaptions=grid), DATE)
    assert 'set rates.swaptions.quote = "lognormal_vol".' in error


def test_one_slip_among_normal_quotes_is_not_called_log_normal(tmp_path):
    grid = "Expiry,2Y,5Y\n1Y,0.0099,0.93\n5Y,0.0087,0.0084"
    error = only_error(scenarium.check, on_flat_curve(tmp_path, fitted_to("swaptions", ""), swaptions=grid), DATE)
    assert "row 2, column C: normal_vol = 0.93" in error
    assert "log-normal" not in error


def test_a_wrong_unit_on_a_whole_table_is_one_error():
    in_bp = {"file": f"{MARKET}/swaptions.csv", "unit": "bp"}
    error = only_error(scenarium.check, EXAMPLE, DATE, overrides={SWAPTIONS: in_bp})
    assert "The same goes for 111 more (row 3; row 4; row 5; ...)." in error


def test_errors_of_different_causes_stay_apart(tmp_path):
    lines = [f"{years},1,-0.01" for years in range(1, 6)] + [f"{years},2," for years in range(1, 6)] + ["1,500,0.01"]
    config = on_flat_curve(
        tmp_path, fitted_to("swaptions", ""), swaptions="\n".join(["expiry,tenor,normal_vol", *lines])
    )
    with pytest.raises(scenarium.InputError) as refusal:
        scenarium.check(config, DATE)
    errors = {finding.place: finding.cause for finding in refusal.value.findings if finding.severity == "error"}
    assert errors.keys() == {"row 2", "row 7", "row 12"}
    assert errors["row 7"] == "normal_vol is empty. The same goes for 4 more (row 8; row 9; row 10; ...)."
