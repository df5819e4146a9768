"""Columns, titles and footers that are not read, yet change what a table means."""

import pytest

import scenarium
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.tables import large
from scenarium.data_contracts.tables.description import describe
from support.data import DATE
from support.tables import GIVEN_RATES, on_flat_curve, only_error, read, rows, said

POLICIES = schemas.policies_schema(["equity"])
HEADER = "age,sex,premiums,euro_fund,unit_fund"
GRID = "Expiry\\Tenor,1Y,5Y\n1Y,70,68\n5Y,66,64\n"


def warnings(*arguments, **options):
    return said(read(*arguments, **options).findings, "warning")


def test_a_terms_unit_in_its_own_column_is_read():
    table = read("Term,Unit,Zero rate (%)\nO/N,,2.9\n3,MO,3.0\n6,MO,3.3\n2,YR,3.4\n", "curve")
    assert rows(table) == [[pytest.approx(1 / 365), 0.029], [0.25, 0.03], [0.5, 0.033], [2, 0.034]]
    assert "Write each term" in only_error(read, "Unit,Term,Zero rate (%)\nMO,3,3.0\nYR,2,3.4\n", "curve")


def test_a_frequency_is_no_unit():
    assert rows(read("Term,Freq,Zero rate\n1,M,0.03\n2,M,0.04\n", "curve"), "maturity") == [[1], [2]]


def test_a_values_unit_in_its_own_column():
    assert "curve.unit" in warnings("Term,Zero rate,Unit\n1,0.12,%\n2,0.15,%\n", "curve")
    assert "with its unit" in only_error(read, "Term,Zero rate,Unit\n1,0.12,%\n2,15,bp\n", "curve")


def test_floors_are_refused_among_prices_and_fine_among_volatilities():
    assert "cap's" in only_error(read, "Maturity,Type,Strike,Price (bp)\n5Y,Floor,2.5%,250\n", "rates.caps")
    assert not warnings("Maturity,Type,Strike,Normal vol (bp)\n5Y,Floor,2.5%,90\n", "rates.caps")


def test_a_caps_strikes_are_no_offsets():
    assert "distances" in only_error(
        read, "Maturity,-50bp,ATM,+50bp\n3Y,95bp,97bp,99bp\n5Y,93bp,95bp,98bp\n", "rates.caps"
    )


def test_an_unread_dividend_is_a_warning_unless_there_are_forwards():
    chain = "Expiry,Moneyness,Div yield,Vol{}\n1Y,1,3%,0.2{}\n"
    assert "assets.a.dividend_yield" in warnings(chain.format("", ""), "assets.a.options")
    assert not warnings(chain.format(",Forward", ",1.01"), "assets.a.options")


@pytest.mark.parametrize("is_large", [False, True])
def test_a_currency_or_a_status_far_down_a_policy_file(monkeypatch, is_large):
    monkeypatch.setattr(large, "_LARGE_BYTES", 0 if is_large else 10**9)

    def file(title, usual, odd):
        lines = [f"{40 + n % 30},M,100,20,70,{odd if n == 3500 else usual}" for n in range(4000)]
        return "\n".join([f"{HEADER},{title}", *lines]), "policies", POLICIES

    assert "several currencies" in only_error(read, *file("Devise", "EUR", "JPY"))
    assert read(*file("Devise", "USD", "USD")).provenance.currency == "USD"
    assert "Surrendered" in warnings(*file("Status", "In force", "Surrendered"))


def test_a_scale_in_a_footer_is_a_warning():
    assert "thousands" in warnings(
        f"{HEADER}\n60,M,100,20,70\nAll amounts in thousands of euros\n", "policies", POLICIES
    )


@pytest.mark.parametrize("title", ["Normal vols, bp/day", "Straddle forward premium (bp)"])
def test_a_title_that_speaks_against_yearly_volatilities(title):
    assert "rates.swaptions.quote" in only_error(read, f'"{title}"\n{GRID}', "rates.swaptions")
    assert len(read(f'"{title}"\n{GRID}', "rates.swaptions", quote="normal_vol", unit="bp").frame) == 4


def test_a_title_may_turn_the_grid():
    table = read("rows: swap tenor; columns: option expiry,\n,1Y,5Y\n2Y,70bp,68bp\n10Y,66bp,64bp\n", "rates.swaptions")
    assert rows(table)[1] == [1, 10, 0.0066]


@pytest.mark.parametrize("heading", ["Continuously compounded\nMaturity,Zero rate", "Maturity,Zero rate (continuous)"])
def test_continuous_rates_need_their_key(tmp_path, heading):
    config = on_flat_curve(tmp_path, GIVEN_RATES, curve=f"{heading}\n1,0.03\n5,0.03\n10,0.03\n")
    assert "curve.compounding" in only_error(scenarium.check, config, DATE)
    assert not said(scenarium.check(config, DATE, overrides={"curve.compounding": "continuous"}), "warning")


def test_a_title_of_another_currency_and_an_older_date(tmp_path):
    curve = "{} zero rates as of {}\nMaturity,Zero rate\n1,0.03\n5,0.03\n10,0.03\n"
    found = said(scenarium.check(on_flat_curve(tmp_path, "", curve=curve.format("USD", "30/12/2022")), DATE), "warning")
    assert "speaks of USD" in found
    assert "dated 30/12/2022" in found
    assert not said(
        scenarium.check(on_flat_curve(tmp_path, "", curve=curve.format("EUR", "03/04/2023")), DATE), "warning"
    )


def test_a_header_of_two_rows():
    table = read(",Males,Females\nAge,qx,qx\n40,0.02,0.01\n", "mortality", schemas.MORTALITY)
    assert rows(table, "sex", "qx") == [[0, 0.02], [1, 0.01]]


def test_only_the_missing_column_is_named():
    error = only_error(read, "Date of birth,sex,premiums\n1960-01-01,M,100\n", "policies", POLICIES)
    assert "The columns age were not found" in error


def test_a_row_with_no_price_is_accounted_for():
    shown = describe(read("Expiry,Strike,Call\n1Y,4300,n/a\n2Y,4300,500\n", "assets.a.options", spot=4000))
    assert shown["left_out"] == [{"where": "row 2", "reason": "It has no price."}]
    assert "call" in shown["first_rows"][0]
