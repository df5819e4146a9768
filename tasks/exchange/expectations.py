"""What a configuration's market says that a set made elsewhere should show."""

from dataclasses import replace
from typing import Any

import numpy as np

from scenarium.data_contracts.cells import tidy
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding, blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.option_quotes import real_curve
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.assets import ASSET_MODELS
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.heston import Heston
from scenarium.models.credit.claims import CREDIT
from scenarium.models.credit.outside import QuotedBonds
from scenarium.models.credit.risk import FIT_LIMITS_BP
from scenarium.models.curves import Curve, LogLinear
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.scenario_set.scenarios import Grid, Layout
from scenarium.models.simulation.correlation import RATES
from scenarium.models.simulation.economy import Asset
from scenarium.models.validation.asset_screens import Expected
from scenarium.models.validation.outside import Expectations
from scenarium.models.validation.screens import exact_income, expected_variance
from scenarium.tasks.calibration.market_quotes import MarketQuotes
from scenarium.tasks.stressing.credit import stressed_quotes
from scenarium.tasks.stressing.definitions import Stress
from scenarium.tasks.stressing.shocked_curves import stressed_curve

# Another generator's yields may be random, or compounded otherwise.
_YIELD_ROOM, _YIELD_SHARE = 0.002, 0.2


def _caseless(name: str) -> str:
    """Through capitals, as Prophet's layout writes a name: ß comes back from there as ss."""
    return tidy(name.upper().lower())


def asset_names(config: Config, layout: Layout) -> dict[str, str]:
    """The set's name for each of the configuration's assets that it has. A reader may take the currency off its end."""
    theirs = {_caseless(name + end): name for end in (f"_{config.currency}", "") for name in layout.assets}
    return {
        name: name if name in layout.assets else theirs[_caseless(name)]
        for name in config.assets
        if _caseless(name) in theirs
    }


def _curve(market: Market, base: ValuationCurve, stress: Stress | None) -> Curve:
    with blaming(market.inputs.config_file.source, "stresses"):
        return (stressed_curve(market, base, stress) if stress else base).curve


def expectations(
    market: Market, base: ValuationCurve, stress: Stress | None, layout: Layout, findings: list[Finding]
) -> Expectations:
    """An asset of the configuration is the set's of the same name, in any case. All is of one economy."""
    config, source, quotes = market.config, MarketQuotes(market), dict[str, Quotes]()
    curve, names = _curve(market, base, stress), asset_names(config, layout)
    real = real_curve(market.tables["inflation.swaps"], curve) if "inflation.swaps" in market.tables else None
    with blaming(market.inputs.config_file.source, ""):
        for found in (source.rates(curve), source.inflation(curve, real) if real and layout.has_inflation else None):
            quotes |= {} if found is None else {found.kind.capitalize(): found}
        for name in names:
            if (options := source.asset(name, base.curve)[1]) is not None:
                quotes[f"Options on {name}"] = replace(options, asset=names[name], curve=curve)
    if absent := [name for name in config.assets if name not in names]:
        cause = f"The set has no asset named {', '.join(absent)}: their quotes and correlations are not tested."
        findings.append(Finding(market.inputs.config_file.source, "assets", cause, "", "warning"))
    # A return that reverts to its own mean shows a share of its driver's correlation that only its parameters give.
    driven = [name for name in names if name in config.drivers and config.assets[name].earns_cash]
    known = {RATES: RATES} | {name: names[name] for name in driven}
    given = {frozenset(pair): value for pair, value in config.pairs.items()}
    pairs = {(known[a], known[b]): given.get(frozenset((a, b)), 0.0) for a in known for b in known if a != b}
    pairs = {pair: value for pair, value in pairs.items() if not (config.names_factors and RATES in pair)}
    incomes = {found: _income(market, name, base.curve, layout) for name, found in names.items()}
    variances = {found: _variance(config, name, layout, stress) for name, found in names.items()}
    return Expectations(
        config.validation.thresholds,
        curve,
        real,
        tuple(quotes.items()),
        pairs,
        {name: income for name, income in incomes.items() if income},
        {name: variance for name, variance in variances.items() if variance},
        fits_quotes=not (stress and stress.changes.moves_models),
    )


def quoted_bonds(market: Market, base: ValuationCurve, stress: Stress | None) -> dict[str, QuotedBonds]:
    """By the path of each credit model's group."""
    found, config, source = {}, market.config, MarketQuotes(market)
    with blaming(market.inputs.config_file.source, ""):
        for name, settings in config.credit.items():
            quotes = stressed_quotes(market, base, stress, name, []) if stress else source.credit(name, base)
            if bonds := quotes.bonds:
                keys = zip(bonds.rating, bonds.maturity.tolist(), strict=True)
                limit = config.validation.spread_fit_bp or FIT_LIMITS_BP[settings.switches.get("fit", "exact")]
                found[f"{CREDIT}/{name}"] = QuotedBonds(
                    dict(zip(keys, bonds.price.tolist(), strict=True)), limit, settings.switches.get("fit") == "premium"
                )
    return found


def _income(market: Market, name: str, curve: Curve, layout: Layout) -> Expected | None:
    """Only where the configuration states one, and its model keeps to it."""
    settings, options = market.config.assets[name], market.tables.get(f"assets.{name}.options")
    is_stated = "dividend_yield" in settings.model_fields_set or (options is not None and "forward" in options.frame)
    if len(layout.times) < 2 or not is_stated or not ASSET_MODELS[settings.model].has_deflator:
        return None
    exact = exact_income(MarketQuotes(market).asset(name, curve)[0], layout.times)
    return replace(exact, tolerance=_YIELD_ROOM + _YIELD_SHARE * np.abs(exact.law.mean))


def _variance(config: Config, name: str, layout: Layout, stress: Stress | None) -> Expected | None:
    """Only where the configuration gives the whole model, and the stress leaves it alone."""
    settings = config.assets[name]
    family, values = ASSET_MODELS[settings.model], settings.parameters
    is_moved = stress is not None and name in (*stress.changes.volatility_shift, *stress.changes.parameters)
    is_given = all(isinstance(values.get(parameter.name), int | float) for parameter in family.parameters)
    if len(layout.times) < 2 or is_moved or not is_given:
        return None
    if settings.long_term_volatility or not issubclass(family, BlackScholes | Heston):
        return None
    fields: dict[str, Any] = {
        **values,
        **({"scheme": settings.switches["scheme"]} if issubclass(family, Heston) else {}),
    }
    asset, grid = Asset(family(**fields), LogLinear.flat(0.0)), Grid(int(np.ceil(layout.times[-1])), 12)
    is_real_world = config.simulation.measure == "real_world"
    return expected_variance(asset, layout.times, grid, config.validation.volatility_bias, is_real_world)
