"""Filling in, from histories, what the configuration leaves open. A number that it gives always wins."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from scenarium.data_contracts.config.estimation import EstimationConfig
from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.models import AssetConfig, RatesConfig
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.market import Estimate, Market
from scenarium.models.errors import ModelError
from scenarium.models.estimation import estimators, without_deflator
from scenarium.models.estimation.estimators import FEWEST_OBSERVATIONS, Estimated
from scenarium.models.numerics import as_array
from scenarium.models.rates.model import LEVEL_MATURITY
from scenarium.tasks.estimation import historical_models
from scenarium.tasks.estimation.histories import DAYS_PER_YEAR, History, on_common_dates, windowed

# An estimate, between its configuration key and the number given there, if any.
_Keyed = tuple[str, Estimated, Any]


@dataclass(frozen=True, eq=False)
class _Estimator:
    config: Config
    settings: EstimationConfig
    histories: dict[str, History]
    months: historical_models.MonthlyHistories

    def estimates(self) -> Iterator[_Keyed]:
        """A model that names quotes is calibrated to them, not estimated."""
        yield from self._rates()
        inflation = self.config.inflation
        if inflation and inflation.model and not inflation.quote_tables:
            yield from _parameters("inflation", inflation.parameters, self._inflation(inflation))
        for name in self.settings.dividend_yields:
            yield from self._dividends(name, self.config.assets[name])
        for name in self.settings.assets:
            asset = self.config.assets[name]
            yield from _parameters(f"assets.{name}", asset.parameters, self._asset(name, asset))
        if self.config.real_world and self.config.simulation.measure == "real_world":
            yield from self._premia(self.config.real_world.excess_returns, self.config.real_world.excess_over_forward)
        yield from self._correlations()

    def _rates(self) -> Iterator[_Keyed]:
        if rates := self.config.rates:
            found = self._rates_with_deflator(rates) if rates.has_deflator else self._historical_rates(rates)
            yield from _parameters("rates", rates.parameters, found)

    def _rates_with_deflator(self, rates: RatesConfig) -> dict[str, Estimated]:
        if rates.quote_tables:
            return {}
        if rates.model == "vasicek" and (short := self.histories.get("short_rate")):
            return estimators.ornstein_uhlenbeck(short.times, short.values)
        return self._hull_white("yield_curve") if rates.model == "hull_white" else {}

    def _historical_rates(self, rates: RatesConfig) -> dict[str, Estimated]:
        if rates.model == "ahlgrim":
            return historical_models.ahlgrim(self.months, has_curve="curve" in self.config.tables)
        short = self.histories.get("short_rate")
        found = historical_models.ahmad_wilmott(short, rates.parameters) if short else {}
        return found if rates.quote_tables else found | self._hull_white("yield_curve", "pricing_")

    def _inflation(self, inflation: InflationConfig) -> dict[str, Estimated]:
        if inflation.has_deflator:
            return self._hull_white("real_yield_curve")
        index = self.histories.get("price_index")
        found = without_deflator.mean_reverting_growth(index.times, index.values) if index else {}
        return found | self._hull_white("real_yield_curve", "pricing_")

    def _dividends(self, name: str, asset: AssetConfig) -> Iterator[_Keyed]:
        median, found = historical_models.dividends(self.histories[f"dividend_yields.{name}"])
        given = asset.dividend_yield if "dividend_yield" in asset.model_fields_set else None
        yield f"assets.{name}.dividend_yield", median, given
        yield from _parameters(f"assets.{name}", asset.parameters, found)

    def _asset(self, name: str, asset: AssetConfig) -> dict[str, Estimated]:
        if asset.model == "regime_switching":
            return historical_models.regime_switching(self.months, name, asset)
        if asset.model == "mean_reverting":
            return historical_models.mean_reverting_return(self.histories[f"assets.{name}"], asset.dividend_yield)
        return {"volatility": self._returns(name)[1]} if asset.model == "black_scholes" and not asset.options else {}

    def _hull_white(self, key: str, prefix: str = "") -> dict[str, Estimated]:
        if key not in self.histories:
            return {}
        frame = self.histories[key].frame
        recent = frame[frame.index >= frame.index[-1] - self.settings.curve_days]
        if len(recent) < FEWEST_OBSERVATIONS:
            raise ModelError(f"This window holds {len(recent)} curves.", "Lengthen it.", "curve_days")
        found = estimators.hull_white(
            as_array(recent.index) / DAYS_PER_YEAR, as_array(recent.columns), as_array(recent)
        )
        return {prefix + name: estimate for name, estimate in found.items()}

    def _returns(self, asset: str) -> tuple[Estimated, Estimated]:
        history = self.histories[f"assets.{asset}"]
        return estimators.log_returns(history.times, history.values)

    def _log_excess(self, asset: str) -> Estimated:
        """Over the years that both the asset's history and that of cash cover."""
        if "short_rate" not in self.histories:
            raise ModelError("A return over cash needs a history of short rates.", "Name one.", "short_rate")
        prices, cash = self.histories[f"assets.{asset}"], self.histories["short_rate"]
        covered = (prices.times >= cash.times[0]) & (prices.times <= cash.times[-1])
        if covered.sum() < FEWEST_OBSERVATIONS:
            raise ModelError(f"It shares too few dates with that of {asset}.", "Lengthen the two.", "short_rate")
        times = prices.times[covered]
        drift = estimators.log_returns(times, prices.values[covered])[0]
        earned = np.interp(np.linspace(times[0], times[-1], 10_000), cash.times, cash.values).mean()
        return replace(drift, value=float(drift.value + self.config.assets[asset].dividend_yield - earned))

    def _premia(self, given: dict[str, float], over_forward: float | None) -> Iterator[_Keyed]:
        for name in (name for name in self.settings.assets if self.config.assets[name].has_deflator):
            excess = self._log_excess(name)
            expected = replace(excess, value=excess.value + self._returns(name)[1].value ** 2 / 2)
            yield f"real_world.excess_returns.{name}", expected, given.get(name)
        if weights := self.settings.excess_weights:
            # Errors are added, as if the assets moved as one.
            parts = [list(vars(self._log_excess(name)).values()) for name in weights]
            mean = np.average(parts, axis=0, weights=list(weights.values()))
            yield "real_world.excess_over_forward", Estimated(*mean.tolist()), over_forward

    def _correlations(self) -> Iterator[_Keyed]:
        """A rate of growth is smooth, so its index's changes say little of its driver: those pairs are left out."""
        assets = [name for name in self.settings.assets if self.config.assets[name].model != "mean_reverting"]
        series = {name: np.log(self.histories[f"assets.{name}"].frame.iloc[:, 0]) for name in assets}
        if curves := self.histories.get("yield_curve"):
            series["rates"] = curves.frame.iloc[:, np.abs(as_array(curves.frame.columns) - LEVEL_MATURITY).argmin()]
        elif short := self.histories.get("short_rate"):
            series["rates"] = short.frame.iloc[:, 0]
        given = {frozenset(n.split(".")[0] for n in pair): value for pair, value in self.config.given_pairs.items()}
        for pair in combinations(sorted(series, key=lambda name: name != "rates"), 2):
            first, second = on_common_dates(series[pair[0]], series[pair[1]])
            if len(first) < FEWEST_OBSERVATIONS:
                raise ModelError(f"The histories of {' and '.join(pair)} share too few dates.", "Lengthen them.")
            yield f"correlations.{'/'.join(pair)}", estimators.correlation(first, second), given.get(frozenset(pair))


