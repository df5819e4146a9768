"""What a product's keys mean for its policy file: the defaults of columns, and names that cannot be columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.products.settings import ProductSettings
from scenarium.data_contracts.tables.schemas import Column, Schema, Unmodelled

_NOT_OF_CONTRACTS = ("kind", "policies", "holdings", "grouping", "sensitivities", "own_assets")


def with_keys_of(settings: ProductSettings, schema: Schema) -> Schema:
    fixed = (
        _fixed(key)
        for key in _keys(type(settings))
        if key not in schema.columns and not any(re.search(each.pattern, key) for each in schema.unmodelled)
    )
    optional = tuple(_with_default(column, settings) for column in schema.optional)
    return replace(schema, optional=optional, fixed=tuple(fixed))


def _with_default(column: Column, settings: ProductSettings) -> Column:
    """A key is for one policy, and so stands for no amount of a whole row."""
    key = getattr(settings, column.name, None)
    is_alike = column.kind != "amount" or column.name == "regular_premium"
    return replace(column, default=key) if is_alike and isinstance(key, int | float) else column


def _keys(section: type[Section], prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        if name not in (TableSource.model_fields if prefix else _NOT_OF_CONTRACTS):
            yield prefix + name
            for inner in _sections_in(field.annotation):
                yield from _keys(inner, f"{prefix}{name}.")


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for part in get_args(annotation):
        yield from _sections_in(part)


def _fixed(key: str) -> Unmodelled:
    """A key of a table is also known by its last part, unless that is a common word such as rate."""
    table, _, last = key.rpartition(".")
    names = {key, last} if "_" in last and last != "per_year" and table.count(".") == 0 else {key}
    remedy = (
        f"{key} is a key of the product, and cannot vary by row. Give it there and remove the column, with one "
        "product and file for each value."
    )
    return Unmodelled(f"^({'|'.join(re.sub('[._]', ' ?', name) for name in sorted(names))})$", remedy)
