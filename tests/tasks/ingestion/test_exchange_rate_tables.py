import datetime as dt
import shutil

import numpy as np
import pytest

from scenarium.data_contracts.currency_quotes import quoted_forwards, quoted_spot, smile
from scenarium.flows.market_data import MarketRequest, curve_with_findings
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.ingestion.checking import examine_inputs
from scenarium.tasks.ingestion.reading import read_inputs
from support.data import shared_data
from support.exchange_rates import RATE, SPOT, examined, said, with_table

PLAIN = "maturity,atm_vol,risk_reversal_25,butterfly_25\n1W,0.08,-0.01,0.002\n1,0.09,,\n"
YEARS = np.array([0.25, 1, 2])
FAIR = SPOT * (1.04 / 1.02) ** YEARS


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Tenor;ATM (%);25D RR;25Δ Fly\n1Y;9;;\n1W;8;-1;0,2\n",
        "EUR/USD volatilities in %\nExpiry,EURUSD ATM,RR25,BF25\n1W,8,-1,0.2\n1Y,9,n/a,n/a\n",
        "Tenor,25D Put,ATM vol,25D Call\n1W,8.7%,8%,7.7%\n1Y,,9%,\n",
        "date,pair,term,atm,25RR,25BF\n2025-01-31,eur/usd,1W,0.08,-0.01,0.002\n2025-01-31,EURUSD,1,0.09,,\n"
        "2025-01-31,GBPUSD,1,0.2,,\n2025-02-03,EURUSD,1,0.3,,\n",
    ],
)
def test_a_smile_is_read_as_dealers_write_it(tmp_path, text):
    market = with_table(tmp_path, "options", text)
    assert not said(market, "error") + said(market, "warning")
    maturity, delta, volatility, _ = smile(market.tables[f"{RATE}.options"])
    assert maturity == pytest.approx([7 / 365] * 3 + [1])
    assert list(delta) == [0.25, 0.5, 0.75, 0.5]
    assert volatility == pytest.approx([0.077, 0.08, 0.087, 0.09])


