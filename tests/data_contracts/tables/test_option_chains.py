"""Options in index points or by price, against QuantLib's Black formula; and quotes that a filter leaves out."""

import math
from itertools import product

import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

import scenarium
from scenarium.data_contracts.tables.description import describe
from support.data import DATE
from support.tables import EQUITY, FLAT_RATE, on_flat_curve, only_error, read, rows, said

OPTIONS, SPOT = "assets.equity.options", 5000
IN_POINTS = {"assets.equity.spot": SPOT}
FORWARDS = {0.5: 5020, 2: 5100, 5: 5400}
TERMS = list(product(FORWARDS, (4000, 4750, 5000, 5500, 6250)))


def volatility(years, strike):
    return 0.2 + 0.005 * years - 0.1 * (strike / SPOT - 1)


def price(kind, years, strike, forward=None):
    deviation, discount = volatility(years, strike) * years**0.5, (1 + FLAT_RATE) ** -years
    return ql.blackFormula(kind, strike, forward or FORWARDS[years], deviation, discount)


def call(*terms):
    return price(ql.Option.Call, *terms)


def put(*terms):
    return price(ql.Option.Put, *terms)


def csv(header, lines):
    return "\n".join([header, *(",".join(map(str, line)) for line in lines)]) + "\n"


BOTH = csv("Expiry,Strike,Call,Put", ((t, k, call(t, k), put(t, k)) for t, k in TERMS))


def calibrated(folder, options, overrides=IN_POINTS):
    return scenarium.calibrate(on_flat_curve(folder, EQUITY, options=options), DATE, overrides=overrides)


def assert_true_quotes(fit, terms=TERMS, forwards=FORWARDS, tolerance=1e-8):
    quotes = fit.fits["equity"].pricing.quotes
    found = zip(quotes.maturity, quotes.moneyness * SPOT, quotes.forward * SPOT, quotes.volatility, strict=True)
    assert_allclose(list(found), [(t, k, forwards[t], volatility(t, k)) for t, k in terms], rtol=tolerance)


CHAIN = "Expiry,Strike,Forward,Volatility\n1,4500,5050,0.20\n1,5000,5050,0.20\n2,5000,5100,0.20\n2,5500,5100,0.20\n"


def test_a_chain_in_points_is_divided_by_the_spot(tmp_path):
    fit = calibrated(tmp_path, CHAIN)
    assert rows(fit.market.tables[OPTIONS], "moneyness", "forward") == [[0.9, 1.01], [1, 1.01], [1, 1.02], [1.1, 1.02]]
    assert fit.parameters["equity"]["volatility"] == pytest.approx(0.2, abs=0.001)
    assert "Divided by the spot, 5000: strike, forward" in said(fit.findings, "note")


def test_a_chain_in_points_with_no_spot_is_one_error_that_names_the_key(tmp_path):
    assert "give assets.equity.spot" in only_error(calibrated, tmp_path, CHAIN, {})


@pytest.mark.parametrize("spot", [50, 500, 50000])
def test_a_spot_far_from_the_strikes_is_refused(spot):
    assert "Check assets.equity.spot" in only_error(read, CHAIN, OPTIONS, spot=spot)


def test_a_stale_spot_draws_a_warning():
    assert "is that of the valuation date" in said(read(CHAIN, OPTIONS, spot=4300).findings, "warning")


def test_the_spot_may_be_a_column_which_must_agree_with_the_key():
    chain = "Expiry,Strike,Spot,Volatility\n1,4500,5000,0.21\n1,5500,5000,0.19\n"
    assert rows(read(chain, OPTIONS)) == [[1, 0.9, 0.21], [1, 1.1, 0.19]]
    assert "spot is 5000, and the configuration's 4900" in only_error(read, chain, OPTIONS, spot=4900)


def test_relative_strikes_are_not_divided_by_the_spot():
    table = read("Expiry,Strike,Volatility\n1,0.9,0.21\n1,1.1,0.19\n", OPTIONS, spot=SPOT)
    assert rows(table) == [[1, 0.9, 0.21], [1, 1.1, 0.19]]
    assert "spot is not used" in said(table.findings, "note")


