"""A CSV file or a workbook as rectangles of cells, numbered as a spreadsheet numbers them."""

import csv
import datetime as dt
import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from scenarium.data_contracts import limits
from scenarium.data_contracts.archives import refuse_empty_zip
from scenarium.data_contracts.cells import Cell, Percentage, is_amount, is_term, tidy
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.date_cells import is_date
from scenarium.data_contracts.findings import InputError, suggest
from scenarium.data_contracts.text import decode

ZIP_MARK, OLE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DELIMITERS = ("\t", ";", ",", "|", " ")
_LINES_SAMPLED = 200


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    rows: list[list[Cell]]
    transposed: bool = False
    delimiter: str = ""
    numbers: Sequence[int] = ()  # of the rows in the file, from 0, where the sheet holds only some of them

    def turned(self) -> "Sheet":
        return replace(self, rows=[list(line) for line in zip(*self.rows, strict=True)], transposed=not self.transposed)

    def line(self, row: int) -> str:
        return (
            f"column {_letters(row)}" if self.transposed else f"row {(self.numbers[row] if self.numbers else row) + 1}"
        )

    def band(self, column: int) -> str:
        """What crosses the lines."""
        return f"row {column + 1}" if self.transposed else f"column {_letters(column)}"

    def cell(self, row: int, column: int) -> str:
        row, column = (column, row) if self.transposed else (row, column)
        return f"row {row + 1}, column {_letters(column)}"


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def read_sheets(file: str, content: bytes, source: TableSource, role: str) -> list[Sheet]:
    """The sheet that the configuration names, or else every visible one that holds something."""
    if content.startswith(OLE_MARK):
        cause = "This is an old .xls workbook, or one protected by a password."
        raise InputError.at(file, "", cause, "Save it as .xlsx without a password, or as CSV.")
    refuse_empty_zip(file, content)
    if content.startswith(ZIP_MARK):
        sheets = _workbook_sheets(file, content, source.sheet, role)
    else:
        sheets = [_csv_sheet(file, content, source.encoding, source.delimiter)]
    if filled := [sheet for sheet in sheets if sheet.rows]:
        return filled
    raise InputError.at(file, "", "The file is empty.", "Fill it in, or wait until its transfer has finished.")


@lru_cache(maxsize=2)
def _csv_sheet(file: str, content: bytes, encoding: str | None, delimiter: str | None) -> Sheet:
    """A file that holds many dates is read again for last month, and for each month of a backfill."""
    text = decode(content, file, encoding)
    if text.count("\n") > limits.ROWS + 1:
        raise limits.beyond(file, "rows", limits.ROWS)
    text, delimiter = with_delimiter(file, text, delimiter)
    return Sheet("", rectangle(file, csv_rows(file, text, delimiter)), delimiter=delimiter)


def rectangle(file: str, lines: Iterable[list[Cell]]) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    width = filled = 0
    for line in lines:
        while line and line[-1] == "":
            line.pop()
        rows.append(line)
        if line:
            width, filled = max(width, len(line)), len(rows)
        if filled > limits.ROWS or len(rows) > 2 * limits.ROWS:
            raise limits.beyond(file, "rows", limits.ROWS)
        if filled * width > limits.CELLS:
            raise limits.beyond(file, "cells", limits.CELLS)
    return [row + [""] * (width - len(row)) for row in rows[:filled]]


def with_delimiter(file: str, text: str, delimiter: str | None) -> tuple[str, str]:
    """Excel's hint line is no row of the sheet that Excel shows, so it is taken off."""
    if hint := re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    sample = text.split("\n", _LINES_SAMPLED)[:_LINES_SAMPLED]
    try:
        return text, delimiter or max(_DELIMITERS, key=lambda candidate: _values_found(sample, candidate))
    except csv.Error as error:
        raise not_a_table(file, error) from None


def csv_rows(file: str, text: str, delimiter: str) -> Iterator[list[Cell]]:
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
            if any(cell.count("\n") > 3 for cell in row):
                raise csv.Error("a quoted cell runs over many lines")
            yield [tidy(cell) for cell in row]
    except csv.Error as error:
        raise not_a_table(file, error) from None


def not_a_table(file: str, cause: object) -> InputError:
    return InputError.at(file, "", f"This is not a table: {cause}.", "Look for an unclosed quote.")


def _values_found(lines: list[str], delimiter: str) -> int:
    """The right delimiter leaves most lines with several values, and no stronger delimiter inside a cell."""
    score = 0
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        cells = [tidy(cell) for cell in row[:50]]
        values = sum(is_amount(cell) or is_term(cell) or is_date(cell) for cell in cells if cell)
        mixed = any(other in cell for cell in row for other in "\t;" if other != delimiter)
        if delimiter == " ":
            score += 3 * (values == len(row) > 1 and not mixed and not any("," in cell for cell in row))
        elif len(row) > 1:
            score += (6 if values > 1 else 2) // (2 if mixed else 1)
    return score


def _workbook_sheets(file: str, content: bytes, wanted: str | int | None, role: str) -> list[Sheet]:
    import openpyxl

    limits.open_archive(file, content)
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = _chosen(book.worksheets, wanted, file, role)
        for sheet in sheets:
            sheet.reset_dimensions()
        return [
            Sheet(s.title, rectangle(file, ([_value(cell) for cell in row] for row in s.iter_rows()))) for s in sheets
        ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl, zlib or the XML parser, in many ways
        cause = f"This is not a readable xlsx workbook ({type(error).__name__})."
        raise InputError.at(file, "", cause, "Save it again as .xlsx or CSV.") from None


def _chosen(sheets: list[Any], wanted: str | int | None, file: str, role: str) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in sheets if sheet.title.strip().lower() == str(wanted).strip().lower()]
    found = named or (sheets[wanted - 1 : wanted] if isinstance(wanted, int) else [])
    if not found:
        names = [sheet.title for sheet in sheets]
        raise InputError.at(file, f"{role}.sheet", f"There is no sheet {wanted!r}.", suggest(str(wanted), names))
    return found


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return "" if value is None else tidy(str(value))
    if value and re.search(r'"\s*%\s*"|\\%', cell.number_format):  # a per cent sign that is only printed
        return f"{value!r}%"
    return Percentage(float(value)) if "%" in cell.number_format else float(value)
