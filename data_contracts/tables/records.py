"""What every layout is brought to before any cell is parsed: one record a quote."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import Finding, InputError, Severity
from scenarium.data_contracts.tables.cells import Cell, fold, is_number, is_term
from scenarium.data_contracts.tables.date_cells import is_date
from scenarium.data_contracts.tables.headers import Header
from scenarium.data_contracts.tables.schemas import Schema
from scenarium.data_contracts.tables.sheets import Sheet

# How far down a header is looked for.
TITLE_ROWS = 100

_SUMMARY = re.compile(r"#(?!n/a|ref|val|div|nam|num).*|(sub|sous.?|grand )?(total|sum|somme|average|mean|moyenne)\b.*")


@dataclass
class Records:
    headers: dict[str, Header]
    cells: list[dict[str, Cell]] = field(default_factory=list)
    places: list[str] = field(default_factory=list)

    def add(self, place: str, cells: dict[str, Cell]) -> None:
        self.places.append(place)
        self.cells.append(cells)


@dataclass
class Reading:
    """One attempt to read a sheet, and what it has found to say so far."""

    file: str
    role: str
    schema: Schema
    source: TableSource
    findings: list[Finding] = field(default_factory=list)

    def report(self, place: str, cause: str, remedy: str = "", severity: Severity = "note", check: str = "") -> None:
        self.findings.append(Finding(self.file, place, cause, remedy, severity, check))

    def refuse(self, place: str, cause: str, remedy: str) -> InputError:
        return InputError([Finding(self.file, place, cause, remedy, check="columns")])

    def key(self, name: str) -> str:
        return f"{self.role}.{name}"


@lru_cache(maxsize=4096)
def is_value(cell: Cell) -> bool:
    return cell != "" and (is_number(cell) or is_term(cell) or is_date(cell))


def data_rows(reading: Reading, sheet: Sheet, header: int, keys: Sequence[int], values: Sequence[int]) -> list[int]:
    """The rows under a header, without blanks, comments, totals and footers.

    A row with a mistyped term is kept, so that it is reported and not lost.
    """
    below = [
        number
        for number in range(header + 1, len(sheet.rows))
        if sheet.rows[number].count("") < len(sheet.rows[number])
    ]
    complete = (
        n for n in reversed(below) if all(is_value(sheet.rows[n][column]) for column in (*keys[:1], *values[:1]))
    )
    last = next(complete, -1)
    kept, skipped = [], []
    for number in below:
        row = sheet.rows[number]
        first = next(cell for cell in row if cell != "")
        text = fold(first) if isinstance(first, str) else ""
        prose = bool(re.search(r"[a-z]{4}", text)) and (":" in text or not is_value(row[keys[0]]))
        repeated = header >= 0 and row == sheet.rows[header]
        if repeated or _SUMMARY.fullmatch(text) or (prose and number > last and _is_footer(row, values)):
            skipped.append(number)
        elif any(is_value(row[column]) for column in (*keys, *values)) or re.search(r"^\d", text):
            kept.append(number)
        else:
            skipped.append(number)
    if skipped:
        listed = ", ".join(sheet.line(number) for number in skipped[:8]) + (", ..." if len(skipped) > 8 else "")
        reading.report("", f"Not read as data: {listed}.")
    return kept


def _is_footer(row: list[Cell], values: Sequence[int]) -> bool:
    """ "Source: EIOPA, 2023" is a footer; "twenty,0.02674" is a quote with a bad term."""
    return not any(is_number(row[c]) and not re.fullmatch(r"\d+(\.0)?", str(row[c])) for c in values)
