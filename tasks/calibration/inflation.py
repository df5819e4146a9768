"""The [inflation] section, calibrated on the nominal rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.option_quotes import real_curve, year_on_year_swaps
from scenarium.data_contracts.tables.table import Table
from scenarium.models.calibration.fit import Fit, fit_to_quotes
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.curves import Curve
from scenarium.models.inflation import INFLATION_MODELS
from scenarium.models.inflation.jarrow_yildirim import DRIVERS, JarrowYildirim
from scenarium.models.inflation.mean_reverting import MeanRevertingInflation
from scenarium.models.inflation.model import InflationModel
from scenarium.models.parameters import Values, scalar
from scenarium.models.quotes.inflation import YearOnYearSwaps, ZeroCouponSwaps
from scenarium.models.rates.model import RatesModel
from scenarium.models.simulation.correlation import Correlations, Pairs
from scenarium.tasks.calibration.market_quotes import MarketQuotes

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
    source: MarketQuotes, settings: InflationConfig, nominal: RatesModel, correlations: Correlations
) -> CalibratedInflation:
    real = real_curve(source.market.tables["inflation.swaps"], nominal.curve)
    if INFLATION_MODELS[settings.model] is MeanRevertingInflation:
        return _mean_reverting(settings, real, nominal)
    return _jarrow_yildirim(source, settings, real, nominal, correlations)


def _mean_reverting(settings: InflationConfig, real: Curve, nominal: RatesModel) -> CalibratedInflation:
    """It prices no quotes: its parameters are given, or were estimated."""
    given = fit_to_quotes(MeanRevertingInflation, lambda _: np.asarray, None, settings.search)
    model = MeanRevertingInflation(real, nominal, **{name: scalar(x) for name, x in given.values.items()})
    return CalibratedInflation(Fit(model, given, None), {}, [], {})


def _jarrow_yildirim(
    source: MarketQuotes, settings: InflationConfig, real: Curve, nominal: RatesModel, correlations: Correlations
) -> CalibratedInflation:
    tables, with_nominal = source.market.tables, np.array([correlations.with_rates(driver) for driver in DRIVERS])

    def build(values: Values) -> JarrowYildirim:
        fields: dict[str, Any] = {**values, **settings.switches}
        return JarrowYildirim(real, nominal, with_nominal, **fields)

    quotes, findings = source.inflation(nominal.curve, real), []
    solution = fit_to_quotes(
        JarrowYildirim, lambda values: partial(JarrowYildirim.prices, build(values)), quotes, settings.search
    )
    model = build(solution.values)
    if isinstance(quotes, YearOnYearSwaps) and solution.bounds:
        file = tables["inflation.year_on_year_swaps"].file
        findings.append(Finding(file, "", _WEAKLY_IDENTIFIED, "Give the others as parameters.", "warning"))
    repriced = _unfitted_swaps(tables, settings, model)
    error = _FROZEN_VOLATILITY_ERROR if settings.options and nominal.linear_system is None else 0.0
    pricing = None if quotes is None else Pricing(quotes, model.prices(quotes), error)
    own_pairs = {(DRIVERS[0], DRIVERS[1]): model.correlation}
    return CalibratedInflation(Fit(model, solution, pricing), repriced, findings, own_pairs)


def _unfitted_swaps(
    tables: Mapping[str, Table], settings: InflationConfig, model: JarrowYildirim
) -> dict[str, Pricing]:
    """Zero-coupon swaps set the real curve. Year-on-year swaps are fitted only where there are no options."""
    swaps, curve = tables["inflation.swaps"], model.nominal.curve
    zero_coupon = ZeroCouponSwaps(
        curve, swaps.column("maturity"), swaps.column(swaps.value), swaps.column("weight", 1.0)
    )
    repriced = {"Zero-coupon inflation swaps": Pricing(zero_coupon, zero_coupon.prices)}
    if settings.options and settings.year_on_year_swaps:
        year_on_year = year_on_year_swaps(tables["inflation.year_on_year_swaps"], curve)
        repriced["Year-on-year swaps"] = Pricing(year_on_year, model.prices(year_on_year))
    return repriced
