"""Filling in, from histories, what the configuration leaves open. A number that it gives always wins."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from scenarium.data_contracts.config.credit import credit_model_name
from scenarium.data_contracts.config.estimation import EstimationConfig
from scenarium.data_contracts.config.foreign_keys import speaking_of
from scenarium.data_contracts.config.foreign_rules import cross_correlations_hold
from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.models import AssetConfig, RatesConfig
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.wilkie_rules import WILKIE, wilkie_shares
from scenarium.data_contracts.findings import Finding, blaming
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.market import Estimate, Market
from scenarium.data_contracts.selection import not_filtered_out
from scenarium.models.credit.cirpp import BOND_RECOVERY, CDS_RECOVERY
from scenarium.models.credit.migration import Migration
from scenarium.models.currency.names import economy_of, foreign_name
from scenarium.models.errors import ModelError
from scenarium.models.estimation import estimators, spreads, without_deflator
from scenarium.models.estimation.estimators import FEWEST_OBSERVATIONS, Estimated
from scenarium.models.numerics import as_array
from scenarium.models.parameters import scalar
from scenarium.models.rates.model import LEVEL_MATURITY
from scenarium.tasks.estimation import brennan_xia, currencies, historical_models
from scenarium.tasks.estimation.histories import DAYS_PER_YEAR, History, windowed, with_breaks_noted
from scenarium.tasks.estimation.joint import Keyed, Series, correlations, drift_and_cash
from scenarium.tasks.estimation.wilkie import WilkieHistories


@dataclass(frozen=True, eq=False)
class _Estimator:
    config: Config
    settings: EstimationConfig
    histories: dict[str, History]
    months: historical_models.MonthlyHistories
    recoveries: dict[str, float]  # of each credit model, unless its parameters give one
    yearly: WilkieHistories | None
    findings: list[Finding] = field(default_factory=list)

    def estimates(self) -> Iterator[Keyed]:
        """A model that names quotes is calibrated to them, not estimated."""
        yield from self._rates()
        inflation = self.config.inflation
        if inflation and inflation.model and not inflation.quote_tables:
            yield from _parameters("inflation", inflation.parameters, self._inflation(inflation))
        for name in (name for name in self.settings.dividend_yields if name not in wilkie_shares(self.config)):
            yield from self._dividends(name, self.config.assets[name])
        for name in self.settings.assets:
            asset = self.config.assets[name]
            yield from _parameters(f"assets.{name}", asset.parameters, self._asset(name, asset))
        for name in self.settings.spreads:
            yield from _parameters(credit_model_name(name), self.config.credit[name].parameters, self._credit(name))
        if self.config.real_world and self.config.simulation.measure == "real_world":
            yield from self._premia(self.config.real_world.excess_returns, self.config.real_world.excess_over_forward)
        yield from self._correlations()

    def _rates(self) -> Iterator[Keyed]:
        if rates := self.config.rates:
            found = self._rates_with_deflator(rates) if rates.has_deflator else self._historical_rates(rates)
            yield from _parameters("rates", rates.parameters, found)

    def _rates_with_deflator(self, rates: RatesConfig) -> dict[str, Estimated]:
        if rates.model == "brennan_xia":
            has_curve = "curve" in self.config.tables
            return brennan_xia.filtered(self.histories, rates, has_curve, self.findings)
        if rates.quote_tables:
            return {}
        if rates.model == "vasicek" and (short := self.histories.get("short_rate")):
            return estimators.ornstein_uhlenbeck(short.times, short.values)
        return self._hull_white("yield_curve") if rates.model == "hull_white" else {}

    def _historical_rates(self, rates: RatesConfig) -> dict[str, Estimated]:
        if self.yearly:
            return self.yearly.estimates()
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

    def _dividends(self, name: str, asset: AssetConfig) -> Iterator[Keyed]:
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

    def _credit(self, name: str) -> dict[str, Estimated]:
        """An intensity is the spread over the loss at default. Migration's premium is in proportion to the spread."""
        credit, history = self.config.credit[name], self.histories[f"spreads.{name}"]
        if credit.model == "migration":
            level = scalar(credit.parameters.get("long_run_mean", Migration.long_run_mean))
        else:
            level = history.values.mean() / (1 - scalar(credit.parameters.get("recovery", self.recoveries[name])))
        with blaming(history.file, f"estimation.spreads.{name}"):
            return spreads.square_root(history.times, history.values, level)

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
        drift, (earned,) = drift_and_cash(prices, [cash], asset, "short_rate")
        return replace(drift, value=float(drift.value + self.config.assets[asset].dividend_yield - earned))

    def _premia(self, given: dict[str, float], over_forward: float | None) -> Iterator[Keyed]:
        for name in (name for name in self.settings.assets if self.config.assets[name].has_deflator):
            excess = self._log_excess(name)
            expected = replace(excess, value=excess.value + self._returns(name)[1].value ** 2 / 2)
            yield f"real_world.excess_returns.{name}", expected, given.get(name)
        if weights := self.settings.excess_weights:
            # Errors are added, as if the assets moved as one.
            parts = [list(vars(self._log_excess(name)).values()) for name in weights]
            mean = np.average(parts, axis=0, weights=list(weights.values()))
            yield "real_world.excess_over_forward", Estimated(*mean.tolist()), over_forward

    def series(self) -> Series:
        """A rate of growth is smooth, so its index's changes say little of its driver: those are left out.

        So is Wilkie's share, which has no driver.
        """
        assets = [
            name for name in self.settings.assets if self.config.assets[name].model not in ("mean_reverting", WILKIE)
        ]
        series = {name: self.histories[f"assets.{name}"].logs for name in assets}
        series |= {credit_model_name(n): self.histories[f"spreads.{n}"].frame.iloc[:, 0] for n in self.settings.spreads}
        if curves := self.histories.get("yield_curve"):
            series["rates"] = curves.frame.iloc[:, np.abs(as_array(curves.frame.columns) - LEVEL_MATURITY).argmin()]
        elif short := self.histories.get("short_rate"):
            series["rates"] = short.frame.iloc[:, 0]
        return series

    def _correlations(self) -> Iterator[Keyed]:
        """A migration model takes no correlation with rates."""
        migrations = {credit_model_name(n) for n, credit in self.config.credit.items() if credit.model == "migration"}
        pairs = combinations(sorted(series := self.series(), key=lambda name: name != "rates"), 2)
        allowed = (pair for pair in pairs if not (pair[0] == "rates" and pair[1] in migrations))
        return correlations(series, allowed, self.config.given_pairs)


