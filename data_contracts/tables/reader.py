"""Reading a CSV table against its schema."""

import csv
import io
import math

import pandas as pd

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.inputs import InputFile
from scenarium.data_contracts.tables.schemas import Schema
from scenarium.data_contracts.tables.table import Table


def read_table(file: InputFile, schema: Schema) -> Table:
    try:
        rows = list(csv.reader(io.StringIO(file.content.decode("utf-8-sig"), newline="")))
    except (UnicodeDecodeError, csv.Error):
        raise InputError.at(file.source, "", "This is not a CSV file in UTF-8.", "Save it as one.") from None
    header = [cell.strip() for cell in rows[0]] if rows else []
    _check_header(file.source, header, schema)
    findings: list[Finding] = []
    records = {}
    for number, row in enumerate(rows[1:], start=2):
        if len(row) == len(header):
            records[number] = [
                _number(cell, name, file.source, number, findings) for name, cell in zip(header, row, strict=True)
            ]
        elif row:
            cause = f"The row has {len(row)} cells and the header {len(header)}."
            findings.append(Finding(file.source, f"row {number}", cause, "Give one cell a column.", check="columns"))
    if not records:
        raise InputError([*findings, Finding(file.source, "", "The table has no rows.", "Add the quotes.")])
    frame = pd.DataFrame.from_dict(records, orient="index", columns=header)
    frame = frame.sort_values([c.name for c in (*schema.keys, *schema.optional_keys) if c.name in frame], kind="stable")
    places = tuple(f"row {number}" for number in frame.index)
    return Table(file.source, schema, frame.reset_index(drop=True), places, tuple(findings))


def _check_header(file: str, header: list[str], schema: Schema) -> None:
    known = [column.name for column in schema.columns]
    values = [column.name for column in schema.values]
    complete = all(key.name in header for key in schema.keys) and sum(name in header for name in values) == 1
    if not complete or len(set(header)) != len(header) or not set(header) <= set(known):
        wanted = ", ".join([*(key.name for key in schema.keys), " or ".join(values)])
        raise InputError.at(file, "row 1", f"The columns are {header}.", f"Name them {wanted}.")


def _number(cell: str, name: str, file: str, row: int, findings: list[Finding]) -> float:
    try:
        if math.isfinite(value := float(cell)):
            return value
    except ValueError:
        pass
    if cell.strip():
        findings.append(Finding(file, f"row {row}", f"{name} is {cell!r}.", "Write a number.", check="types"))
    return math.nan
