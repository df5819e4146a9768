"""Accounting for every cell. A layout says what it read; all the rest is found here, and left out with a reason."""

import difflib
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice

from scenarium.data_contracts.cells import Cell, is_amount, is_missing, is_term_label, shown
from scenarium.data_contracts.tables.headers import UNITS, read_header, spellings, words_of
from scenarium.data_contracts.tables.qualifiers import Qualifier, as_fixed_key, heed
from scenarium.data_contracts.tables.records import Reading, is_value, listed
from scenarium.data_contracts.tables.rows import DataRows
from scenarium.data_contracts.tables.schemas import EXTRACT_DATE, HISTORY, Column
from scenarium.data_contracts.tables.sheets import Sheet

_CELLS_SAMPLED, _NEAR = 100, 0.8


@dataclass(frozen=True)
class _Unread:
    title: str
    distinct: list[Cell]
    is_numeric: bool
    is_label: bool  # headed by a term or a strike, as a grid's columns are


def account_for_the_rest(
    reading: Reading,
    sheet: Sheet,
    headings: Collection[int],
    rows: DataRows,
    used: Collection[int],
    read: Collection[str],
) -> list[str]:
    """`headings` are the rows of names, labels and units, the first being the header. It returns the titles' text."""
    header, known = min(headings, default=-1), {*headings, *rows.numbers}
    reasons: dict[str, list[int]] = {}
    for number, row in enumerate(sheet.rows):
        if number not in known and row.count("") < len(row):
            reasons.setdefault(rows.skipped.get(number, "It stands above the header."), []).append(number)
    for reason, numbers in reasons.items():
        quotes = [n for n in numbers if n < header and sum(map(is_value, sheet.rows[n])) >= max(len(used), 2)]
        reading.leave_out([sheet.line(n) for n in numbers if n not in quotes], reason)
        reading.leave_out([*map(sheet.line, quotes)], "It looks like data, but stands above the header.", "warning")
    reading.footers += [cell for n in rows.skipped if n not in known for cell in sheet.rows[n] if isinstance(cell, str)]
    place = sheet.line(header) if header >= 0 else ""
    columns = (_unread(sheet, header, rows.numbers, c) for c in range(len(sheet.rows[0])) if c not in used)
    for column in (unread := [column for column in columns if column]):
        heed(reading, place, Qualifier(column.title, column.distinct), read)
    _report_unread(reading, place, unread, read)
    return [cell for row in sheet.rows[: max(header, 0)] for cell in row if isinstance(cell, str) and cell]


def _unread(sheet: Sheet, header: int, rows: Iterable[int], column: int) -> _Unread | None:
    filled = [cell for number in rows if not is_missing(cell := sheet.rows[number][column])]
    sample = filled[:_CELLS_SAMPLED]
    title: Cell = sheet.rows[header][column] if header >= 0 else ""
    if title == "" and not sample:
        return None
    is_numeric = 2 * sum(is_amount(cell) or is_term_label(cell) for cell in sample) > len(sample)
    distinct = list(islice(dict.fromkeys(filled), _CELLS_SAMPLED))
    return _Unread(shown(title) or sheet.band(column), distinct, is_numeric, is_amount(title) or is_term_label(title))


def _report_unread(reading: Reading, place: str, unread: list[_Unread], read: Collection[str]) -> None:
    if not unread:
        return
    schema, titles = reading.schema, listed([column.title for column in unread], 10)
    reading.provenance.left_out.append((titles, "These columns are not used."))
    if isinstance(reading.source.columns, tuple):
        return
    given = {*read, *reading.source.constants}
    absent = [column for column in (*schema.optional_keys, *schema.optional) if column.name not in given]
    misses = [(each, column) for column in absent for each in unread if _is_near(reading, each, column)]
    for each, column in misses:
        if column.vital and each.is_numeric and not _was_chosen(reading, column):
            cause = f"The column {each.title!r} is not read, and {column.absent}."
            raise reading.refuse(place, cause, _ways_out(reading, each, column))
    unread = [each for each in unread if not as_fixed_key(reading, each.title)]  # those have their own warning
    misses = [miss for miss in misses if miss[0] in unread]
    numeric = [each for each in unread if each.is_numeric]
    defaults = [column for column in absent if column.absent] if numeric else []
    cause = f"Columns not used: {titles}."
    if defaults:
        miss = next((miss for miss in misses if miss[1] in defaults), None)
        is_clear = miss or (schema.unique and len(defaults) == 1)
        remedy = _ways_out(reading, *(miss or (numeric[0], defaults[0]))) if is_clear else _what_is_read(reading)
        assumed = "; ".join(column.absent for column in defaults)
        reading.warn(place, f"{cause} Meanwhile {assumed}.", remedy)
    elif misses:
        reading.warn(place, cause, f"If one of them is {misses[0][1].name}, rename it.")
    elif schema.axes and any(each.is_label for each in numeric):
        reading.warn(place, cause, "If they hold quotes, leave only the terms' columns beside them.")
    elif not (reading.source.columns and (schema is HISTORY or not numeric)):
        reading.report(place, cause)


def _is_near(reading: Reading, unread: _Unread, column: Column) -> bool:
    if column is EXTRACT_DATE or column.name == "spot" or (column.kind == "kind" and len(reading.schema.values) > 1):
        return False
    name = "".join(word for word in words_of(unread.title) if word not in UNITS)
    if column.kind == "date" and read_header(unread.title, reading.schema).name not in (None, "date"):
        return False
    if column.near and re.search(column.near, name):
        return True
    if column.absent:
        long_enough = [spelling for spelling in spellings(reading.schema, column.name) if len(spelling) > 3]
        return bool(difflib.get_close_matches(name, long_enough, 1, _NEAR))
    return bool(difflib.get_close_matches(name, [column.name], 1, 0.7))


def _was_chosen(reading: Reading, column: Column) -> bool:
    """Whoever picks one of several mortality columns by name has seen the others."""
    return bool(reading.source.columns) and any(split.key == column.name for split in reading.schema.splits)


def _what_is_read(reading: Reading) -> str:
    columns = reading.schema.columns.values()
    known = ", ".join(each.title or each.name for each in columns)
    shares = " Shares are read only for the assets in the product's fund." * any(each.title for each in columns)
    return f"Only these are read: {known}. Rename a column that is one of them, or add it into one.{shares}"


def _ways_out(reading: Reading, unread: _Unread, column: Column) -> str:
    if remedy := as_fixed_key(reading, unread.title):
        return remedy
    if splits := [split.name for split in reading.schema.splits if split.key == column.name]:
        both = f'{{ {splits[0]} = "...", {splits[1]} = "{unread.title}" }}'
        return f"Name each sex's column with {reading.key('columns')} = {both}, or choose one for both."
    if column.title:
        return _what_is_read(reading)
    name = f'If it is {column.name}, set {reading.key("columns")} = {{ {column.name} = "{unread.title}" }}'
    if column.default is None:
        return f"{name}; if not, remove the column."
    return f"{name}; if there is none, set {reading.key('constants')} = {{ {column.name} = {column.default:.15g} }}."
