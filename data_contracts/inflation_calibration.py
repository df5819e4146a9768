"""The [inflation] section, calibrated on the nominal rates."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.quotes import real_curve
from scenarium.data_contracts.selection import selected
from scenarium.data_contracts.tables.table import Table
from scenarium.models.calibration.fit import Fit, fit_to_quotes
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.curves import Curve
from scenarium.models.inflation import INFLATION_MODELS
from scenarium.models.inflation.jarrow_yildirim import DRIVERS, JarrowYildirim
from scenarium.models.inflation.mean_reverting import MeanRevertingInflation
from scenarium.models.inflation.model import InflationModel
from scenarium.models.parameters import Values, scalar
from scenarium.models.quotes.inflation import InflationOptions, YearOnYearSwaps, ZeroCouponSwaps
from scenarium.models.rates.model import RatesModel
from scenarium.models.simulation.correlation import Correlations, Pairs

_TYPICAL_VOLATILITY = 0.02
_FROZEN_VOLATILITY_ERROR = 0.45  # in points
_WEAKLY_IDENTIFIED = (
    "Year-on-year swaps see the volatilities only through a small convexity term: they settle at best one product "
    "of parameters, such as the correlation times the index volatility, and that weakly."
)


@dataclass(frozen=True, eq=False)
class CalibratedInflation:
    fit: Fit[InflationModel]
    repriced: dict[str, Pricing]  # swaps that the scenarios must return, and that were not fitted
    findings: list[Finding]
    own_pairs: Pairs


def calibrate_inflation(
    market: Market, settings: InflationConfig, nominal: RatesModel, correlations: Correlations
) -> CalibratedInflation:
    family, tables, curve = INFLATION_MODELS[settings.model], market.tables, nominal.curve
    real = real_curve(tables["inflation.swaps"], curve)
    if family is MeanRevertingInflation:
        given = fit_to_quotes(family, lambda _: np.asarray, None, settings.search)
        estimated = MeanRevertingInflation(real, nominal, **{name: scalar(x) for name, x in given.values.items()})
        return CalibratedInflation(Fit(estimated, given, None), {}, [], {})
    with_nominal = np.array([correlations.with_rates(driver) for driver in DRIVERS])

    def build(values: Values) -> JarrowYildirim:
        fields: dict[str, Any] = {**values, **settings.switches}
        return JarrowYildirim(real, nominal, with_nominal, **fields)

    quotes: InflationOptions | YearOnYearSwaps | None = None
    findings: list[Finding] = []
    if settings.quote_tables:
        table, findings = selected(tables[f"inflation.{settings.quote_tables[0]}"], settings)
        quotes = _options(table, curve, real, findings) if settings.options else _year_on_year(table, curve)
    solution = fit_to_quotes(
        family, lambda values: partial(JarrowYildirim.prices, build(values)), quotes, settings.search
    )
    model = build(solution.values)
    if isinstance(quotes, YearOnYearSwaps) and solution.bounds:
        findings.append(Finding(table.file, "", _WEAKLY_IDENTIFIED, "Give the others as parameters.", "warning"))

    swaps = tables["inflation.swaps"]
    zero_coupon = ZeroCouponSwaps(
        curve, swaps.column("maturity"), swaps.column(swaps.value), swaps.column("weight", 1.0)
    )
    repriced = {"Zero-coupon inflation swaps": Pricing(zero_coupon, zero_coupon.prices)}
    if settings.options and settings.year_on_year_swaps:
        year_on_year = _year_on_year(tables["inflation.year_on_year_swaps"], curve)
        repriced["Year-on-year swaps"] = Pricing(year_on_year, model.prices(year_on_year))
    error = _FROZEN_VOLATILITY_ERROR if settings.options and nominal.linear_system is None else 0.0
    pricing = None if quotes is None else Pricing(quotes, model.prices(quotes), error)
    return CalibratedInflation(
        Fit(model, solution, pricing), repriced, findings, {(DRIVERS[0], DRIVERS[1]): model.correlation}
    )


def _options(table: Table, curve: Curve, real: Curve, findings: list[Finding]) -> InflationOptions:
    """An option worth no more than its payoff on the forward has no volatility, so it cannot be fitted."""
    columns = [table.column(name) for name in ("maturity", "strike", "kind")]
    guess, weight = np.full(len(table.frame), _TYPICAL_VOLATILITY), table.column("weight", 1.0)
    quotes = InflationOptions(curve, real, columns[0], columns[1], columns[2], guess, weight)
    volatility = quotes.implied(table.column("price") - quotes.quoted_prices(np.zeros(len(quotes))))
    cause, kept = "On the run's curves this price holds no time value, so the quote is left out.", volatility > 0
    findings += [
        Finding(table.file, table.places[row], cause, "", "warning", "time_value") for row in np.flatnonzero(~kept)
    ]
    if not kept.any():
        raise InputError.at(table.file, "", "No price holds any time value.", "Check the prices' unit.")
    maturity, strike, sign = (column[kept] for column in columns)
    return replace(
        quotes, maturity=maturity, strike=strike, quoted_sign=sign, volatility=volatility[kept], weight=weight[kept]
    )


def _year_on_year(table: Table, curve: Curve) -> YearOnYearSwaps:
    maturity = table.column("maturity")
    if np.any(maturity % 1):
        raise InputError.at(table.file, "", "A year-on-year swap's maturity is not a whole year.", "Remove that row.")
    return YearOnYearSwaps(curve, maturity, table.column(table.value), table.column("weight", 1.0))
