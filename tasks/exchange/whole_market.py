"""A configuration's market under a stress, as it bears on each economy of a set made elsewhere."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

from scenarium.data_contracts.config.foreign_keys import from_abroad, speaking_of
from scenarium.data_contracts.config.foreign_rules import cross_pairs
from scenarium.data_contracts.currency_quotes import quoted_spot
from scenarium.data_contracts.findings import Finding, blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.credit.outside import credit_in
from scenarium.models.currency.names import foreign_name, section_of
from scenarium.models.currency.outside_rate import QuotedRate
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.correlation import RATES, Pairs
from scenarium.models.validation.outside import Expectations
from scenarium.tasks.calibration.market_quotes import MarketQuotes
from scenarium.tasks.exchange.expectations import asset_names, expectations, quoted_bonds
from scenarium.tasks.stressing.currencies import part_of
from scenarium.tasks.stressing.definitions import Stress, define
from scenarium.tasks.stressing.shocked_curves import curve_under


@dataclass(frozen=True, eq=False)
class WholeMarket:
    """A code is empty for the configuration's home economy."""

    market: Market
    base: ValuationCurve
    stress_name: str | None

    @property
    def file(self) -> str:
        return self.market.inputs.config_file.source

    @cached_property
    def _stress(self) -> Stress | None:
        with blaming(self.file, "stresses"):
            return define(self.stress_name, self.market.config, self.market.inputs.date) if self.stress_name else None

    def expected(self, code: str, first: Scenarios, findings: list[Finding]) -> Expectations:
        market, base = (self.market.abroad(code), self.base.abroad[code]) if code else (self.market, self.base)
        stress, own = self._stress and part_of(self._stress, self.market.config, code or None), list[Finding]()
        with speaking_of(code, self.file) if code else nullcontext():
            expected = expectations(market, base, stress, first.layout, own)
            risks = credit_in(first, quoted_bonds(market, base, stress))
        findings += from_abroad(code, own, self.file) if code else own
        fits_quotes = not (self._stress and self._stress.changes.moves_models)
        return replace(expected, risks=risks, fits_quotes=fits_quotes)

    def missing(self, code: str, layout: Layout) -> list[str]:
        """What that foreign economy has and the set lacks: assets, the curve, or the price index."""
        config = self.market.config.abroad(code)
        assets = [name for name in config.assets if name not in asset_names(config, layout)]
        lacks_index = config.inflation is not None and not layout.has_inflation
        return [*assets, *["zero_coupon_price"] * (not len(layout.maturities)), *["cpi"] * lacks_index]

    def rate(self, code: str) -> QuotedRate:
        home = curve_under(self.stress_name, self.market, self.base).curve
        foreign = curve_under(self.stress_name, self.market, self.base.abroad[code], code).curve
        with blaming(self.file, f"{section_of(code)}.exchange_rate"):
            options = MarketQuotes(self.market).currency(code, home, foreign)
        spot, settings = quoted_spot(self.market, code), self.market.config.economies[code].exchange_rate
        return QuotedRate(1 / spot if settings.is_inverted(code) else spot, home, options)

    def correlations(self, layouts: Mapping[str, Layout]) -> Pairs:
        """Across economies, by the set's names. Rates have no target where their factors are named one by one."""
        whole, known = self.market.config, dict[str, tuple[str, str]]()
        given = {frozenset(pair): value for pair, value in cross_pairs(whole).items()}
        given |= (
            {frozenset(k.split("/")): v for k, v in self._stress.changes.correlations.items()} if self._stress else {}
        )
        for code, layout in layouts.items():
            config, prefix = (whole.abroad(code), foreign_name(code, "")) if code else (whole, "")
            names = asset_names(config, layout)
            names = {
                name: found
                for name, found in names.items()
                if name in config.drivers and config.assets[name].earns_cash
            }
            if not any(name.startswith(f"{prefix}{RATES}.") for pair in given for name in pair):
                names[RATES] = RATES
            known |= {prefix + name: (prefix + found, code) for name, found in names.items()}
            known |= {code: (code, f"{code} link")} if code else {}
        return {
            (known[a][0], known[b][0]): given.get(frozenset((a, b)), 0.0)
            for a, b in permutations(known, 2)
            if known[a][1] != known[b][1]
        }
