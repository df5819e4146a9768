"""What every layout is brought to before any cell is parsed: one record a quote."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from scenarium.data_contracts.cells import Cell, is_amount, is_term
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.date_cells import is_date
from scenarium.data_contracts.findings import Finding, InputError, Severity
from scenarium.data_contracts.tables.headers import Header
from scenarium.data_contracts.tables.schemas import Schema
from scenarium.data_contracts.tables.table import Provenance
from scenarium.data_contracts.tables.text_column import TextColumn

# How far down a header is looked for.
TITLE_ROWS = 100


@dataclass
class Records:
    headers: dict[str, Header]
    cells: dict[str, Sequence[Cell]]
    places: Sequence[str]
    titles: Sequence[str] = ()  # the text above the table
    labels: dict[int, str] = field(default_factory=dict)  # of the records that call themselves a total or an average
    delimiter: str = ""

    @classmethod
    def of(cls, headers: dict[str, Header], rows: Iterable[tuple[str, Mapping[str, Cell]]]) -> "Records":
        rows = list(rows)
        return cls(headers, {name: [cells[name] for _, cells in rows] for name in headers}, [p for p, _ in rows])

    def keep(self, rows: Sequence[int]) -> None:
        """The cells and places of a large file stay in their arrays."""
        self.cells = {
            name: TextColumn(cells.texts.take(rows)) if isinstance(cells, TextColumn) else [cells[row] for row in rows]
            for name, cells in self.cells.items()
        }
        places: Any = self.places
        self.places = [places[row] for row in rows] if isinstance(places, list | tuple) else places[rows]
        self.labels = {new: self.labels[old] for new, old in enumerate(rows) if old in self.labels}


@dataclass
class Reading:
    """One attempt to read a sheet, and what it has found to say so far."""

    file: str
    role: str
    schema: Schema
    source: TableSource
    date: dt.date
    spot: float | None = None
    findings: list[Finding] = field(default_factory=list)
    provenance: Provenance = field(default_factory=Provenance)
    footers: list[str] = field(default_factory=list)  # the text of rows under the header that are no data

    def report(self, place: str, cause: str, remedy: str = "", severity: Severity = "note", check: str = "") -> None:
        self.findings.append(Finding(self.file, place, cause, remedy, severity, check))

    def warn(self, place: str, cause: str, remedy: str) -> None:
        self.report(place, cause, remedy, "warning", "reading")

    def refuse(self, place: str, cause: str, remedy: str) -> InputError:
        return InputError([Finding(self.file, place, cause, remedy, check="columns")])

    def leave_out(self, places: Sequence[str], reason: str, severity: Severity | None = "note") -> None:
        """Whatever is not read goes through here. With no severity it shows only in the table's description."""
        if places:
            self.provenance.left_out.append((listed(places), reason))
            if severity:
                self.report("", f"Not read as data: {listed(places)}.", reason, severity)

    def key(self, name: str) -> str:
        return f"{self.role}.{name}"


def listed(items: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(items[number] for number in range(min(most, len(items))))
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


@lru_cache(maxsize=4096)
def is_value(cell: Cell) -> bool:
    return cell != "" and (is_amount(cell) or is_term(cell) or is_date(cell))
