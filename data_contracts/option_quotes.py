"""From checked tables to the quotes that models are calibrated to."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.models import AssetConfig
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.tables.table import AT_THE_MONEY, Table
from scenarium.models.curves import Curve, LogLinear
from scenarium.models.curves.real import RealCurve
from scenarium.models.numerics import SAME_TIME, Mask, as_array
from scenarium.models.quotes.caps import Caps
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.inflation import InflationOptions, YearOnYearSwaps
from scenarium.models.quotes.swaptions import Swaptions

_TYPICAL_NORMAL_VOLATILITY, _TYPICAL_INDEX_VOLATILITY = 0.01, 0.02


def swaption_quotes(table: Table, curve: Curve) -> Swaptions:
    """Log-normal quotes become the normal volatilities that give the same prices."""
    expiry, tenor, offset = table.column("expiry"), table.column("tenor"), table.column("strike_offset", 0.0)
    normal = table.column("normal_vol", _TYPICAL_NORMAL_VOLATILITY)
    quotes = Swaptions(curve, expiry, tenor, offset, normal, table.column("weight", 1.0))
    if table.value == "normal_vol":
        return quotes
    shift = table.column("shift", 0.0)
    refuse_rows(table, quotes.forward + np.minimum(offset, 0) + shift <= 0, *_NEEDS_SHIFT)
    return replace(quotes, volatility=quotes.implied(quotes.lognormal_prices(table.column("lognormal_vol"), shift)))


def cap_quotes(table: Table, curve: Curve) -> Caps:
    """Log-normal volatilities and prices become the normal volatilities that give the same prices."""
    maturity, period, strike = (
        table.column("maturity"),
        table.column("period", 0.5),
        table.column("strike", AT_THE_MONEY),
    )
    refuse_rows(table, maturity <= period + SAME_TIME, "The cap has no period after its first.", "Remove the row.")
    strike[strike == AT_THE_MONEY] = np.nan
    normal = table.column("normal_vol", _TYPICAL_NORMAL_VOLATILITY)
    quotes = Caps(curve, maturity, period, strike, normal, table.column("weight", 1.0))
    if table.value == "normal_vol":
        return quotes
    if table.value == "price":
        prices = table.column("price") - quotes.quoted_prices(np.zeros(len(quotes)))
        cause = "On the valuation curve this cap is worth at least its price with no volatility at all."
        refuse_rows(table, prices <= 0, cause, "Check the price and its unit, or filter the quote out.")
    else:
        shift = table.column("shift", 0.0)
        refuse_rows(table, np.minimum(quotes.lowest_forward, quotes.strike) + shift <= 0, *_NEEDS_SHIFT)
        prices = quotes.lognormal_prices(table.column("lognormal_vol"), shift)
    return replace(quotes, volatility=quotes.implied(prices))


_NEEDS_SHIFT = (
    "The forward rate or the strike, plus the shift, is not positive, so a log-normal volatility gives no price.",
    "Give the quotes' shift, as a column or under constants.",
)


def refuse_rows(table: Table, faulty: Mask, cause: str, remedy: str) -> None:
    if faulty.any():
        raise InputError(
            Finding(table.file, table.places[int(row)], cause, remedy, check="range") for row in np.flatnonzero(faulty)
        )


def income_curve(settings: AssetConfig, options: pd.DataFrame | None, curve: Curve) -> Curve:
    """From the quoted forwards where there are any; the yield between the last two then continues."""
    if options is None or "forward" not in options:
        return LogLinear.flat(settings.dividend_yield)
    forwards = options.groupby("maturity")["forward"].mean()
    maturities = as_array(forwards.index)
    return LogLinear(maturities, as_array(forwards) * curve.discount(maturities))


def option_quotes(table: Table, asset: str, curve: Curve, income: Curve) -> EquityOptions:
    maturity, moneyness = table.column("maturity"), table.column("moneyness")
    volatility, weight = table.column("implied_vol"), table.column("weight", 1.0)
    quotes = EquityOptions(asset, curve, income, maturity, moneyness, volatility, weight)
    if "forward" in table.frame:
        differs = np.abs(table.column("forward") / quotes.forward - 1) > 1e-4
        refuse_rows(table, differs, "Quotes of this maturity have different forwards.", "Give them one forward.")
    return quotes


def real_curve(table: Table, nominal: Curve) -> RealCurve:
    if table.value != "zero_coupon_rate":
        cause = "Year-on-year swaps give no real curve without a model."
        raise InputError.at(table.file, "", cause, "Give zero-coupon inflation swaps.")
    return RealCurve.from_swaps(nominal, table.column("maturity"), table.column(table.value))


def inflation_options(table: Table, curve: Curve, real: Curve, findings: list[Finding]) -> InflationOptions:
    """An option worth no more than its payoff on the forward has no volatility, so it cannot be fitted."""
    columns = [table.column(name) for name in ("maturity", "strike", "kind")]
    guess, weight = np.full(len(table.frame), _TYPICAL_INDEX_VOLATILITY), table.column("weight", 1.0)
    quotes = InflationOptions(curve, real, columns[0], columns[1], columns[2], guess, weight)
    volatility = quotes.implied(table.column("price") - quotes.quoted_prices(np.zeros(len(quotes))))
    cause, kept = "On the run's curves this price holds no time value, so the quote is left out.", volatility > 0
    findings += [
        Finding(table.file, table.places[int(row)], cause, "", "warning", "time_value") for row in np.flatnonzero(~kept)
    ]
    if not kept.any():
        raise InputError.at(table.file, "", "No price holds any time value.", "Check the prices' unit.")
    maturity, strike, sign = (column[kept] for column in columns)
    return replace(
        quotes, maturity=maturity, strike=strike, quoted_sign=sign, volatility=volatility[kept], weight=weight[kept]
    )


def year_on_year_swaps(table: Table, curve: Curve) -> YearOnYearSwaps:
    maturity = table.column("maturity")
    if np.any(maturity % 1):
        raise InputError.at(table.file, "", "A year-on-year swap's maturity is not a whole year.", "Remove that row.")
    return YearOnYearSwaps(curve, maturity, table.column(table.value), table.column("weight", 1.0))