@pytest.mark.parametrize(
    "chain",
    [
        csv("Expiry,Strike,Forward,Call", ((t, k, FORWARDS[t], call(t, k)) for t, k in TERMS)),
        csv("Expiry,Strike,Forward,Put price", ((t, k, FORWARDS[t], put(t, k)) for t, k in TERMS)),
        csv("Expiry,Strike,Forward,Call,Put", ((t, k, FORWARDS[t], call(t, k), put(t, k)) for t, k in TERMS)),
    ],
    ids=["calls", "puts", "both"],
)
def test_prices_on_given_forwards(chain, tmp_path):
    fit = calibrated(tmp_path, chain)
    assert_true_quotes(fit)
    assert not said(fit.market.findings, "warning")


@pytest.mark.parametrize(
    "chain",
    [
        BOTH,
        csv(
            "Expiry,Strike,Type,Price",
            ((t, k, *each) for t, k in TERMS for each in (("C", call(t, k)), ("P", put(t, k)))),
        ),
        csv("Expiry,Moneyness,Call (%),Put (%)", ((t, k / SPOT, call(t, k) / 50, put(t, k) / 50) for t, k in TERMS)),
    ],
    ids=["side by side", "a row each", "per cent of spot"],
)
def test_forwards_from_parity(chain, tmp_path):
    fit = calibrated(tmp_path, chain)
    assert_true_quotes(fit)
    assert "The forwards come from put-call parity" in said(fit.findings, "note")


def test_prices_on_the_dividend_yield(tmp_path):
    forwards = {t: SPOT * (1.03 * math.exp(-0.02)) ** t for t in FORWARDS}
    chain = csv("Expiry,Strike,Put", ((t, k, put(t, k, forwards[t])) for t, k in TERMS))
    fit = calibrated(tmp_path, chain, IN_POINTS | {"assets.equity.dividend_yield": 0.02})
    assert_true_quotes(fit, forwards=forwards)


def test_a_dividend_yield_that_parity_contradicts_draws_a_warning(tmp_path):
    fit = calibrated(tmp_path, BOTH, IN_POINTS | {"assets.equity.dividend_yield": math.log(1.03)})
    assert "up to 8.0% from those of dividend_yield" in said(fit.findings, "warning")
    assert_allclose(fit.fits["equity"].pricing.quotes.forward, 1)


def test_a_stale_price_in_the_money_moves_no_forward_and_no_volatility(tmp_path):
    chain = csv("Expiry,Strike,Call,Put", ((t, k, call(t, k) + 40 * (k == 4000), put(t, k)) for t, k in TERMS))
    assert_true_quotes(calibrated(tmp_path, chain))


@pytest.mark.parametrize("gap", ["", "-", "n/a"])
def test_a_chain_with_both_prices_only_near_the_money(gap, tmp_path):
    lines = ((t, k, call(t, k) if k >= 5000 else gap, put(t, k) if k <= 5000 else gap) for t, k in TERMS)
    assert_true_quotes(calibrated(tmp_path, csv("Expiry,Strike,Call,Put", lines)))


def test_a_maturity_with_no_pair_is_told_that_its_forward_is_not_from_parity(tmp_path):
    lines = ((t, k, call(t, k) if t < 5 else "", put(t, k)) for t, k in TERMS)
    fit = calibrated(tmp_path, csv("Expiry,Strike,Call,Put", lines))
    assert "No strike has both a call and a put at 5 years" in said(fit.findings, "warning")
    assert fit.fits["equity"].pricing.quotes.forward[-1] == pytest.approx(5100 / SPOT * (5100 / 5020) ** 2)


def test_prices_with_no_forward_at_all_say_which_is_assumed(tmp_path):
    fit = calibrated(tmp_path, csv("Expiry,Strike,Put", ((t, k, put(t, k)) for t, k in TERMS if k <= SPOT)))
    assert "no dividends" in said(fit.findings, "warning")


def test_volatilities_are_preferred_to_prices_beside_them(tmp_path):
    chain = csv("Expiry,Strike,Forward,Price,IV", ((t, k, FORWARDS[t], 1, volatility(t, k)) for t, k in TERMS))
    assert_true_quotes(calibrated(tmp_path, chain))


