"""A table as it was understood, for `check --show` and the reports."""

import datetime as dt
import math
from typing import Any

import numpy as np

from scenarium.data_contracts.tables.records import listed
from scenarium.data_contracts.tables.schemas import OPTIONS, Column
from scenarium.data_contracts.tables.table import AT_THE_MONEY, Table
from scenarium.models.numerics import Mask

UNITS_SHOWN = (
    "Ranges and first rows are in years and decimals (0.01 is 1 %), whatever the unit in the file. "
    "Rows may have been sorted; each comes with its place in the file."
)
_FIRST_ROWS, _LABELS_SHOWN = 5, 24


def describe(table: Table) -> dict[str, Any]:
    """`totals` are the control totals of a table of amounts, as read."""
    provenance, columns = table.provenance, [table.schema.columns[name] for name in table.frame]
    return {
        "role": table.role,
        "file": table.file,
        "layout": provenance.layout,
        "rows": len(table.frame),
        "quoted_on": table.quoted_on and table.quoted_on.isoformat(),
        "currency": provenance.currency,
        "columns": [_column(table, column) for column in columns],
        "first_rows": [
            [table.places[row], *(_shown(table, c, table.frame[c.name].iat[row]) for c in columns)]
            for row in range(min(len(table.frame), _FIRST_ROWS))
        ],
        "left_out": left_out(table),
        "totals": amount_sums(table),
    }


def left_out(table: Table) -> list[dict[str, str]]:
    return [{"where": where, "reason": reason} for where, reason in table.provenance.left_out]


def amount_sums(table: Table, rows: Mask | None = None) -> dict[str, float]:
    amounts = (name for name in table.frame if table.schema.columns[name].kind == "amount")
    return {name: float((table.frame[name] if rows is None else table.frame[name][rows]).sum()) for name in amounts}


def _column(table: Table, column: Column) -> dict[str, str]:
    values = table.frame[column.name].to_numpy()
    known = values[table.frame[column.name].notna().to_numpy() & (values != AT_THE_MONEY)]
    if column.kind == "label":
        span = listed(list(dict.fromkeys(known)), _LABELS_SHOWN)
    elif column.kind in ("sex", "kind"):
        counts = zip(*np.unique(known, return_counts=True), strict=True)
        span = ", ".join(f"{count:,} {_shown(table, column, code)}" for code, count in counts)
    else:
        ends = (known.min(), known.max()) if len(known) else ()
        span = " to ".join(dict.fromkeys(_shown(table, column, end) for end in ends))
        span = ", ".join(filter(None, ("ATM" * bool((values == AT_THE_MONEY).any()), span)))
    units = (table.provenance.units.get(column.name), table.provenance.currency if column.kind == "amount" else None)
    return {
        "name": column.title or column.name,
        "origin": table.provenance.origins.get(column.name, ""),
        "unit": " ".join(filter(None, units)) if column.name != "count" else "",
        "range": span,
    }


def _shown(table: Table, column: Column, value: float | str) -> str:
    if isinstance(value, str):
        return value
    if math.isnan(value) or value == AT_THE_MONEY:
        return "ATM" if value == AT_THE_MONEY else ""
    if column.kind == "date":
        return dt.date.fromordinal(int(value)).isoformat()
    if column.kind == "sex":
        return "F" if value else "M"
    if column.kind == "kind":
        return (("put", "call") if table.schema is OPTIONS else ("floor", "cap"))[int(value > 0)]
    # Six digits would give a million survivors, or an index's level, an exponent.
    in_full = (column.kind == "amount" or abs(value) >= 1e4) and abs(value) < 1e18
    return f"{value:z,.2f}".removesuffix(".00") if in_full else f"{value:z.6g}"
