"""What belongs to a foreign economy is named `USD.equity`, and its exchange rate `USD`."""

import re
from collections.abc import Collection, Mapping
from typing import TypeVar

ECONOMIES = "economies"
CODE = re.compile("[A-Z]{3}")
_Value = TypeVar("_Value")


def foreign_name(code: str, name: str) -> str:
    return f"{code}.{name}"


def economy_of(name: str) -> str | None:
    """The currency's code in `USD.equity`. No home name has a dot after three capitals."""
    code, dot, _ = name.partition(".")
    return code if dot and CODE.fullmatch(code) else None


def own_name(name: str) -> str:
    """As its own economy knows it."""
    return name.partition(".")[2] if economy_of(name) else name


def within(code: str, named: Mapping[str, _Value]) -> dict[str, _Value]:
    """Those of one economy, by their own names."""
    return {own_name(name): value for name, value in named.items() if economy_of(name) == code}


def at_home(named: Mapping[str, _Value], codes: Collection[str]) -> dict[str, _Value]:
    """Without those of foreign economies, and without these exchange rates."""
    return {name: value for name, value in named.items() if not economy_of(name) and name not in codes}


def section_of(code: str) -> str:
    """In the configuration."""
    return f"{ECONOMIES}.{code}"


def path_of(code: str) -> str:
    """In the store."""
    return f"{ECONOMIES}/{code}"
