"""The plain table, a row for each scenario and time, as CSV, Parquet or a workbook."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from traceback import walk_tb
from typing import Any
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa

from scenarium.data_contracts import archives
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.tables.delimited import Rows, as_name, read_text
from scenarium.data_contracts.text import guarded
from scenarium.models.numerics import Array
from scenarium.tasks.exchange.grouping import long_stream
from scenarium.tasks.exchange.layout_options import Context, LayoutOptions
from scenarium.tasks.exchange.left_out import left_out
from scenarium.tasks.exchange.series import Block, Series, Stream
from scenarium.tasks.exchange.text_files import number_lines, text_line, write_table

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_ROWS_PER_PIECE = 10_000
_KEYS = ["scenario", "time"]
_ABOUT = "about"


def _header(stream: Stream) -> list[str]:
    return [*_KEYS, *map(str, stream.series)]


def _long_matrix(block: Block, times: Array) -> Array:
    keys = np.repeat(block.numbers, len(times)), np.tile(times, len(block.numbers))
    return np.column_stack([*keys, block.values.reshape(len(keys[0]), -1)])


def write_csv(stream: Stream, path: Path, context: Context) -> None:
    dialect = context.dialect
    times = number_lines(stream.times[:, None], replace(dialect, decimals=None))
    write_table(path, text_line(_header(stream), dialect), stream.blocks(), times, dialect, b"\n")


def write_parquet(stream: Stream, path: Path, context: Context) -> None:
    import pyarrow.parquet

    fields = [(name, pa.int64() if name == "scenario" else pa.float64()) for name in _header(stream)]
    schema = pa.schema(fields, metadata={"scenarium": json.dumps(context.about)})
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False, write_statistics=_KEYS) as writer:
        for block in stream.blocks():
            writer.write_table(pa.table(list(np.ascontiguousarray(_long_matrix(block, stream.times).T)), schema=schema))


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    """After a fault XlsxWriter hides the system's error, and leaves files open that fail again when collected."""
    import xlsxwriter

    options = {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True, "nan_inf_to_errors": True}
    book = xlsxwriter.Workbook(path, options)
    try:
        yield book
        book.close()
    except BaseException as error:
        cause = error.args[0] if isinstance(error, xlsxwriter.exceptions.FileCreateError) else error
        held = [each for frame, _ in walk_tb(cause.__traceback__) for each in frame.f_locals.values()]
        sheets = [getattr(sheet, name) for sheet in book.worksheets() for name in ("fh", "row_data_fh")]
        for file in (*sheets, *(each for each in held if isinstance(each, ZipFile))):
            with suppress(OSError, ValueError, AttributeError):
                file.close()
        raise cause from None


