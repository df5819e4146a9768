"""The tables as they were read, laid out for a terminal."""

import shutil
from collections.abc import Iterator, Sequence
from typing import Any

from scenarium.cli.layout import GAP, fitted, side_by_side, wrapped
from scenarium.cli.terminal import printable, say

_NARROWEST, _WIDEST = 60, 120
_INDENT = "  "


def print_tables(tables: Sequence[dict[str, Any]]) -> None:
    from scenarium.data_contracts.tables.description import UNITS_SHOWN

    width = min(max(shutil.get_terminal_size().columns, _NARROWEST), _WIDEST)
    if tables:
        say(*wrapped(UNITS_SHOWN, width), "")
    for table in tables:
        say(*_lines(table, width), "")


def _lines(table: dict[str, Any], width: int) -> Iterator[str]:
    yield from wrapped(f"{table['role']}: {table['file']}", width, later=2 * _INDENT)
    dated = f", as of {table['quoted_on']}" if table["quoted_on"] else ""
    size = f"{table['rows']:,} row{'' if table['rows'] == 1 else 's'}{dated}."
    yield from wrapped(f"{size} {table['layout']}", width, _INDENT, _INDENT)
    for each in table["left_out"]:
        yield from wrapped(f"Left out: {each['where']}. {each['reason']}", width, _INDENT, 2 * _INDENT)
    columns = [[column[key] for key in ("name", "origin", "unit", "range")] for column in table["columns"]]
    yield from _grid([["column", "read from", "unit in the file", "range"], *columns], width)
    if table["first_rows"]:
        yield from _grid([["first rows", *(column[0] for column in columns)], *table["first_rows"]], width)


def _grid(rows: Sequence[Sequence[str]], width: int) -> Iterator[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = fitted(list(zip(*cells, strict=True)), width - GAP * len(cells[0]))
    yield ""
    for line in side_by_side([cells[0], ["-" * each for each in widths], *cells[1:]], widths):
        yield " " * GAP + line
