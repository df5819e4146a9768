"""The configuration's models, fitted in the order of the cascade.

The rates come first. Each later step takes the calibration so far and returns it with its own models added. For a new
kind of model, fit it in a file of its own, and add a step like `_with_inflation` to those of `calibrate_market`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from scenarium.data_contracts.config.credit import credit_model_name
from scenarium.data_contracts.config.economy import EXCHANGE_RATE
from scenarium.data_contracts.config.foreign_keys import speaking_of
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.calibration.fit import Fit
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.calibration.trials import Trials
from scenarium.models.currency.names import section_of
from scenarium.models.inflation.model import INFLATION
from scenarium.models.model import Model
from scenarium.models.rates.model import RatesModel
from scenarium.models.simulation.correlation import RATES, Correlations, Pairs
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.assets import CalibratedAsset, calibrate_asset, calibrate_fund
from scenarium.tasks.calibration.cautions import correlation_repairs, rates_cautions
from scenarium.tasks.calibration.credit import calibrate_credit, rated_fund
from scenarium.tasks.calibration.currencies import all_correlations, calibrate_currency, cautions_between
from scenarium.tasks.calibration.inflation import calibrate_inflation
from scenarium.tasks.calibration.market_quotes import MarketQuotes
from scenarium.tasks.calibration.premia import risk_premia
from scenarium.tasks.calibration.rates import calibrate_rates
from scenarium.tasks.calibration.result import Calibration


def calibrate_market(
    market: Market,
    valuation_curve: ValuationCurve,
    source: MarketQuotes | None = None,
    base: Calibration | None = None,
    abroad: Mapping[str, Calibration] | None = None,
) -> Calibration:
    """`base` is the calibration that this one is a stress of, and `abroad` its foreign economies under that stress."""
    source = source or MarketQuotes(market)
    calibration = _rates_alone(market, valuation_curve, source, base)
    calibration = replace(calibration, abroad=_each_alone(market, valuation_curve) if abroad is None else abroad)
    for step in (_with_assets, _with_inflation, _with_credit, _with_currencies):
        calibration = step(calibration, source)
    calibration = _with_risk_premia(calibration)
    # The source gathers its notes as the steps ask it for quotes.
    return replace(calibration, notes=(*source.notes, *calibration.notes))


def _rates_alone(
    market: Market, valuation_curve: ValuationCurve, source: MarketQuotes, base: Calibration | None
) -> Calibration:
    """The rates model, and the correlations of all the drivers to come."""
    config, file, curve = market.config, _file(market), valuation_curve.curve
    if config.rates is None:
        raise InputError.at(file, RATES, "This section is missing.", 'Add [rates] with, say, model = "hull_white".')
    with blaming(file, RATES):
        quotes = source.rates(curve)
        fit = calibrate_rates(config.rates, curve, quotes, config, base.fits[RATES] if base else None)
    cautions = rates_cautions(file, fit.model, curve, quotes)
    economy = Economy(fit.model, {}, _correlations(market, fit.model, own_pairs={}))
    notes = (*cautions, *correlation_repairs(file, config))
    return Calibration(market, valuation_curve, {RATES: fit}, economy, notes, targets={})


def _with_assets(calibration: Calibration, source: MarketQuotes) -> Calibration:
    for name in calibration.config.assets:
        with blaming(_file(calibration.market), f"assets.{name}"):
            found = _asset(name, calibration, source)
        economy = replace(calibration.economy, assets={**calibration.economy.assets, name: found.asset})
        targets = {f"Long-term volatility of {name}": found.target} if found.target else {}
        calibration = _extended(calibration, economy, name, found.fit, targets)
    return calibration


def _asset(name: str, calibration: Calibration, source: MarketQuotes) -> CalibratedAsset:
    settings, simulation = calibration.config.assets[name], calibration.config.simulation
    rates, correlations = calibration.economy.rates, calibration.economy.correlations
    if settings.is_fund:
        return calibrate_fund(settings, rates)
    trials = Trials(rates, correlations.with_rates(name), simulation.steps_per_year)
    income, options = source.asset(name, rates.curve)
    return calibrate_asset(name, settings, income, options, trials, simulation.years)


def _with_inflation(calibration: Calibration, source: MarketQuotes) -> Calibration:
    settings, economy = calibration.config.inflation, calibration.economy
    if not (settings and settings.model):
        return calibration
    with blaming(_file(calibration.market), INFLATION):
        found = calibrate_inflation(source, settings, economy.rates, economy.correlations)
    correlations = _correlations(calibration.market, economy.rates, found.own_pairs)
    economy = replace(economy, correlations=correlations, inflation=found.fit.model)
    return _extended(calibration, economy, INFLATION, found.fit, found.repriced, found.findings)


def _with_credit(calibration: Calibration, source: MarketQuotes) -> Calibration:
    config, file = calibration.config, _file(calibration.market)
    for name in config.credit:
        with blaming(file, credit_model_name(name)):
            risk, fit, notes = calibrate_credit(name, source.credit(name, calibration.valuation_curve), calibration)
        economy = replace(calibration.economy, other_risks=(*calibration.economy.other_risks, risk))
        calibration = _extended(calibration, economy, credit_model_name(name), fit, {}, notes)
    for name in (name for name, settings in config.assets.items() if settings.credit):
        with blaming(file, f"assets.{name}"):
            found = calibrate_fund(rated_fund(config.assets[name], calibration.economy), calibration.economy.rates)
        economy = replace(calibration.economy, assets={**calibration.economy.assets, name: found.asset})
        calibration = _extended(calibration, economy, name, found.fit, {})
    return calibration


def _each_alone(market: Market, curves: ValuationCurve) -> dict[str, Calibration]:
    abroad = {}
    for code in market.config.economies:
        with speaking_of(code, _file(market)):
            abroad[code] = calibrate_market(market.abroad(code), curves.abroad[code])
    return abroad


def _with_currencies(calibration: Calibration, source: MarketQuotes) -> Calibration:
    if not calibration.abroad:
        return calibration
    file = _file(calibration.market)
    with blaming(file, "correlations"):
        economy = replace(calibration.economy, correlations=all_correlations(calibration, calibration.abroad))
    notes = (*calibration.notes, *cautions_between(calibration.config, file))
    calibration = replace(calibration, economy=economy, notes=notes)
    for code in calibration.abroad:
        with blaming(file, f"{section_of(code)}.{EXCHANGE_RATE}"):
            found = calibrate_currency(code, calibration, source)
        economy = replace(calibration.economy, other_risks=(*calibration.economy.other_risks, found.risk))
        targets = {f"Long-term volatility of {code}": found.rate.target} if found.rate.target else {}
        calibration = _extended(calibration, economy, code, found.rate.fit, targets, found.findings)
    return calibration


def _with_risk_premia(calibration: Calibration) -> Calibration:
    """Last, because the premia are solved for on the whole economy."""
    file = _file(calibration.market)
    with blaming(file, ""):
        premia, notes = risk_premia(calibration.config, calibration.economy, file)
    return replace(calibration, economy=replace(calibration.economy, premia=premia), notes=(*calibration.notes, *notes))


def _extended(
    calibration: Calibration,
    economy: Economy,
    name: str,
    fit: Fit[Model],
    targets: Mapping[str, Pricing],
    notes: Sequence[Finding] = (),
) -> Calibration:
    """With one more model, which `economy` holds. `targets` are prices that its scenarios must return, unfitted."""
    return replace(
        calibration,
        economy=economy,
        fits={**calibration.fits, name: fit},
        targets={**calibration.targets, **targets},
        notes=(*calibration.notes, *notes),
    )


def _correlations(market: Market, rates: RatesModel, own_pairs: Pairs) -> Correlations:
    """`own_pairs` lie inside a model, so are known only once it is fitted."""
    with blaming(_file(market), "correlations"):
        pairs = {**market.config.pairs, **own_pairs}
        return Correlations.assemble(pairs, rates.driver_correlation, rates.level_weights, market.config.drivers)


def _file(market: Market) -> str:
    return market.inputs.config_file.source
