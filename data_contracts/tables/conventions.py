"""A column has one number convention: one decimal mark, one unit and one currency."""

import re
from collections.abc import Iterable, Mapping, Sequence

from scenarium.data_contracts.cells import (
    Cell,
    DecimalMark,
    has_unit,
    is_number,
    may_stand_for,
    open_digits,
    parse_number,
    proven_mark,
    without_currency,
)
from scenarium.data_contracts.findings import Severity
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import CURRENCY_TABLES, Column

_MARKS = {".": "point", ",": "comma"}


def decimal_marks(
    reading: Reading, records: Records, columns: Mapping[str, Column], samples: Mapping[str, Sequence[Cell]]
) -> dict[str, DecimalMark]:
    """For the columns where 1,234 or 480.000 occurs. A column's own cells settle it, or else the table's others."""
    proofs = {name: {mark for cell in cells if (mark := proven_mark(cell))} for name, cells in samples.items()}
    marks: dict[str, DecimalMark] = {}
    for name in (name for name, column in columns.items() if column.is_large):
        if not (undecided := [cell for cell in samples[name] if open_digits(cell)]):
            continue
        own, given = proofs[name], reading.source.decimal
        proven = own or set().union(*proofs.values())
        alike = set().union(*(proofs[other] for other, column in columns.items() if column.is_large))
        marks[name] = given or (next(iter(proven)) if len(proven) == 1 else ".")
        question = _Question(reading, records, name, columns[name].title or columns[name].name, undecided)
        if given:
            if own - {given}:
                question.refuse(f"Other cells of the column have a decimal {_MARKS[min(own - {given})]}.")
        elif len(proven) > 1:
            question.refuse("Other cells have decimal points, and others decimal commas.")
        elif not own and not alike:
            marks[name] = question.settle(columns[name], samples[name], marks[name] if proven else None)
    return marks


class _Question:
    """Whether the separator of these cells is decimal, where no number of their kind shows it."""

    def __init__(self, reading: Reading, records: Records, name: str, title: str, cells: Sequence[Cell]) -> None:
        self.reading, self.records, self.name, self.title, self.cells = reading, records, name, title, cells
        self.digits = [str(open_digits(cell)) for cell in cells]

    def settle(self, column: Column, samples: Sequence[Cell], elsewhere: DecimalMark | None) -> DecimalMark:
        separators = {digits[-4] for digits in self.digits}
        if column.kind == "level" and not self.reading.spot and not elsewhere:
            return "," if "," in separators else "."
        if elsewhere and elsewhere not in separators:
            return elsewhere
        is_round = all(digits.endswith("000") for digits in self.digits)
        # A format with three decimals would give them to every number, and a free one would drop the zeros.
        is_ragged = any(digits.endswith("0") for digits in self.digits) and any(
            isinstance(cell, str) and re.fullmatch("[1-9][0-9]{0,2}", cell) for cell in samples
        )
        is_money = any(without_currency(str(cell))[1] for cell in self.cells)
        if elsewhere:
            if is_money or (is_ragged and column.kind != "level"):
                self.refuse("Other columns have it as a decimal mark, but this one looks like thousands.")
            elif is_round and column.kind != "level":
                self.warn()
            return elsewhere
        if is_money and len(separators) == 1:
            self.warn("thousands, since money has no three decimals")
            return "," if "." in separators else "."
        # Money has no three decimals unless it is in thousands, and semicolons go with decimal commas.
        header, has_semicolons = self.records.headers[self.name], self.records.delimiter == ";"
        is_odd = column.kind == "amount" and not header.power and bool(header.currency or has_semicolons)
        if "," in separators or is_ragged or is_odd or (is_round and has_semicolons):
            self.refuse("")
        elif has_semicolons or self.reading.schema not in CURRENCY_TABLES:  # 1.032 is how a rate is written
            self.warn()
        return "."

    def _said(self) -> tuple[str, str, str]:
        cell = self.cells[0]
        place = self.records.places[self.records.cells[self.name].index(cell)]
        return place, f"{self.title} is {cell!r}.", f'give "," or "." as {self.reading.key("decimal")}.'

    def refuse(self, evidence: str) -> None:
        place, cause, remedy = self._said()
        doubt = f"Its {_MARKS[self.digits[0][-4]]} may be a decimal mark or mark thousands"
        remedy = "write them all one way." if self.reading.source.decimal else remedy
        self.reading.report(place, f"{cause} {evidence}".strip(), f"{doubt}: {remedy}", "error", "columns")

    def warn(self, meaning: str = "a decimal mark, though it could mark thousands") -> None:
        place, cause, remedy = self._said()
        self.reading.warn(
            place, f"{cause} Its {_MARKS[self.digits[0][-4]]} is read as {meaning}.", f"To settle it, {remedy}"
        )


def check_one_unit(reading: Reading, records: Records, name: str, title: str, samples: Sequence[Cell]) -> None:
    """Among 0.12 % and 0.14 %, a bare 0.13 is no decimal."""
    marked = [abs(parse_number(cell, large=True, mark=".")) for cell in samples if has_unit(cell) and is_number(cell)]
    if not (marked := [number for number in marked if number]):
        return
    for cell in (cell for cell in samples if not has_unit(cell) and is_number(cell) and not open_digits(cell)):
        if 5 * max(marked) < (bare := abs(parse_number(cell, large=True, mark="."))) < 0.2:
            place = records.places[records.cells[name].index(cell)]
            cause = f"{title} is {cell!r}, with no unit, among far smaller values that have one."
            severity: Severity = "error" if bare / 100 > min(marked) / 3 else "warning"
            reading.report(place, cause, f"Add its unit, or set {reading.key('unit')}.", severity, "columns")
            return


def one_currency(reading: Reading, stated: Iterable[str | None], cells: Iterable[Cell]) -> str | None:
    written = (without_currency(cell) for cell in cells if isinstance(cell, str))
    found = set(filter(None, (*stated, *(code for number, code in written if is_number(number)))))
    codes = sorted(sign for sign in found if not any(may_stand_for(sign, code) for code in found - {sign}))
    if len(codes) > 1:
        raise reading.refuse("", f"The amounts are in several currencies: {', '.join(codes)}.", "Convert them to one.")
    return codes[0] if codes else None
