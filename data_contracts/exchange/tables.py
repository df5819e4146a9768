"""The plain table, a row for each scenario and time, as CSV, Parquet or a workbook."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from scenarium.data_contracts import archives
from scenarium.data_contracts.exchange.grouping import long_stream
from scenarium.data_contracts.exchange.options import Context, LayoutOptions
from scenarium.data_contracts.exchange.series import Block, Series, Stream
from scenarium.data_contracts.exchange.text import guarded, number_lines, text_line
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.tables.delimited import Rows, as_name, read_text
from scenarium.models.numerics import Array

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_ROWS_PER_PIECE = 10_000
_KEYS = ["scenario", "time"]


def _header(stream: Stream) -> list[str]:
    return [*_KEYS, *map(str, stream.series)]


def long_matrix(block: Block, times: Array) -> Array:
    keys = np.repeat(block.numbers, len(times)), np.tile(times, len(block.numbers))
    return np.column_stack([*keys, block.values.reshape(len(keys[0]), -1)])


def write_csv(stream: Stream, path: Path, context: Context) -> None:
    with path.open("wb") as file:
        file.write(text_line(_header(stream), context.dialect) + b"\n")
        for block in stream.blocks():
            file.write(b"\n".join([*number_lines(long_matrix(block, stream.times), context.dialect, exact=2), b""]))


def write_parquet(stream: Stream, path: Path, context: Context) -> None:
    fields = [(name, pa.int64() if name == "scenario" else pa.float64()) for name in _header(stream)]
    schema = pa.schema(fields, metadata={"scenarium": json.dumps(context.about)})
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False, write_statistics=_KEYS) as writer:
        for block in stream.blocks():
            writer.write_table(pa.table(list(np.ascontiguousarray(long_matrix(block, stream.times).T)), schema=schema))


def write_xlsx(stream: Stream, path: Path, context: Context) -> None:
    """A full sheet goes on in the next, from a whole scenario. Every name is written as text."""
    import xlsxwriter

    header, per_sheet = _header(stream), (_SHEET_ROWS - 1) // len(stream.times) * len(stream.times)
    if len(header) > _SHEET_COLUMNS:
        raise InputError.at(
            "", "--format", f"A sheet has no room for {len(header):,} columns.", "Choose fewer maturities."
        )
    options = {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(path, options) as book:
        rows = (row for block in stream.blocks() for row in long_matrix(block, stream.times).tolist())
        for number in range(-(-context.count * len(stream.times) // per_sheet)):
            sheet = book.add_worksheet(f"scenarios {number + 1}" if number else "scenarios")
            sheet.freeze_panes(1, len(_KEYS))
            for column, name in enumerate(header):
                sheet.write_string(0, column, guarded(name))
                sheet.set_column(column, column, len(name) + 2)
            for line, row in enumerate(islice(rows, per_sheet), 1):
                for column, value in enumerate(row):
                    sheet.write_number(line, column, value)
        about = book.add_worksheet("about")
        about.set_column(0, 1, 24)
        for line, (key, value) in enumerate(context.about.items()):
            about.write_string(line, 0, key)
            about.write_string(line, 1, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def _has_keys(header: list[str]) -> bool:
    return set(_KEYS) <= {name.lower() for name in header}


def _stream(rows: Rows) -> Stream:
    if not _has_keys(rows.header):
        raise InputError.at(
            rows.file, "", "There are no columns named scenario and time.", "Check --format, and the file."
        )
    scenario, time = ([name.lower() for name in rows.header].index(key) for key in _KEYS)
    return long_stream(rows, scenario, time, Series.named)


def read_csv(path: Path, options: LayoutOptions) -> Stream:
    return _stream(read_text(path, _has_keys, "the columns scenario and time"))


def _unreadable(path: Path, kind: str, error: Exception) -> InputError:
    return InputError.at(
        str(path), "", f"This is not a readable {kind} ({type(error).__name__}).", "Check --format, and the file."
    )


def read_parquet(path: Path, options: LayoutOptions) -> Stream:
    def pieces() -> Iterator[pd.DataFrame]:
        try:
            with pyarrow.parquet.ParquetFile(path) as file:
                row = 1
                for batch in file.iter_batches(_ROWS_PER_PIECE):
                    yield batch.to_pandas(ignore_metadata=True).set_axis(range(row, row := row + len(batch)))
        except (pa.ArrowException, OSError) as error:
            raise _unreadable(path, "Parquet file", error) from None

    return _stream(Rows(str(path), [str(name) for name in next(pieces(), [])], pieces))


def read_xlsx(path: Path, options: LayoutOptions) -> Stream:
    """Every sheet that has the first one's header. A sheet is held in memory whole."""
    file, content = str(path), path.read_bytes()
    archives.refuse_stray_cells(file, content)

    def sheets() -> Iterator[tuple[list[str], Iterator[list[Any]], int]]:
        book = archives.open_workbook(file, content)
        for name in book.sheet_names:
            lines = archives.sheet_rows(file, archives.load_sheet(file, book, name))
            for number, line in enumerate(islice(lines, 30), 2):
                if _has_keys(header := list(map(as_name, line))):
                    yield header, lines, number
                    break

    header = next((header for header, _, _ in sheets()), [])

    findings: list[Finding] = []

    def pieces() -> Iterator[pd.DataFrame]:
        for names, lines, row in sheets():
            if names != header:
                cause = "A sheet of scenarios has other columns than the first, and is not tested."
                findings.extend(
                    {Finding(file, "", cause, "Give every sheet the same header.", "warning")} - {*findings}
                )
                continue
            while part := list(islice(lines, _ROWS_PER_PIECE)):
                piece = pd.DataFrame(part, index=range(row, row := row + len(part)))
                yield piece[(piece != "").any(axis=1)]

    stream = _stream(Rows(file, header, pieces))
    findings[:0] = stream.findings
    return replace(stream, findings=findings)
