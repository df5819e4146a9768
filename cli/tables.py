"""The tables as they were read, laid out for a terminal."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from scenarium.cli.terminal import printable, say

_NARROWEST, _WIDEST = 60, 120
_INDENT = "  "


def print_tables(tables: Sequence[dict[str, Any]]) -> None:
    from scenarium.data_contracts.tables.description import UNITS_SHOWN

    width = min(max(shutil.get_terminal_size().columns, _NARROWEST), _WIDEST)
    if tables:
        say(*_wrapped(UNITS_SHOWN, width), "")
    for table in tables:
        say(*_lines(table, width), "")


def _lines(table: dict[str, Any], width: int) -> Iterator[str]:
    yield from _wrapped(f"{table['role']}: {table['file']}", width, later=2 * _INDENT)
    dated = f", as of {table['quoted_on']}" if table["quoted_on"] else ""
    size = f"{table['rows']:,} row{'' if table['rows'] == 1 else 's'}{dated}."
    yield from _wrapped(f"{size} {table['layout']}", width, _INDENT, _INDENT)
    for each in table["left_out"]:
        yield from _wrapped(f"Left out: {each['where']}. {each['reason']}", width, _INDENT, 2 * _INDENT)
    columns = [[column[key] for key in ("name", "origin", "unit", "range")] for column in table["columns"]]
    yield from _grid([["column", "read from", "unit in the file", "range"], *columns], width)
    if table["first_rows"]:
        yield from _grid([["first rows", *(column[0] for column in columns)], *table["first_rows"]], width)


def _wrapped(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    return textwrap.wrap(printable(text), width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def _grid(rows: Sequence[Sequence[str]], width: int) -> Iterator[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = _fitted(list(zip(*cells, strict=True)), width - len(_INDENT) * len(cells[0]))
    yield ""
    for row in (cells[0], ["-" * each for each in widths], *cells[1:]):
        for parts in zip_longest(*map(_wrapped, row, widths), fillvalue=""):
            yield "".join(_INDENT + part.ljust(each) for part, each in zip(parts, widths, strict=True)).rstrip()


def _fitted(columns: Sequence[Sequence[str]], room: int) -> list[int]:
    """Cells wrap between words while that is enough, so that a number stays whole."""
    widths = [min(max(map(len, column)), room) for column in columns]
    words = [max(len(word) for cell in column for word in cell.split()) for column in columns]
    while sum(widths) > room:
        loose = [number for number, width in enumerate(widths) if width > words[number]]
        widths[max(loose or range(len(widths)), key=widths.__getitem__)] -= 1
    return widths
