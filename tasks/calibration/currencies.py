"""The [economies.CODE] sections: each calibrated as if it were alone, and then joined to the home economy."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from scenarium.data_contracts.config.foreign_rules import cross_pairs, require_rates_pairs
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.currency_quotes import quoted_spot
from scenarium.data_contracts.findings import Finding
from scenarium.models.currency.correlations import joined
from scenarium.models.currency.exchange_rates import EXCHANGE_RATE_MODELS, LogNormalRate
from scenarium.models.currency.fit import CurrencyTrials, fit_exchange_rate
from scenarium.models.currency.names import section_of
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.assets import CalibratedAsset, with_any_target
from scenarium.tasks.calibration.market_quotes import MarketQuotes
from scenarium.tasks.calibration.premia import currency_premium
from scenarium.tasks.calibration.result import Calibration

_MISSED_POINTS = 0.001


@dataclass(frozen=True, eq=False)
class CalibratedCurrency:
    risk: ForeignEconomy
    rate: CalibratedAsset
    findings: list[Finding]


def foreign_economies(economy: Economy) -> dict[str, ForeignEconomy]:
    return {risk.code: risk for risk in economy.other_risks if isinstance(risk, ForeignEconomy)}


def all_correlations(home: Calibration, abroad: Mapping[str, Calibration]) -> Correlations:
    require_rates_pairs(home.config)
    own = {code: each.economy.correlations for code, each in abroad.items()}
    return joined(home.economy.correlations, own, cross_pairs(home.config))


def trials_of(calibration: Calibration, code: str) -> CurrencyTrials:
    economy, steps = calibration.economy, calibration.config.simulation.steps_per_year
    return CurrencyTrials.of(economy.correlations, code, economy.rates, calibration.abroad[code].economy.rates, steps)


def calibrate_currency(code: str, calibration: Calibration, source: MarketQuotes) -> CalibratedCurrency:
    """`calibration` holds the foreign economies alone, and the correlations of all."""
    config, home, own = calibration.config, calibration.economy, calibration.abroad[code]
    settings, trials, curve = (
        config.economies[code].exchange_rate,
        trials_of(calibration, code),
        own.economy.rates.curve,
    )
    options = source.currency(code, home.rates.curve, curve)
    fit = fit_exchange_rate(EXCHANGE_RATE_MODELS[settings.model], trials, options, settings.search, settings.switches)
    rate = with_any_target(code, settings, fit, curve, trials, config.simulation.years)
    quoted, file = quoted_spot(calibration.market, code), calibration.market.inputs.config_file.source
    spot = 1 / quoted if settings.is_inverted(code) else quoted
    risk = ForeignEconomy(code, own.economy, rate.asset, spot, home.correlations, None, own.pricings, own.targets)
    premia, findings = currency_premium(config, code, risk.foreign_cash(home), file)
    return CalibratedCurrency(replace(risk, rate_premia=premia), rate, [*_unreached(code, rate, file), *findings])


def _unreached(code: str, rate: CalibratedAsset, file: str) -> Iterator[Finding]:
    fit, pricing = rate.fit, rate.fit.pricing
    if not (pricing and isinstance(fit.model, LogNormalRate) and fit.model.volatility_times and fit.solution.bounds):
        return
    if len(missed := np.flatnonzero((pricing.quotes.weight > 0) & (np.abs(pricing.errors) > _MISSED_POINTS))):
        maturities = pricing.quotes.payoff_dates()
        listed = ", ".join(f"{pricing.errors[at]:+.2f} points at {maturities[at]:.3g} years" for at in missed)
        cause = f"No volatility of the exchange rate returns every quote; the nearest misses by {listed}."
        remedy = f'The rates and the earlier quotes give too much variance. Check "rates/{code}.rates".'
        yield Finding(file, f"{section_of(code)}.exchange_rate", cause, remedy, "warning", "no_root")


def cautions_between(config: Config, file: str) -> Iterator[Finding]:
    given = {frozenset(pair): value for pair, value in config.cross_pairs.items()}
    moves = [
        f"{'/'.join(pair)} from {before:.3f} to {value:.3f}"
        for pair, value in cross_pairs(config).items()
        if abs(value - (before := given.get(frozenset(pair), 0.0))) > 5e-4
    ]
    if cross_pairs(config) != config.cross_pairs:
        cause = f"The correlations between economies could not hold together, and are moved: {', '.join(moves)}."
        yield Finding(file, "correlations", cause, "", "warning", "repair")
    if unnamed := ["/".join(pair) for pair in combinations(config.economies, 2) if frozenset(pair) not in given]:
        cause = f"The exchange rates are taken as independent in {', '.join(unnamed)}."
        yield Finding(file, "correlations", cause, "Name each pair: it sets the cross rate's volatility.", "warning")
    curves = {config.currency: config.curve} | {code: each.curve for code, each in config.economies.items()}
    if 0 < len(adjusted := [code for code, curve in curves.items() if curve.volatility_adjustment]) < len(curves):
        cause = f"Of the curves, only {' and '.join(adjusted)} has a volatility adjustment, which moves the forwards."
        yield Finding(file, "economies", cause, "Give each economy its own, or none.", "warning")
