"""One [assets.NAME] section, calibrated on the rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarium.data_contracts.config.exchange_rate import ExchangeRateConfig
from scenarium.data_contracts.config.models import AssetConfig
from scenarium.data_contracts.option_quotes import income_curve
from scenarium.models.assets import ASSET_MODELS
from scenarium.models.assets.funds import Fund
from scenarium.models.assets.model import AssetModel
from scenarium.models.calibration.fit import Fit, fit_asset
from scenarium.models.calibration.least_squares import Solution
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.calibration.trials import Trials
from scenarium.models.curves import Curve, LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.model import Model
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.rates.model import RatesModel
from scenarium.models.simulation.economy import Asset

_CHART_SCENARIOS = 4096


@dataclass(frozen=True, eq=False)
class CalibratedAsset:
    asset: Asset
    fit: Fit[Model]
    target: Pricing | None = None  # the long-term volatility that its scenarios must show


def calibrate_fund(settings: AssetConfig, rates: RatesModel) -> CalibratedAsset:
    fund = settings.fund()
    # A random yield stays at today's in the certainty equivalent.
    law = fund.income_law(rates, 1)
    income = LogLinear.flat(float(law.mean[0])) if law else income_curve(settings, None, rates.curve)
    return CalibratedAsset(Asset(fund, income), Fit(fund, Solution(fund.values(), {}), None))


def calibrate_asset(
    name: str, settings: AssetConfig, income: Curve, options: EquityOptions | None, trials: Trials, years: int
) -> CalibratedAsset:
    family = ASSET_MODELS[settings.model]
    assert not issubclass(family, Fund)
    fit = fit_asset(family, trials, options, settings.search, settings.switches)
    return with_any_target(name, settings, fit, income, trials, years)


def with_any_target(
    name: str,
    settings: AssetConfig | ExchangeRateConfig,
    fit: Fit[AssetModel],
    income: Curve,
    trials: Trials,
    years: int,
) -> CalibratedAsset:
    asset = Asset(fit.model, income)
    if settings.long_term_volatility is None:
        return CalibratedAsset(asset, fit)
    last, maturity = (
        float(fit.pricing.quotes.payoff_dates().max()) if fit.pricing else 0.0,
        settings.long_term_maturity or years,
    )
    if not last < maturity <= years:
        cause = f"The target's maturity must lie after the last quote, {last:g} years, and within the horizon, {years}."
        raise ModelError(cause, "Change it, or the horizon.", "long_term_maturity")
    target = trials.at_the_forward(name, asset, np.array([float(maturity)]), settings.long_term_volatility)
    return CalibratedAsset(trials.meeting_target(asset, last, target), fit, Pricing(target, target.prices))


def term_structure(name: str, asset: Asset, trials: Trials, years: int) -> dict[str, Any]:
    """Implied volatility at the forward, out to the horizon: beyond the quotes it is an assumption of the model."""
    assert isinstance(asset.model, AssetModel)
    options = trials.at_the_forward(name, asset, np.unique(np.ceil(np.geomspace(1, years, 20).round(6))), 0.2)
    if asset.model.has_formula and asset.tail_scale == 1:
        volatility = options.implied(asset.model.prices(options, trials.exposure))
    else:
        volatility = trials.volatilities(asset, options, _CHART_SCENARIOS)
    return {"maturity": options.maturity, "volatility": volatility}
