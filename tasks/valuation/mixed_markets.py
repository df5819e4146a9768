"""The markets between two runs: the first one's, with some parts taken from the second."""

from collections.abc import Collection, Iterator
from copy import deepcopy
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from scenarium.data_contracts.config.credit import CREDIT
from scenarium.data_contracts.config.economy import EXCHANGE_RATE
from scenarium.data_contracts.config.loading import validated
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.runs.records import flattened
from scenarium.models.currency.names import ECONOMIES
from scenarium.models.curves.curve import PUBLISHED_MATURITIES
from scenarium.tasks.curves.adjusting import with_adjustment
from scenarium.tasks.curves.stages import own_curve
from scenarium.tasks.ingestion.checking import read_input

CURVE, ADJUSTMENT, ASSETS, CORRELATIONS = "curve", "volatility adjustment", "assets' volatility", "correlations"
RATES, INFLATION, SPREADS, EXCHANGE_RATES = "rates volatility", "inflation", "spreads", "exchange rates"
OTHERS = "other settings"
MARKET_STEPS = (CURVE, ADJUSTMENT, RATES, ASSETS, INFLATION, SPREADS, EXCHANGE_RATES, CORRELATIONS, OTHERS)
SAMPLING_KEYS = ("scenarios", "seed", "sampling", "pool", "balance_on", "sobol_order", "adjustment", "dtype")
# They change no value once the estimates are filled in.
_IDLE = ("name", "stresses", "checks", "histories", "schedule", "sources")

_Path = tuple[str, ...]
_Raw = dict[str, Any]


class MixedMarkets:
    """A model that only one of the runs has belongs to the other settings."""

    def __init__(self, first: Market, second: Market) -> None:
        self.first, self.second = first, second
        self._raw = _raw(first.config), _raw(second.config)
        common = [code for code in first.config.economies if code in second.config.economies]
        self._economies = {(): (first, second)} | {(ECONOMIES, c): (first.abroad(c), second.abroad(c)) for c in common}
        curves = {path: [_curve_parts(market) for market in both] for path, both in self._economies.items()}
        self._old_adjustments = {path: old[1] for path, (old, new) in curves.items() if old[1] != new[1]}
        self._same_curves = all(np.array_equal(old[0], new[0]) for old, new in curves.values())

    def after(self, steps: Collection[str]) -> Market:
        """Raises InputError where the two runs' parts do not fit together."""
        (raw, new), taken = deepcopy(self._raw), list(self._sections(steps))
        if OTHERS in steps:
            kept = {key: value for key, value in raw.get("simulation", {}).items() if key in SAMPLING_KEYS}
            own = {key: value for key, value in new.get("simulation", {}).items() if key not in SAMPLING_KEYS}
            return self._market(new | {"simulation": own | kept}, [("",)])
        for *path, key in taken:
            section, income = deepcopy(_at(new, (*path, key))), _at(raw, (*path, key)).get("dividend_yield", 0.0)
            _at(raw, path)[key] = section | ({"dividend_yield": income} if path[-1:] == ["assets"] else {})
        if CORRELATIONS in steps:
            raw |= {
                "correlations": new.get("correlations", {}),
                "repair_correlations": self.second.config.repair_correlations,
            }
        is_between = ("curve",) in taken and ADJUSTMENT not in steps
        for economy, adjustment in self._old_adjustments.items() if is_between else ():
            _at(raw, economy)["curve"]["volatility_adjustment"] = adjustment
        market = self._market(raw, taken)
        return _with_curves_read_again(market, self._old_adjustments) if is_between else market

    def _sections(self, steps: Collection[str]) -> Iterator[_Path]:
        """Those that these steps take from the second run."""
        for path, (first, second) in self._economies.items():
            old, new = first.config, second.config
            if ADJUSTMENT in steps or (CURVE in steps and not self._same_curves):
                yield *path, "curve"
            driven = [name for name in old.drivers if name in old.assets and name in new.assets and name in new.drivers]
            by_step: dict[str, list[_Path]] = {
                RATES: [("rates",)],
                ASSETS: [("assets", name) for name in driven],
                INFLATION: [("inflation",)] * bool(old.inflation and new.inflation),
                SPREADS: [(CREDIT, name) for name in old.credit if name in new.credit],
                EXCHANGE_RATES: [(EXCHANGE_RATE,)] * bool(path),
            }
            yield from ((*path, *section) for step in steps for section in by_step.get(step, ()))

    def _market(self, raw: _Raw, taken: list[_Path]) -> Market:
        """Each table, and each file, comes from the run that gave its section. An empty name stands for all."""
        sections, has_new_curve = [".".join(path) for path in taken], ("curve",) in taken or ("",) in taken

        def owner(role: str) -> Market:
            is_taken = any(not each or role == each or role.startswith((f"{each}.", f"{each}+")) for each in sections)
            is_new = is_taken or (has_new_curve and self._is_same_file(role))
            return self.second if is_new and not role.startswith("simulation.") else self.first

        dated = self.second if has_new_curve else self.first
        config = validated(Config, raw, dated.inputs.config_file.source)
        roles = {*self.first.inputs.files, *self.second.inputs.files}
        files = {role: owner(role).inputs.files[role] for role in roles if role in owner(role).inputs.files}
        tables = {role: owner(role).tables[role] for role in config.tables}
        return Market(replace(dated.inputs, config=config, files=files), tables, ())

    def _is_same_file(self, role: str) -> bool:
        """Option prices become volatilities on a curve. Where the prices are the same, that change is the curve's."""
        old, new = self.first, self.second
        if not (role.endswith(".options") and role in old.tables and role in new.tables):
            return False
        path = tuple(role.split(".")[:-1])
        same_bytes = old.inputs.files[role].content == new.inputs.files[role].content
        same_keys = _at(self._raw[0], path) == _at(self._raw[1], path)
        return same_bytes and same_keys and old.tables[role].quoted_on == new.tables[role].quoted_on