def with_first_call(value):
    lines = ((t, k, FORWARDS[t], value if (t, k) == TERMS[0] else call(t, k)) for t, k in TERMS)
    return csv("Expiry,Strike,Forward,Call", lines)


def test_a_price_below_the_payoff_is_left_out_with_a_warning(tmp_path):
    fit = calibrated(tmp_path, with_first_call(900))
    assert_true_quotes(fit, TERMS[1:])
    assert "row 2" in said(fit.findings, "warning")
    assert "no time value" in said(fit.findings, "warning")


@pytest.mark.parametrize(("value", "cause"), [(5200, "No volatility gives a price so high"), (-3, "plausible range")])
def test_an_impossible_price_is_refused(value, cause, tmp_path):
    error = only_error(calibrated, tmp_path, with_first_call(value))
    assert "row 2" in error
    assert cause in error


def test_a_chain_of_prices_is_described():
    kinds = [
        column["range"] for column in describe(read(BOTH, OPTIONS, spot=SPOT))["columns"] if column["name"] == "kind"
    ]
    assert kinds == ["15 put, 15 call"]


def test_prices_that_are_neither_calls_nor_puts_are_refused():
    assert "no kind (call or put)" in only_error(read, "Expiry,Strike,Price\n1,5000,400\n", OPTIONS, spot=SPOT)


FILTER = {"assets.equity.filter": {"maturity": [1, 10]}}
SOUND = "1,1,0.2\n2,1,0.2\n"


@pytest.mark.parametrize("bad", ["0.06,0.1,2.3", "0.06,1,", "0.06,1,oops", "0.5,1,0.2\n0.5,1,0.3", "0,1,0.2"])
def test_a_quote_that_the_filter_leaves_out_blocks_nothing(bad, tmp_path):
    options = f"maturity,moneyness,implied_vol\n{bad}\n{SOUND}"
    fit = calibrated(tmp_path, options, FILTER)
    assert fit.fits["equity"].pricing.quotes.maturity.tolist() == [1, 2]
    assert fit.parameters["equity"]["volatility"] == pytest.approx(0.2, abs=0.001)
    assert not said(fit.findings, "warning")
    assert "The filter leaves out" in said(fit.findings, "note")
    with pytest.raises(scenarium.InputError, match="row 2"):
        calibrated(tmp_path, options, {})


def test_a_quote_whose_term_is_unreadable_is_not_taken_as_filtered_out(tmp_path):
    options = f"maturity,moneyness,implied_vol\n3Z,1,0.2\n{SOUND}"
    assert "maturity is '3Z'" in only_error(calibrated, tmp_path, options, FILTER)


def test_a_price_that_the_filter_leaves_out_blocks_nothing(tmp_path):
    fit = calibrated(tmp_path, with_first_call(1e6), IN_POINTS | FILTER)
    assert_true_quotes(fit, TERMS[5:])
    assert said(fit.findings, "note").count("The filter leaves out 5 of 15 quotes") == 1


@pytest.mark.parametrize("chain", [BOTH, CHAIN], ids=["prices", "volatilities"])
def test_a_filter_that_leaves_nothing_is_refused(chain, tmp_path):
    overrides = IN_POINTS | {"assets.equity.filter": {"maturity": [20, 30]}}
    assert "Widen the filter" in only_error(calibrated, tmp_path, chain, overrides)


def test_a_swaption_that_the_filter_leaves_out_blocks_nothing(tmp_path):
    settings = 'rates = { model = "hull_white", swaptions = "swaptions.csv", filter = { expiry = ["1Y", 30] } }'
    grid = "Expiry,5Y,10Y\n1M,950bp,oops\n1Y,90bp,88bp\n5Y,80bp,78bp\n"
    fit = scenarium.calibrate(on_flat_curve(tmp_path, settings, swaptions=grid), DATE)
    assert fit.fits["rates"].pricing.quotes.volatility.tolist() == [0.009, 0.0088, 0.008, 0.0078]
