"""The [inflation] section, calibrated on the nominal rates."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.option_quotes import real_curve, year_on_year_swaps
from scenarium.models.calibration.fit import Fit, fit_to_quotes
from scenarium.models.calibration.pricing import Pricing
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
    family, tables, curve = INFLATION_MODELS[settings.model], source.market.tables, nominal.curve
    real = real_curve(tables["inflation.swaps"], curve)
    if family is MeanRevertingInflation:
        given = fit_to_quotes(family, lambda _: np.asarray, None, settings.search)
        estimated = MeanRevertingInflation(real, nominal, **{name: scalar(x) for name, x in given.values.items()})
        return CalibratedInflation(Fit(estimated, given, None), {}, [], {})
    with_nominal = np.array([correlations.with_rates(driver) for driver in DRIVERS])

    def build(values: Values) -> JarrowYildirim:
        fields: dict[str, Any] = {**values, **settings.switches}
        return JarrowYildirim(real, nominal, with_nominal, **fields)

    quotes, findings = source.inflation(curve, real), []
    solution = fit_to_quotes(
        family, lambda values: partial(JarrowYildirim.prices, build(values)), quotes, settings.search
    )
    model = build(solution.values)
    if isinstance(quotes, YearOnYearSwaps) and solution.bounds:
        findings.append(
            Finding(
                tables["inflation.year_on_year_swaps"].file,
                "",
                _WEAKLY_IDENTIFIED,
                "Give the others as parameters.",
                "warning",
            )
        )

    swaps = tables["inflation.swaps"]
    zero_coupon = ZeroCouponSwaps(
        curve, swaps.column("maturity"), swaps.column(swaps.value), swaps.column("weight", 1.0)
    )
    repriced = {"Zero-coupon inflation swaps": Pricing(zero_coupon, zero_coupon.prices)}
    if settings.options and settings.year_on_year_swaps:
        year_on_year = year_on_year_swaps(tables["inflation.year_on_year_swaps"], curve)
        repriced["Year-on-year swaps"] = Pricing(year_on_year, model.prices(year_on_year))
    error = _FROZEN_VOLATILITY_ERROR if settings.options and nominal.linear_system is None else 0.0
    pricing = None if quotes is None else Pricing(quotes, model.prices(quotes), error)
    return CalibratedInflation(
        Fit(model, solution, pricing), repriced, findings, {(DRIVERS[0], DRIVERS[1]): model.correlation}
    )
