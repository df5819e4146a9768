"""Zips, and workbooks read by calamine. Whatever is wrong with one ends as a finding."""

import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from scenarium.data_contracts import limits
from scenarium.data_contracts.findings import InputError

ZIP_MARK, _EMPTY_ZIP_MARK = b"PK\x03\x04", b"PK\x05\x06"

# zipfile has one class of its own, and lets the others through from whichever field is damaged.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, ValueError, OSError, EOFError)
_PIECE_BYTES = 1 << 22
_FILLED_CELL = re.compile(rb"""c [^<>]*?\br=["']([A-Za-z]+)([0-9]{1,20})["'][^<>]*(?<!/)>""")
# Without such a reference a sheet spans at most 702 columns and 9,999 rows.
_FAR_CELL = re.compile(rb"""r=["'](?:[A-Za-z]{3}|[A-Za-z]{0,2}[0-9]{5})""")
_CELLS_PER_FILLED_CELL = 10


def refuse_empty_zip(file: str, start: bytes) -> None:
    if start.startswith(_EMPTY_ZIP_MARK):
        raise InputError.at(file, "", "This zip is empty.", "Download or pack it again.")


@contextmanager
def unpacking(file: str, what: str = "This workbook or zip") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _ZIP_FAULTS:
        raise InputError.at(file, "", f"{what} is damaged or encrypted.", "Copy or download it again.") from None


def open_zip(file: str, content: bytes) -> zipfile.ZipFile:
    with unpacking(file):
        return limits.open_archive(file, content)


def open_workbook(file: str, content: bytes) -> CalamineWorkbook:
    with _in_calamine(file, "", "This is not a readable xlsx workbook."):
        return CalamineWorkbook.from_filelike(io.BytesIO(content))


def load_sheet(file: str, book: CalamineWorkbook, name: str) -> CalamineSheet:
    """Call `refuse_stray_cells` on the workbook first."""
    with _in_calamine(file, name, "This sheet is damaged."):
        return book.get_sheet_by_name(name)


def sheet_rows(file: str, sheet: CalamineSheet) -> Iterator[list[object]]:
    with _in_calamine(file, sheet.name, "This sheet is damaged."):
        yield from sheet.iter_rows() if sheet.height else ()  # type: ignore[misc]


def sheet_cells(file: str, sheet: CalamineSheet) -> list[list[object]]:
    """From A1."""
    rows, columns = sheet.end or (0, 0)
    if (rows + 1) * (columns + 1) > limits.CELLS:
        raise limits.beyond(file, "cells", limits.CELLS)
    with _in_calamine(file, sheet.name, "This sheet is damaged."):
        return sheet.to_python(skip_empty_area=False)  # type: ignore[return-value]


@lru_cache(maxsize=2)  # each sheet that is read asks
def refuse_stray_cells(file: str, content: bytes) -> None:
    """calamine allocates the rectangle around a sheet's cells, and ends the whole process if it cannot."""
    if not content.startswith(ZIP_MARK):
        return
    with unpacking(file), zipfile.ZipFile(io.BytesIO(content)) as archive:
        for part in (name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")):
            if not any(map(_FAR_CELL.search, _pieces(archive, part))):
                continue
            rows = columns = filled = 0
            for cells in filter(None, map(_FILLED_CELL.findall, _pieces(archive, part))):
                letters, digits = map(set, zip(*cells, strict=True))
                rows, columns = max(rows, *map(int, digits)), max(columns, *map(_column_number, letters))
                filled += len(cells)
            if rows * columns > max(limits.CELLS, _CELLS_PER_FILLED_CELL * filled):
                cause = f"A sheet spans {rows:,} rows and {columns:,} columns, nearly all empty."
                raise InputError.at(file, part, cause, "Delete the stray cells far from the table.")


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[:10][::-1]))


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """No tag is cut in two."""
    with archive.open(part) as member:
        held = b""
        while piece := member.read(_PIECE_BYTES):
            whole, _, held = (held + piece).rpartition(b">")
            yield whole + b">"


@contextmanager
def _in_calamine(file: str, place: str, cause: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in its Rust code is no Exception, and its class cannot be imported.
        panicked = type(error).__name__ == "PanicException"
        if not panicked and not isinstance(error, CalamineError | OSError | ValueError | OverflowError):
            raise
        raise InputError.at(file, place, cause, "Copy or save the workbook again.") from None
