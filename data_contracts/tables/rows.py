"""Which rows under a header are data. A row with valid terms and values is, whatever its label."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from scenarium.data_contracts.cells import Cell, fold, is_amount
from scenarium.data_contracts.tables.headers import read_header
from scenarium.data_contracts.tables.records import Reading, is_value, listed
from scenarium.data_contracts.tables.sheets import Sheet

# Plain enough for both Python and Arrow.
SUMMARY = r"(?i)(^|[^a-z])(sub|sous)?(totals?|totaux|sum|somme|ensemble|cumul|average|avg|mean|moyenne)([^a-z]|$)"
_COMMENT = re.compile(r"#(?!n/a|ref|val|div|nam|num).*")
_NUMBER_WORD = re.compile(r"(one|two|three|four|five|six|seven|eight|nine|ten|twent|thirt|fort|fift|dix|vingt|trente)")


@dataclass
class DataRows:
    numbers: list[int] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)  # by row, where it says total or average
    skipped: dict[int, str] = field(default_factory=dict)  # by row, with the reason


def data_rows(
    reading: Reading, sheet: Sheet, header: int, keys: Sequence[int], values: Sequence[int], first: int | None = None
) -> DataRows:
    """A row with a mistyped term is kept, so that it is reported and not lost.

    So is a total of a table of amounts, which is known by its sums once they are parsed.
    """
    start = header + 1 if first is None else first
    below, complete, commented = _survey(sheet, start, keys[0], tuple(values))
    last, found, has_totals = max(complete, default=-1), DataRows(), not reading.schema.unique
    for number in below:
        row = sheet.rows[number]
        label = _summary_label(row) if has_totals or number not in complete else None
        if header >= 0 and row == sheet.rows[header]:
            found.skipped[number] = "It repeats the header."
        elif number in complete or (
            has_totals and (label or row[keys[0]] == "") and any(is_amount(row[column]) for column in values)
        ):
            found.numbers.append(number)
            found.labels |= {number: label} if label else {}
        elif reason := _why_not_data(row, keys, values, label, number > last):
            _refuse_another_header(reading, sheet, header, number)
            found.skipped[number] = reason
        else:
            found.numbers.append(number)
    marked = [number for number in found.numbers if number in commented]
    if 0 < len(marked) < len(found.numbers):
        places = listed([*map(sheet.line, marked)], 3)
        cause = f"Rows that begin with # hold valid terms and values, and are read: {places}."
        reading.warn("", cause, "If they are comments, remove them.")
    return found


@lru_cache(maxsize=2)
def _survey(sheet: Sheet, start: int, key: int, values: tuple[int, ...]) -> tuple[list[int], set[int], set[int]]:
    """The rows that hold something, a term and a value, and a leading #. A backfill asks this twice a month."""
    below = [n for n in range(start, len(sheet.rows)) if sheet.rows[n].count("") < len(sheet.rows[n])]
    complete = {n for n in below if _is_complete(sheet.rows[n], key, values)}
    return below, complete, {n for n in below if _COMMENT.fullmatch(_first_text(sheet.rows[n]))}


def _is_complete(row: list[Cell], key: int, values: Sequence[int]) -> bool:
    return (is_value(row[key]) or str(row[key]).lower() == "atm") and any(is_value(row[c]) for c in values)


def _first_text(row: list[Cell]) -> str:
    first = next(cell for cell in row if cell != "")
    return fold(first) if isinstance(first, str) else ""


def _summary_label(row: list[Cell]) -> str | None:
    return next((cell for cell in row if isinstance(cell, str) and re.search(SUMMARY, cell)), None)


def _why_not_data(row: list[Cell], keys: Sequence[int], values: Sequence[int], label: str | None, at_end: bool) -> str:
    text = _first_text(row)
    # A row that has all its other cells is a record with a bad term, whatever stands before it.
    is_full = row[keys[0]] != "" and fold(str(row[keys[0]])) != text and all(is_amount(row[c]) for c in values)
    if _COMMENT.fullmatch(text) and not is_full:
        return "It is a comment."
    if label and not is_full and not is_value(row[keys[0]]):
        return "It is a total or an average."
    if at_end and not is_full and _is_footer(text, row, keys, values):
        return "It is a footer."
    if not any(is_value(row[column]) for column in (*keys, *values)) and not re.match(r"\d", text):
        return "It holds no term and no value."
    return ""


def _is_footer(text: str, row: list[Cell], keys: Sequence[int], values: Sequence[int]) -> bool:
    """ "Source: EIOPA, 2023" is a footer; "twenty,0.02674" is a quote with a bad term."""
    if not re.search(r"[a-z]{4}", text) or (":" not in text and is_value(row[keys[0]])):
        return False
    numbers = [row[column] for column in values if is_amount(row[column])]
    whole = all(re.fullmatch(r"\d+(\.0)?", str(number)) for number in numbers)
    return not numbers or (whole and len(numbers) == 1 and not _NUMBER_WORD.match(text))


def _refuse_another_header(reading: Reading, sheet: Sheet, header: int, number: int) -> None:
    if header < 0:
        return
    pairs = zip(*([read_header(cell, reading.schema) for cell in sheet.rows[n]] for n in (header, number)), strict=True)
    named = [(first, then) for first, then in pairs if first.name and then.name]
    differs = any((a.name, a.unit, a.power, a.split) != (b.name, b.unit, b.power, b.split) for a, b in named)
    if len(named) > 1 and differs and any(is_value(cell) for row in sheet.rows[number + 1 :] for cell in row):
        cause = "A second header begins here, with other columns or units than the first."
        raise reading.refuse(sheet.line(number), cause, "Keep one table in a file or a sheet.")
