"""What a stress's name stands for, in the keys that users' own stresses have."""

import datetime as dt
from dataclasses import dataclass

from scenarium.data_contracts.checks.spared_assets import asset_classes
from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.stresses import (
    CURRENCY_MOVES,
    SPREAD_UP,
    STANDARD,
    Hold,
    StressConfig,
    StressesConfig,
)
from scenarium.models.curves.solvency2_2027 import APPLIES_FROM
from scenarium.models.errors import ModelError
from scenarium.tasks.curves.methods import method_on

# Delegated Regulation (EU) 2015/35, Articles 169, 172 and 174.
_TYPE_1, _TYPE_2, _PROPERTY = 0.39, 0.49, 0.25
_WIDEST_ADJUSTMENT_2015 = 0.10
# Article 188; and, against the euro, Implementing Regulation (EU) 2015/2017 as it was adopted.
_CURRENCY, _PEGGED_TO_THE_EURO = 0.25, {"DKK": 0.0039, "BGN": 0.0181, "XOF": 0.0218, "XAF": 0.0196, "KMF": 0.02}


@dataclass(frozen=True)
class Stress:
    name: str
    changes: StressConfig
    hold: Hold
    rules: int

    def __str__(self) -> str:
        changes, parts = self.changes, []
        if changes.curve:
            parts.append(f"the standard formula's {changes.curve.replace('_', ' ')}, under the rules of {self.rules}")
        if changes.spreads:
            parts.append("the standard formula's loss on bonds, under the rules of 2015")
        listed = changes.model_dump(exclude_defaults=True, exclude={"curve", "spreads", "hold"}, warnings=False)
        for key, value in listed.items():
            parts.append(f"{key.replace('_', ' ')}: {_shown(value)}")
        parts += (
            [f"{'the other ' * bool(changes.volatility_shift or changes.parameters)}{self.hold} are held"]
            if changes.moves_models
            else []
        )
        text = "; ".join(parts) or "nothing is changed"
        return f"{text[0].upper()}{text[1:]}."


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{_shown(key)} {_shown(item)}" for key, item in value.items())
    if isinstance(value, tuple) and all(isinstance(item, str) for item in value):
        return ", ".join(value)
    if isinstance(value, bool):
        return "EIOPA's" if value else "none"
    return f"{value:g}" if isinstance(value, float) else str(value)


def rules_on(date: dt.date, config: Config) -> int:
    reviewed = date >= APPLIES_FROM or method_on(date, config.curve) == "solvency2_2027"
    return (config.stresses and config.stresses.rules) or (2027 if reviewed else 2015)


def define(name: str, config: Config, date: dt.date) -> Stress:
    """A standard name is known whether or not the configuration lists it."""
    settings, rules = config.stresses or StressesConfig(), rules_on(date, config)
    of_currencies = [f"{move}_{code}" for code in config.economies for move in CURRENCY_MOVES]
    if one_of(name, [*STANDARD, *of_currencies, *settings.own], "stress") in settings.own:
        return Stress(name, settings.own[name], settings.own[name].hold or settings.hold, rules)
    changes: dict[str, object] = {"volatility_adjustment": False} if name.endswith("no_va") else {}
    if name in of_currencies:
        move, _, code = name.rpartition("_")
        changes["exchange_rate_shock"] = {code: currency_move(move, code, config)}
    elif name.startswith("rates_"):
        changes["curve"] = name.removesuffix("_no_va")
    elif name == SPREAD_UP:
        if not any(economy.credit for economy in (config, *config.economies.values())):
            raise ModelError(f"{name} has no credit model to shock.", "Add a section [credit.NAME].", "standard")
        changes["spreads"] = name
    elif name.endswith("_down"):
        changes["initial_shock"] = falls(name, config, rules)
        if not changes["initial_shock"]:
            key = "equity_type_1" if name == "equity_down" else "properties"
            raise ModelError(f"{name} has no asset to lower.", "List the assets under this key.", key)
    return Stress(name, StressConfig.model_validate(changes), settings.hold, rules)


def currency_move(move: str, code: str, config: Config) -> float:
    against_the_euro = {config.currency: code, code: config.currency}.get("EUR", "")
    usual = _PEGGED_TO_THE_EURO.get(against_the_euro, _CURRENCY)
    size = config.stresses.currency_shocks.get(code, usual) if config.stresses else usual
    return size if move == "currency_up" else -size


def falls(name: str, config: Config, rules: int) -> dict[str, float]:
    settings, classes = config.stresses or StressesConfig(), asset_classes(config)
    if name == "property_down":
        return dict.fromkeys(classes["properties"], -_PROPERTY)
    adjustment = settings.symmetric_adjustment or 0.0
    if rules == 2015 and abs(adjustment) > _WIDEST_ADJUSTMENT_2015:
        raise ModelError("Before 2027 the adjustment lies within 10 %.", "Correct it.", "symmetric_adjustment")
    first = dict.fromkeys(classes["equity_type_1"], -_TYPE_1 - adjustment)
    return first | dict.fromkeys(settings.equity_type_2, -_TYPE_2 - adjustment)