def differences(before: Market, after: Market) -> list[str]:
    """The tables and the settings that differ."""
    old, new = (dict(flattened(market.config.settings())) for market in (before, after))
    tables = [
        role
        for role in before.tables | after.tables
        if not (
            role in before.tables
            and role in after.tables
            and before.tables[role].frame.equals(after.tables[role].frame)
        )
    ]
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    curves = [own_curve(market).curve.zero_rate(PUBLISHED_MATURITIES) for market in (before, after)]
    return list(dict.fromkeys([*["curve"] * (not keys and not np.array_equal(curves[0], curves[1])), *tables, *keys]))


def _raw(config: Config) -> _Raw:
    raw = config.model_dump(exclude_unset=True, exclude=set(_IDLE), warnings=False)
    for economy in (raw, *raw.get(ECONOMIES, {}).values()):
        economy["estimation"] = None
    return raw | {"name": "between"}


def _at(raw: _Raw, path: Collection[str]) -> Any:
    return reduce(getitem, path, raw)


def _curve_parts(market: Market) -> tuple[np.ndarray, float]:
    """The basic zero rates, and the size of the volatility adjustment."""
    curve = own_curve(market)
    basic = with_adjustment(market, curve, False).curve
    return basic.zero_rate(PUBLISHED_MATURITIES), float(curve.parameters.get("volatility_adjustment", 0.0))


def _with_curves_read_again(market: Market, economies: Collection[_Path]) -> Market:
    """EIOPA's workbook has one sheet with its adjustment and one without."""
    tables = dict(market.tables)
    for path in economies:
        inputs = market.inputs.abroad(path[1]) if path else market.inputs
        if "curve" in inputs.config.tables:
            tables[".".join((*path, "curve"))] = read_input(inputs, "curve", inputs.files["curve"], inputs.date)
    return replace(market, tables=tables)
