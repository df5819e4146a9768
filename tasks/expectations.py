"""What a configuration's market says that a set made elsewhere should show."""

from dataclasses import replace

from scenarium.data_contracts.findings import Finding, blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.market_quotes import MarketQuotes
from scenarium.data_contracts.quotes import real_curve
from scenarium.data_contracts.tables.cells import tidy
from scenarium.models.curves import Curve
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.simulation.correlation import RATES
from scenarium.models.simulation.scenarios import Layout
from scenarium.models.validation.outside import Expectations


def _caseless(name: str) -> str:
    """Through capitals, as Prophet's layout writes a name: ß comes back from there as ss."""
    return tidy(name.upper().lower())


def expectations(market: Market, curve: Curve, layout: Layout, findings: list[Finding]) -> Expectations:
    """An asset of the configuration is the set's of the same name, in any case."""
    config, source, quotes = market.config, MarketQuotes(market), dict[str, Quotes]()
    theirs = {_caseless(name): name for name in layout.assets}
    names = {
        name: name if name in layout.assets else theirs[_caseless(name)]
        for name in config.assets
        if _caseless(name) in theirs
    }
    real = real_curve(market.tables["inflation.swaps"], curve) if "inflation.swaps" in market.tables else None
    with blaming(market.inputs.config_file.source, ""):
        for found in (source.rates(curve), source.inflation(curve, real) if real and layout.has_inflation else None):
            quotes |= {} if found is None else {found.kind.capitalize(): found}
        for name in names:
            if (options := source.asset(name, curve)[1]) is not None:
                quotes[f"Options on {name}"] = replace(options, asset=names[name])
    if absent := [name for name in config.assets if name not in names]:
        cause = f"The set has no asset named {', '.join(absent)}: their quotes and correlations are not tested."
        findings.append(Finding(market.inputs.config_file.source, "assets", cause, "", "warning"))
    known = {RATES: RATES} | {name: found for name, found in names.items() if name in config.drivers}
    given = {frozenset(pair): value for pair, value in config.pairs.items()}
    pairs = {(known[a], known[b]): given.get(frozenset((a, b)), 0.0) for a in known for b in known if a != b}
    pairs = {pair: value for pair, value in pairs.items() if not (config.names_factors and RATES in pair)}
    return Expectations(config.validation.thresholds, curve, real, tuple(quotes.items()), pairs)