def _parameters(section: str, given: dict[str, Any], found: dict[str, Estimated]) -> Iterator[Keyed]:
    return ((f"{section}.parameters.{name}", estimate, given.get(name)) for name, estimate in found.items())


def estimate_from_histories(market: Market) -> Market:
    inputs, file = market.inputs, market.inputs.config_file.source
    if not inputs.config.estimates:
        return market
    home = _estimator(market, market, inputs.config.estimation)
    with blaming(file, "estimation"):
        found, series = list(home.estimates()) if inputs.config.estimation else [], home.series()
    used = list(home.histories.values())
    for code, economy in inputs.config.economies.items():
        abroad = _estimator(market, market.abroad(code), economy.estimation)
        with speaking_of(code, file), blaming(file, "estimation"):
            own = list(abroad.estimates()) if economy.estimation else []
        found += [(currencies.key_in_whole(code, key), value, given) for key, value, given in own]
        series |= {foreign_name(code, name): values for name, values in abroad.series().items()}
        used += abroad.histories.values()
        home.findings.extend(abroad.findings)
        if code in home.settings.exchange_rates:
            used.append(price := currencies.home_price(market, code, home.settings.years))
            series[code] = price.logs
            with blaming(file, f"estimation.exchange_rates.{code}"):
                cash = home.histories.get("short_rate"), abroad.histories.get("short_rate")
                found += currencies.of_exchange_rate(inputs.config, code, price, *cash)
    with blaming(file, "estimation"):
        found += correlations(series, currencies.pairs_across(inputs.config, series), inputs.config.cross_pairs)
    config = _filled_in(inputs, found)
    past = home.months.yearly_figures(config) if config.simulation.measure == "real_world" else {}
    findings = [finding for history in used for finding in history.findings]
    if home.yearly:
        past, findings = home.yearly.yearly_figures(past), [*findings, *home.yearly.findings(file)]
    return replace(
        market,
        price_of_risk=_price_of_risk(config.rates, home.histories),
        past=past,
        findings=(*market.findings, *findings, *home.findings),
        estimated_config=config,
        estimates=tuple(
            Estimate(key, estimate.value, estimate.standard_error, given) for key, estimate, given in found
        ),
    )


def _estimator(whole: Market, own: Market, settings: EstimationConfig | None) -> _Estimator:
    """Of one economy. The histories are those of the whole configuration."""
    settings = settings or EstimationConfig()
    named = settings.model_copy(update={"exchange_rates": {}}).histories
    histories = {key: _history(whole, key, name, settings) for key, name in named.items()}
    months = historical_models.MonthlyHistories(histories, own.inputs.date)
    recoveries = {name: _quoted_recovery(own, name) for name in settings.spreads}
    config = own.inputs.config
    yearly = (
        WilkieHistories(config, histories, own.inputs.date) if config.rates and config.rates.model == WILKIE else None
    )
    return _Estimator(config, settings, histories, months, recoveries, yearly)


def _history(market: Market, key: str, name: str, settings: EstimationConfig) -> History:
    """The key that names a history says what it must hold."""
    is_index, is_curve = key.startswith(("assets.", "price_index")), key.endswith("curve")
    history = windowed(market, name, "index" if is_index else "rate", is_curve, settings.years)
    return with_breaks_noted(history) if key == "price_index" else history


def _quoted_recovery(market: Market, name: str) -> float:
    cds = market.tables.get(f"{credit_model_name(name)}.cds")
    if cds is None:
        return BOND_RECOVERY
    own = cds.only(not_filtered_out(cds, market.inputs.config))
    return float(own.column("recovery")[0]) if "recovery" in own.frame and len(own.frame) else CDS_RECOVERY


def _filled_in(inputs: Inputs, found: list[Keyed]) -> Config:
    """Estimates meet the same rules as given numbers: an impossible one is refused under its key."""
    filled = [f"{key}={estimate.value!r}" for key, estimate, given in found if given is None]
    # TOML reads USD.equity without quotes as a table named USD, which an estimate for USD would replace.
    returns = inputs.config.real_world.excess_returns if inputs.config.real_world else {}
    filled += [f"real_world.excess_returns.{name}={value!r}" for name, value in returns.items() if economy_of(name)]
    source = f"{inputs.config_file.source} with its estimates"
    config = parse_config(inputs.config_file.content, source, inputs.date, [*inputs.overrides, *filled])
    with blaming(source, ""):
        cross_correlations_hold(config, estimated=True)
    return config


def _price_of_risk(rates: RatesConfig | None, histories: dict[str, History]) -> dict[str, Any] | None:
    if rates and rates.model == "ahmad_wilmott" and {"short_rate", "yield_curve"} <= set(histories):
        return historical_models.price_of_risk(histories["short_rate"], histories["yield_curve"], rates.parameters)
    return None
