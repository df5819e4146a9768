"""Calibration of an exchange rate, with both economies' rates moving."""

from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.assets.model import AssetModel, AssetSetup
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.calibration.fit import Fit, fit_asset
from scenarium.models.calibration.least_squares import Search, Solution
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.calibration.trials import Trials
from scenarium.models.currency.correlations import joined
from scenarium.models.currency.exchange_rates import ExchangeRateModel, LogNormalRate
from scenarium.models.currency.exposure import currency_exposure, factors_of
from scenarium.models.currency.options import AT_THE_MONEY, CurrencyOptions
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.parameters import Switches
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.rates.model import RatesModel
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Asset, Economy


@dataclass(frozen=True, eq=False)
class CurrencyTrials(Trials):
    """Scenarios of one exchange rate on its two rates models. Its asset's income is the foreign curve."""

    foreign: RatesModel
    code: str
    whole: Correlations

    @classmethod
    def of(cls, whole: Correlations, code: str, home: RatesModel, foreign: RatesModel, steps: int) -> "CurrencyTrials":
        return cls(home, whole.with_rates(code), steps, foreign, code, whole)

    @property
    def exposure(self) -> RatesExposure:
        return currency_exposure(self.whole, self.code, self.rates, self.foreign)

    def at_the_forward(self, name: str, asset: Asset, maturity: Array, volatility: float) -> EquityOptions:
        plain = super().at_the_forward(name, asset, maturity, volatility)
        places = np.full_like(maturity, AT_THE_MONEY)
        terms = maturity, plain.moneyness, plain.volatility, plain.weight, places
        return CurrencyOptions(name, plain.curve, plain.income, *terms)

    def economy(self, name: str, asset: Asset) -> Economy:
        home, foreign = (
            Correlations.assemble({}, rates.driver_correlation, rates.level_weights, ())
            for rates in (self.rates, self.foreign)
        )
        kept = [*factors_of(self.whole, None, self.rates), self.whole.names.index(name)]
        kept += factors_of(self.whole, name, self.foreign)
        correlations = replace(joined(home, {name: foreign}, {}), matrix=self.whole.matrix[np.ix_(kept, kept)])
        abroad = ForeignEconomy(name, Economy(self.foreign, {}, foreign), asset, 1.0, correlations)
        return Economy(self.rates, {}, correlations, other_risks=(abroad,))


def fit_exchange_rate(
    family: type[ExchangeRateModel], trials: Trials, options: CurrencyOptions | None, search: Search, switches: Switches
) -> Fit[AssetModel]:
    if options is None or switches.get("volatility_structure") != "piecewise" or "volatility" in search.given:
        return fit_asset(family, trials, options, search, switches)
    used, exposure = LogNormalRate.usable(options, switches), trials.exposure
    if not used.weight.any():
        raise ModelError("No quote at the money has a weight.", "Widen the filter.", "filter")
    bounds = search.bounds.get("volatility", LogNormalRate.parameters[0].bounds)
    values = {"volatility": bootstrapped(used, exposure, bounds)}
    model = LogNormalRate.build(values, AssetSetup(switches, used, np.asarray, np.asarray))
    on_bound = ("volatility",) * ("volatility" in search.bounds and any(x in bounds for x in values["volatility"]))
    return Fit(
        model, Solution({**values}, {"volatility": bounds}, on_bound), Pricing(used, model.prices(used, exposure))
    )


def bootstrapped(options: EquityOptions, exposure: RatesExposure, bounds: tuple[float, float]) -> tuple[float, ...]:
    """Each piece's total variance is a quadratic in its volatility. It takes the larger root, or else the nearest."""
    quoted = np.flatnonzero(options.weight > 0)
    quoted = quoted[np.argsort(options.maturity[quoted])]
    edges, levels = np.r_[0.0, options.maturity[quoted]], np.zeros(len(quoted))
    for piece, (maturity, volatility) in enumerate(zip(edges[1:], options.volatility[quoted], strict=True)):
        bond = exposure.until(maturity, tuple(edges[1:-1]))
        links = np.bincount(np.searchsorted(edges[1:], bond.times), bond.covariance_weights, len(levels))
        lacking = volatility**2 * maturity - bond.variance - levels**2 @ np.diff(edges) - 2 * levels @ links
        length = maturity - edges[piece]
        root = (np.sqrt(max(links[piece] ** 2 + length * lacking, 0.0)) - links[piece]) / length
        levels[piece] = np.clip(root, *bounds)
    return tuple(levels.tolist())