def _parameters(section: str, given: dict[str, Any], found: dict[str, Estimated]) -> Iterator[_Keyed]:
    return ((f"{section}.parameters.{name}", estimate, given.get(name)) for name, estimate in found.items())


def estimate_from_histories(market: Market) -> Market:
    inputs, settings = market.inputs, market.inputs.config.estimation
    if settings is None:
        return market
    histories = {key: _history(market, key, name, settings) for key, name in settings.histories.items()}
    months = historical_models.MonthlyHistories(histories, inputs.date)
    with blaming(inputs.config_file.source, "estimation"):
        found = list(_Estimator(inputs.config, settings, histories, months).estimates())
    config = _filled_in(inputs, found)
    return replace(
        market,
        price_of_risk=_price_of_risk(config.rates, histories),
        past=months.yearly_figures(config) if config.simulation.measure == "real_world" else {},
        findings=(*market.findings, *(finding for history in histories.values() for finding in history.findings)),
        estimated_config=config,
        estimates=tuple(
            Estimate(key, estimate.value, estimate.standard_error, given) for key, estimate, given in found
        ),
    )


def _history(market: Market, key: str, name: str, settings: EstimationConfig) -> History:
    """The key that names a history says what it must hold."""
    is_index, is_curve = key.startswith(("assets.", "price_index")), key.endswith("curve")
    return windowed(market, name, "index" if is_index else "rate", is_curve, settings.years)


def _filled_in(inputs: Inputs, found: list[_Keyed]) -> Config:
    """Estimates meet the same rules as given numbers: an impossible one is refused under its key."""
    filled = [f"{key}={estimate.value!r}" for key, estimate, given in found if given is None]
    source = f"{inputs.config_file.source} with its estimates"
    return parse_config(inputs.config_file.content, source, inputs.date, [*inputs.overrides, *filled])


def _price_of_risk(rates: RatesConfig | None, histories: dict[str, History]) -> dict[str, Any] | None:
    if rates and rates.model == "ahmad_wilmott" and {"short_rate", "yield_curve"} <= set(histories):
        return historical_models.price_of_risk(histories["short_rate"], histories["yield_curve"], rates.parameters)
    return None
