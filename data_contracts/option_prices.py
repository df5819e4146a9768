"""Calls and puts quoted by price, as the implied volatilities that give those prices on the valuation curve."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.models import AssetConfig
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.option_quotes import income_curve, option_quotes, refuse_rows
from scenarium.data_contracts.tables.records import listed
from scenarium.data_contracts.tables.table import Table
from scenarium.models.curves import Curve

_TYPICAL_VOLATILITY, _PARITY_GAP = 0.2, 0.01


def as_volatilities(table: Table, settings: AssetConfig, curve: Curve) -> Table:
    """Of a call and a put on one strike, the one out of the money is used."""
    table = _with_forwards(table, settings, curve)
    guessed = replace(table, frame=table.frame.assign(implied_vol=_TYPICAL_VOLATILITY))
    quotes = option_quotes(guessed, "", curve, income_curve(settings, table.frame, curve))
    kind, forward, strike = table.column("kind"), quotes.forward, quotes.moneyness
    is_spare = table.frame.duplicated(["maturity", "moneyness"], keep=False).to_numpy() & (kind != quotes.sign)
    time_value = table.column("price") - quotes.discounts * np.maximum(kind * (forward - strike), 0)
    too_high = ~is_spare & (time_value >= quotes.discounts * np.minimum(forward, strike))
    refuse_rows(table, too_high, "No volatility gives a price so high.", "Check the price, its unit and the spot.")
    volatility = quotes.implied(time_value)
    worthless = ~is_spare & ~(volatility > 0)
    if (is_spare | worthless).all():
        raise InputError.at(table.file, "", "No price holds any time value.", "Check the prices' unit, and the spot.")
    cause = "On the run's curve and forward this price holds no time value, so the quote is left out."
    findings = [Finding(table.file, "", "The prices are turned into implied volatilities.", "", "note")]
    findings += [
        Finding(table.file, table.places[row], cause, "", "warning", "time_value")
        for row in np.flatnonzero(worthless).tolist()
    ]
    reasons = {"The other option on its strike is out of the money.": is_spare, "It has no time value.": worthless}
    left_out = [(listed(table.only(rows).places, 3), why) for why, rows in reasons.items() if rows.any()]
    own = table.provenance
    provenance = replace(
        own,
        origins={"forward": "put-call parity"} | own.origins | {"implied_vol": f"the prices: {own.origins['price']}"},
        units=own.units | {"implied_vol": own.units["price"]},
        left_out=own.left_out + left_out,
    )
    frame = table.frame.drop(columns="kind").assign(price=volatility).rename(columns={"price": "implied_vol"})
    converted = replace(
        table, frame=frame, findings=(*table.findings, *findings), provenance=provenance, unit_stated=True
    )
    return converted.only(~is_spare & ~worthless)


def _with_forwards(table: Table, settings: AssetConfig, curve: Curve) -> Table:
    """Where the table gives none and the configuration no yield, calls less puts do."""
    prices = table.frame.pivot(index=["maturity", "moneyness"], columns="kind", values="price").dropna()
    has_yield = "dividend_yield" in settings.model_fields_set
    if "forward" in table.frame:
        return table
    if prices.shape[1] < 2 or prices.empty:
        cause = "No forward is given, so the prices are read as those of an asset that pays no dividends."
        return table if has_yield else _warned(table, cause, "Add a forward column, or set dividend_yield, even to 0.")
    pairs = (prices[1.0] - prices[-1.0]).rename("gap").reset_index()
    pairs["forward"] = pairs["moneyness"] + pairs["gap"] / curve.discount(pairs["maturity"].to_numpy())
    parity: pd.DataFrame = pairs.groupby("maturity", as_index=False)["forward"].median()
    if (parity["forward"] <= 0).any():
        raise InputError.at(
            table.file, "", "Calls less puts give a negative forward.", "Check the prices, and the spot."
        )
    maturity = table.column("maturity")
    implied, given = (
        income_curve(settings, frame, curve).discount(maturity) / curve.discount(maturity) for frame in (parity, None)
    )
    if not has_yield:
        if len(unpaired := np.setdiff1d(maturity, parity["maturity"])):
            terms = listed([f"{years:.3g}" for years in unpaired], 5)
            cause = f"No strike has both a call and a put at {terms} years: the other maturities' yield is used there."
            table = _warned(table, cause, "Add a pair, or a forward column.")
        note = Finding(table.file, "", "The forwards come from put-call parity.", "", "note")
        return replace(table, frame=table.frame.assign(forward=implied), findings=(*table.findings, note))
    if (gap := np.abs(implied / given - 1).max()) <= _PARITY_GAP:
        return table
    cause = f"Put-call parity gives forwards up to {gap:.1%} from those of dividend_yield, which are used."
    return _warned(table, cause, "Remove dividend_yield to use parity's.")


def _warned(table: Table, cause: str, remedy: str) -> Table:
    return replace(table, findings=(*table.findings, Finding(table.file, "", cause, remedy, "warning", "reading")))