@pytest.mark.parametrize(
    ("key", "name", "text", "message"),
    [
        ("options", "q.csv", PLAIN.replace(",0.002", ","), "row 2: Only one of risk_reversal_25 and butterfly_25"),
        ("options", "q.csv", PLAIN.replace("-0.01", "-0.2"), "25-delta call's volatility is zero or less"),
        ("options", "q.csv", PLAIN.replace("0.08", "8"), f"set {RATE}.options.unit"),
        ("options", "q.csv", PLAIN.replace("1W", "1Y"), "Another row has the same maturity"),
        ("options", "q.csv", PLAIN.replace("butterfly_25", "25D strangle"), "broker's strangle"),
        ("options", "q.csv", "USD/EUR\n" + PLAIN, "The caption says USDEUR"),
        ("options", "q.csv", PLAIN.replace("atm_vol", "USDEUR ATM"), "The header says USDEUR"),
        ("options", "gbpusd_vols.csv", PLAIN, "The file's name says GBPUSD"),
        ("forwards", "q.csv", "pair,maturity,forward\nUSDEUR,1,0.89", "says USDEUR"),
        ("forwards", "q.csv", "underlying,maturity,forward\nUSDEUR,1,0.89", "The column says USDEUR"),
        ("spot", "q.csv", "pair,spot\nEURGBP,0.83\nGBPUSD,1.2", "says EURGBP, GBPUSD"),
        ("spot", "q.csv", "pair,spot\nEURUSD,1.1\nUSDEUR,0.95", "Correct or remove one of the two"),
        ("spot", "q.csv", "Date,USD,EUR,JPY\n2025-01-31,1.24,1.19,192", "against another currency than EUR"),
        ("forwards", "q.csv", "Tenor,Pts Bid,Pts Ask\n1Y,210,212", f"{RATE}.forwards.columns"),
        ("spot", "q.csv", "pair,spot\nUSDEUR,0", "outside the plausible range"),
        ("spot", "q.csv", "currency,spot\nUSD,0.91", "The columns pair were not found"),
        ("spot", "q.csv", "date,currency,spot\n2025-01-31,GBP,0.83", "The file says GBP"),
        ("options", "q.csv", "pair,maturity,atm\nEURUSD,1,0.08\nEURUS,2,0.08", "row 3: pair is 'EURUS'"),
        ("spot", "q.csv", "date,pair,spot\n2024-12-31,EURUSD,1.1", "gone stale"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, key, name, text, message):
    assert message in said(with_table(tmp_path, key, text, name=name), "error")


def test_a_filter_and_a_waiver_apply_by_the_full_key(tmp_path):
    text = "maturity,atm\nON,9\n1,0.08\n2,0.16\n3,0.08\n4,0.08"
    kept = f"{RATE}.filter.maturity=[1,10]"
    market = with_table(tmp_path, "options", text, kept)
    assert not said(market, "error")
    assert "differs from its neighbours" in said(market, "warning")
    waiver = f'checks.neighbours={{waive="An election",tables=["{RATE}.options"]}}'
    assert "differs from its neighbours" in said(with_table(tmp_path, "options", text, kept, waiver), "note")


def test_last_months_smile_is_compared(tmp_path):
    files = {"2025-01-31.csv": PLAIN, "2024-12-31.csv": PLAIN.replace("0.09", "0.05")}
    assert "moved from 0.05 to 0.09" in said(examined(tmp_path, files, f'{RATE}.options="{{date}}.csv"'), "warning")


@pytest.mark.parametrize(
    "text",
    [
        "pair,spot\nUSD/EUR,0.8",
        "Pair,Rate\nEURUSD,1.250\nUSDEUR,0.8\nEURGBP,x",
        "date,EURGBP,EURUSD\n2025-01-31,0.83,1.25\n2025-02-28,0.8,1.3",
        "date,EUR per USD\n2025-01-31,0.8",
    ],
)
def test_a_spot_is_read_in_the_pairs_terms(tmp_path, text):
    market = with_table(tmp_path, "spot", text)
    assert not said(market, "error") + said(market, "warning")
    assert quoted_spot(market, "USD") == pytest.approx(1.25)
    assert "EURUSD 1.25: one USD costs 0.8 EUR" in said(market, "note")


def test_an_odd_pair_or_spot_draws_a_warning(tmp_path):
    assert "The market quotes EURUSD" in said(examined(tmp_path, {}, f"{RATE}.pair=USDEUR"), "warning")
    yen = examined(tmp_path, {}, "currency=JPY", f"{RATE}.pair=USDJPY", f"{RATE}.spot=0.0066")
    assert "0.0066 looks like JPYUSD" in said(yen, "warning")
    assert "far from 104" in said(examined(tmp_path, {}, f"{RATE}.spot=104"), "warning")


def test_the_ecbs_rates_are_not_taken_for_those_against_another_currency(tmp_path):
    files = {"ecb.csv": "Date,USD,JPY\n2025-01-31,1.0393,160.99\n"}
    found = examined(tmp_path, files, "currency=GBP", f"{RATE}.pair=GBPUSD", f"{RATE}.spot=ecb.csv")
    assert "against another currency than GBP" in said(found, "error")


def forwards(header, values):
    return f"Tenor,{header}\n" + "".join(f"{year},{value}\n" for year, value in zip(YEARS, values, strict=True))


@pytest.mark.parametrize(
    ("header", "values", "spot", "remedy"),
    [
        ("Outright", 1 / FAIR, SPOT, "quotes of USDEUR"),
        ("Outright", FAIR, 1 / SPOT, "a spot of 1.1"),
        ("Outright", FAIR, 1.02 * SPOT, "a spot near 1.1"),
        ("Fwd pts", 1e4 * (SPOT - FAIR), SPOT, "the other sign"),
        ("Fwd pts", 1e2 * (FAIR - SPOT), SPOT, "forward_point = 0.01."),
        ("mid", 1e4 * (FAIR - SPOT), SPOT, "call them forward_points"),
    ],
)
def test_forwards_that_disagree_are_refused_with_the_reading_that_fits(tmp_path, header, values, spot, remedy):
    assert remedy in said(with_table(tmp_path, "forwards", forwards(header, values), f"{RATE}.spot={spot}"), "error")


def test_the_gap_that_forwards_may_have_is_adjustable(tmp_path):
    quoted = FAIR * np.exp(0.004 * YEARS)
    text = forwards("Points", 1e4 * (quoted - SPOT)) + "Spot,0\nT/N,1.2\n"
    market = with_table(tmp_path, "forwards", text)
    assert not said(market, "error")
    assert quoted_forwards(market, "USD")[1] == pytest.approx([1.10012, *quoted])
    assert "forward is" in said(with_table(tmp_path, "forwards", text, "checks.forward_gap.rate_bp=30"), "error")


def test_real_quotes_pass(tmp_path):
    files = {"options": "eurusd_options", "forwards": "eurusd_forwards", "spot": "spot"}
    named = [f"{RATE}.{key}={shared_data(f'currencies/{name}_2025-02-10.csv')}" for key, name in files.items()]
    market = examined(tmp_path, {}, *named)
    assert not said(market, "error") + said(market, "warning")
    text = shared_data("currencies/gbpusd_options_2025-02-10.csv").read_text()
    market = with_table(tmp_path, "options", text)
    assert not said(market, "error") + said(market, "warning")
    assert len(smile(market.tables[f"{RATE}.options"])[0]) == 10 * 5 + 8


def test_eiopas_workbook_gives_each_economy_its_own_curve(tmp_path):
    examined(tmp_path, {})
    for part in ("Term_Structures", "Qb_SW"):
        shutil.copy(shared_data(f"eiopa/EIOPA_RFR_20230331_{part}.xlsx"), tmp_path)
    book = '{file="EIOPA_RFR_20230331_Term_Structures.xlsx",volatility_adjustment=true}'
    config, day = tmp_path / "config.toml", dt.date(2023, 3, 31)
    both = [f"curve={book}", f"economies.USD.curve={book}"]
    inputs = read_inputs(config, day, both)
    market = examine_inputs(inputs, curve_of).abroad("USD")
    abroad = curve_of(market.tables["curve"], market.config, market.inputs)
    alone = [f"curve={book}", "currency=USD", "economies={}", "correlations={}"]
    curve, parameters, _ = curve_with_findings(MarketRequest(config, day, alone), False, None)
    assert abroad.parameters == parameters
    assert abroad.curve.discount(YEARS) == pytest.approx(curve.discount(YEARS), abs=0)
    assert parameters["last_liquid_point"] != 20  # the euro's
