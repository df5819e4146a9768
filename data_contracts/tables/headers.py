"""What a header cell names, and the unit it states."""

import re
from dataclasses import dataclass
from functools import cache

from scenarium.data_contracts.tables.cells import Cell, Unit, fold, terms_per_year
from scenarium.data_contracts.tables.schemas import GENERIC_VALUE, Schema

VALUE = "value"  # stands for the table's value column where the header does not say which kind it is

_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("%", "pct", "percent", "pourcent", "pourcentage"), "%"),
    **dict.fromkeys(("bp", "bps", "pb", "pbs"), "bp"),
    "decimal": "decimal",
}
_FILLERS = {"in", "en", "atm", "pa"}


@dataclass(frozen=True)
class Header:
    name: str | None = None
    unit: Unit | None = None
    per_year: float = 1.0


def read_header(cell: Cell, schema: Schema) -> Header:
    if not isinstance(cell, str):
        return Header()
    text = re.sub(r"basis points?|points? de base", " bp ", re.sub(r"per cent|pour cent", "%", fold(cell)))
    words = re.findall(r"[a-z0-9]+|%", text)
    unit = next((_UNITS[word] for word in words if word in _UNITS), None)
    words = [word for word in words if word not in _UNITS and word not in _FILLERS]
    names = _names(schema)
    if name := names.get("".join(words)):
        return Header(name, unit)
    if words and (per_year := terms_per_year(words[-1])):
        name = names.get("".join(words[:-1]) or "maturity")
        if name in schema.columns and schema.columns[name].kind == "term":
            return Header(name, unit, per_year)
    return Header(None, unit)


def read_corner(cell: Cell, schema: Schema) -> list[Header]:
    """A grid's corner may name both axes, as in "expiry \\ tenor"."""
    return [read_header(part, schema) for part in re.split(r"[\\/|]| x ", cell)] if isinstance(cell, str) else []


@cache
def _names(schema: Schema) -> dict[str, str]:
    names = {alias.replace(" ", ""): VALUE for alias in GENERIC_VALUE.split(",")}
    for column in schema.columns.values():
        names |= {alias.replace(" ", ""): column.name for alias in column.aliases.split(",") if alias}
    return names | {name.replace("_", ""): name for name in schema.columns}
