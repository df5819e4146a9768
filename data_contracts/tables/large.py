"""A CSV file of millions of rows. Its head and its unusual rows go through the reader of small files."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from scenarium.data_contracts import limits
from scenarium.data_contracts.cells import tidy
from scenarium.data_contracts.tables.column_layout import Heading, find_heading, rows_under
from scenarium.data_contracts.tables.records import TITLE_ROWS, Reading, Records
from scenarium.data_contracts.tables.rows import SUMMARY
from scenarium.data_contracts.tables.sheets import (
    OLE_MARK,
    ZIP_MARK,
    Sheet,
    csv_rows,
    not_a_table,
    rectangle,
    with_delimiter,
)
from scenarium.data_contracts.tables.text_column import TextColumn
from scenarium.data_contracts.text import decode
from scenarium.models.numerics import Indices, Mask

_LARGE_BYTES, _FEW = 2_000_000, 20
_HEAD_BYTES, _HEAD_ROWS, _BLOCK_BYTES = 1 << 20, 3 * TITLE_ROWS, 1 << 24


def is_large(content: bytes) -> bool:
    return len(content) > _LARGE_BYTES and not content.startswith((ZIP_MARK, OLE_MARK))


class _Places(Sequence[str]):
    def __init__(self, rows: Indices) -> None:
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, row: Any) -> Any:
        return f"row {self.rows[row] + 1}" if isinstance(row, int | np.integer) else _Places(self.rows[row])


class LargeFile:
    """Every cell as text, by column."""

    def __init__(self, reading: Reading, content: bytes) -> None:
        self.reading = reading
        if (
            reading.source.encoding
            or not content.isascii()
            or any(byte in content for byte in (b"\0", b"\x1a", b"\r\r"))
        ):
            content = decode(content, reading.file, reading.source.encoding).encode()
        start = decode(content[:_HEAD_BYTES].decode(errors="ignore").encode(), reading.file, "utf-8")
        text, self.delimiter = with_delimiter(reading.file, start, reading.source.delimiter)
        if len(text) < len(start):
            content = content[content.index(b"\n") + 1 :] if b"\n" in content else content.split(b"\r", 1)[1]
        lines = "\n".join(text.split("\n", _HEAD_ROWS)[:_HEAD_ROWS])
        widths = Counter(len(row) for row in csv_rows(reading.file, lines, self.delimiter) if row)
        self.table = self._split(content, max(widths, key=lambda width: (widths[width], width), default=1))

    def _split(self, content: bytes, width: int) -> pa.Table:
        """Rows of another width than most are split one by one, and put back in their places."""
        file, others = self.reading.file, dict[int, str]()

        def set_aside(row: csv.InvalidRow) -> str:
            others[row.number - 1] = row.text
            return "skip"

        names = [str(column) for column in range(width)]
        try:
            table = csv.read_csv(
                pa.BufferReader(content),
                csv.ReadOptions(use_threads=False, block_size=_BLOCK_BYTES, column_names=names),
                csv.ParseOptions(
                    delimiter=self.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except (pa.ArrowInvalid, ValueError) as error:
            raise not_a_table(file, str(error)[:80]) from None
        if b'"' in content and any(
            pc.any(pc.match_substring_regex(c, r"(\n[^\n]*){4}")).as_py() for c in table.columns
        ):
            raise not_a_table(file, "a quoted cell runs over many lines")
        if not others:
            return table
        rows = [next(csv_rows(file, text, self.delimiter), []) for text in others.values()]
        if (width := max(width, *map(len, rows))) * (len(table) + len(rows)) > len(content) + limits.CELLS:
            raise limits.beyond(file, "empty cells", limits.CELLS)
        for column in range(table.num_columns, width):
            table = table.append_column(str(column), pa.repeat("", len(table)))
        extra = pa.table({str(c): [row[c] if c < len(row) else "" for row in rows] for c in range(width)})
        pieces, start = [], 0
        if len(others) > _HEAD_ROWS:
            order = np.insert(
                np.arange(len(table)), np.array([*others]) - np.arange(len(others)), len(table) + np.arange(len(others))
            )
            return pa.concat_tables([table, extra]).take(order)
        for count, number in enumerate(others):
            pieces += [table.slice(start, number - count - start), extra.slice(count, 1)]
            start = number - count
        return pa.concat_tables([*pieces, table.slice(start)])

    def sheet(self, rows: Indices) -> Sheet:
        """An excerpt, as wide as the file."""
        columns = [column.to_pylist() for column in self.table.take(rows).columns]
        lines = rectangle(self.reading.file, ([*map(tidy, line)] for line in zip(*columns, strict=True)))
        return Sheet("", lines, delimiter=self.delimiter, numbers=rows[: len(lines)].tolist())

    @property
    def head(self) -> Sheet:
        return self.sheet(np.arange(min(len(self.table), _HEAD_ROWS)))

    def records(self) -> Records | None:
        reading, head = self.reading, self.head
        if not head.rows or not (heading := find_heading(reading, head)):
            return None
        filled = [np.asarray(pc.not_equal(column, ""), dtype=bool) for column in self.table.columns]
        is_data = np.logical_or.reduce(filled)
        is_data[: heading.first_data_row] = False
        sheet = self.sheet(self._worth_a_look(heading, heading.width(head), filled, is_data))
        rows, titles = rows_under(reading, sheet, heading)
        is_data[np.setdiff1d(sheet.numbers, np.array(sheet.numbers)[rows.numbers])] = False
        data, numbers = _rows_of(self.table, is_data), np.flatnonzero(is_data)
        labels = {int(np.searchsorted(numbers, sheet.numbers[row])): label for row, label in rows.labels.items()}
        for column in (column for column in range(data.num_columns) if column not in heading.headers):
            found = np.flatnonzero(TextColumn(data.column(column)).matches(SUMMARY))
            labels = dict(zip(found.tolist(), data.column(column).take(found).to_pylist(), strict=True)) | labels
        headers = {str(header.name): header for header in heading.headers.values()}
        cells = {str(header.name): TextColumn(data.column(column)) for column, header in heading.headers.items()}
        return Records(headers, dict(cells), _Places(numbers), titles, labels, self.delimiter)

    def _worth_a_look(self, heading: Heading, width: int, filled: list[Mask], is_data: Mask) -> Indices:
        """The head, the last row, each column's first cells, and every row that is not plainly data."""
        body, numbers = _rows_of(self.table, is_data), np.flatnonzero(is_data)
        is_plain = np.full(len(body), True)
        for column in (*heading.keys(self.reading)[:1], *heading.values(self.reading)[:1]):
            is_plain &= TextColumn(body.column(column)).holds_numbers()
        last = numbers[is_plain][-1:]
        if width < len(filled):
            is_plain &= ~filled[width][is_data]
        # Where most rows are unusual they are no totals or footers, and their cells are judged as data.
        unusual = numbers[~is_plain]
        if len(unusual) > max(len(body) // 2, 4 * _HEAD_ROWS):
            unusual = np.r_[
                unusual[:_HEAD_ROWS], unusual[-_HEAD_ROWS:], np.flatnonzero(~filled[0] & is_data)[:_HEAD_ROWS]
            ]
        marked = numbers[np.asarray(pc.starts_with(body.column(0), "#"), dtype=bool)][:_HEAD_ROWS]
        firsts = [np.flatnonzero(cells & is_data)[:TITLE_ROWS] for cells in filled]
        others = (body.column(column) for column in range(body.num_columns) if column not in heading.headers)
        firsts += [numbers[_first_of_each(column)] for column in others]
        return np.unique(np.concatenate([np.arange(min(len(is_data), _HEAD_ROWS)), last, unusual, marked, *firsts]))


def _first_of_each(column: pa.ChunkedArray) -> Indices:
    """Of a column with few values, such as a currency or a status."""
    if len(pc.unique(column[: 10 * _HEAD_ROWS])) > _FEW or len(values := pc.unique(column)) > TITLE_ROWS:
        return np.empty(0, np.intp)
    return np.array([pc.index(column, value).as_py() for value in values], np.intp)


def _rows_of(table: pa.Table, kept: Mask) -> pa.Table:
    """Without a copy where the rows are in one run."""
    first, count = int(np.argmax(kept)), int(kept.sum())
    return table.slice(first, count) if kept[first : first + count].all() else table.filter(kept)
