"""How the configuration names a factor of the rates model, and a pair of drivers."""

import re
from typing import Any

from pydantic import BeforeValidator

from scenarium.models.currency.names import CODE, economy_of, own_name
from scenarium.models.simulation.correlation import RATES

FACTOR = re.compile(rf"{RATES}\.\d+")


def split_pair(key: str) -> list[str]:
    return [name.strip() for name in key.split("/")]


def pairs_within(code: str, correlations: dict[str, float]) -> dict[str, float]:
    """Those inside one foreign economy, by its own names."""
    return {
        "/".join(map(own_name, split_pair(key))): value
        for key, value in correlations.items()
        if set(map(economy_of, split_pair(key))) == {code}
    }


def joined_names(named: Any, prefix: str = "") -> Any:
    if not isinstance(named, dict):
        return named
    flat: dict[str, Any] = {}
    for name, value in named.items():
        nested = isinstance(value, dict) and (prefix or CODE.fullmatch(name))
        flat |= joined_names(value, f"{prefix}{name}.") if nested else {prefix + name: value}
    return flat


# For a table of numbers by name: TOML reads `USD.equity = 1` without quotes as a table in a table.
FOREIGN_NAMES = BeforeValidator(joined_names)