def write_xlsx(stream: Stream, path: Path, context: Context) -> None:
    """A full sheet goes on in the next, from a whole scenario. Every name is written as text."""
    header, per_sheet = _header(stream), (_SHEET_ROWS - 1) // len(stream.times) * len(stream.times)
    if len(header) > _SHEET_COLUMNS:
        raise InputError.at(
            "", "--format", f"A sheet has no room for {len(header):,} columns.", "Choose fewer maturities."
        )
    with _workbook(path) as book:
        rows = (row for block in stream.blocks() for row in _long_matrix(block, stream.times).tolist())
        for number in range(-(-context.count * len(stream.times) // per_sheet)):
            sheet = book.add_worksheet(f"scenarios {number + 1}" if number else "scenarios")
            sheet.freeze_panes(1, len(_KEYS))
            for column, name in enumerate(header):
                sheet.write_string(0, column, guarded(name))
                sheet.set_column(column, column, len(name) + 2)
            for line, row in enumerate(islice(rows, per_sheet), 1):
                for column, value in enumerate(row):
                    sheet.write_number(line, column, value)
        about = book.add_worksheet(_ABOUT)
        about.set_column(0, 1, 24)
        for line, (key, value) in enumerate(context.about.items()):
            about.write_string(line, 0, key)
            about.write_string(line, 1, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def _has_keys(header: list[str]) -> bool:
    return set(_KEYS) <= {name.lower() for name in header}


def _stream(rows: Rows, options: LayoutOptions) -> Stream:
    if not _has_keys(rows.header):
        raise InputError.at(
            rows.file, "", "There are no columns named scenario and time.", "Check --format, and the file."
        )
    scenario, time = ([name.lower() for name in rows.header].index(key) for key in _KEYS)
    return long_stream(rows, scenario, time, Series.named, options.names)


def read_csv(path: Path, options: LayoutOptions) -> Stream:
    return _stream(read_text(path, _has_keys, "the columns scenario and time"), options)


def _unreadable(path: Path, kind: str, error: Exception) -> InputError:
    return InputError.at(
        str(path), "", f"This is not a readable {kind} ({type(error).__name__}).", "Check --format, and the file."
    )


def read_parquet(path: Path, options: LayoutOptions) -> Stream:
    import pyarrow.parquet

    def pieces() -> Iterator[pd.DataFrame]:
        try:
            with pyarrow.parquet.ParquetFile(path) as file:
                row = 1
                for batch in file.iter_batches(_ROWS_PER_PIECE):
                    yield batch.to_pandas(ignore_metadata=True).set_axis(range(row, row := row + len(batch)))
        except (pa.ArrowException, OSError) as error:
            raise _unreadable(path, "Parquet file", error) from None

    stream = _stream(Rows(str(path), [str(name) for name in next(pieces(), [])], pieces), options)
    with suppress(ValueError, LookupError, TypeError):  # Only an export has this record.
        return replace(stream, measure=json.loads(pyarrow.parquet.read_schema(path).metadata[b"scenarium"])["measure"])
    return stream


def read_xlsx(path: Path, options: LayoutOptions) -> Stream:
    """Every sheet that has the first one's header. A sheet is held in memory whole."""
    file, content = str(path), path.read_bytes()
    archives.refuse_stray_cells(file, content)

    def sheets() -> Iterator[tuple[str, list[str], Iterator[list[Any]], int]]:
        """Each one that holds anything, with its header if it has one, and the rows below that."""
        book = archives.open_workbook(file, content)
        for name in book.sheet_names:
            lines = archives.sheet_rows(file, archives.load_sheet(file, book, name))
            passed = []
            for number, line in enumerate(islice(lines, 30), 2):
                if _has_keys(header := list(map(as_name, line))):
                    yield name, header, lines, number
                    break
                passed.append(line)
            else:
                if any(cell != "" for line in chain(passed, lines) for cell in line):
                    yield name, [], iter(passed), 1

    header = next((header for _, header, _, _ in sheets() if header), [])
    findings: list[Finding] = []

    def pieces() -> Iterator[pd.DataFrame]:
        for name, names, lines, row in sheets():
            if names == header:
                while part := list(islice(lines, _ROWS_PER_PIECE)):
                    piece = pd.DataFrame(part, index=range(row, row := row + len(part)))
                    yield piece[(piece != "").any(axis=1)]
            elif names or name != _ABOUT:
                cause = "This sheet has other columns than the first sheet of scenarios, and is not tested."
                findings.extend({left_out(file, name, cause, "Give every sheet the same header.")} - {*findings})

    stream = _stream(Rows(file, header, pieces), options)
    findings[:0] = stream.findings
    return replace(stream, findings=findings, measure=_stated_measure(file, content))


def _stated_measure(file: str, content: bytes) -> str | None:
    book = archives.open_workbook(file, content)
    lines = archives.sheet_rows(file, archives.load_sheet(file, book, _ABOUT)) if _ABOUT in book.sheet_names else ()
    return next((str(line[1]) for line in lines if len(line) > 1 and line[0] == "measure"), None)
