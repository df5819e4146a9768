"""From records of cells to a table of numbers in years and decimals."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from scenarium.data_contracts import cells
from scenarium.data_contracts.findings import raise_on_errors
from scenarium.data_contracts.tables import conventions
from scenarium.data_contracts.tables.captions import heed_captions
from scenarium.data_contracts.tables.column_values import (
    Parsed,
    date_parser,
    labels_of,
    parse_column,
    parser_of,
    samples_of,
)
from scenarium.data_contracts.tables.headers import Header
from scenarium.data_contracts.tables.index_points import over_spot
from scenarium.data_contracts.tables.quote_kind import value_column, with_unit
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import CURRENCY_OPTIONS, HISTORY, OPTIONS, TRANSITIONS, WINGS, Column
from scenarium.data_contracts.tables.spare_rows import spare_rows
from scenarium.data_contracts.tables.table import Table


def parse_records(reading: Reading, records: Records) -> Table:
    """Only what was known on the valuation date is parsed: a fault in another month's quotes stops nothing."""
    schema = reading.schema
    if not len(records.places):
        raise_on_errors(reading.findings)
        raise reading.refuse("", "The table has no rows of data.", "Add the quotes under the header.")
    _add_constants(reading, records)
    value, named_as = value_column(reading, records)
    heed_captions(reading, records, value, records.headers[named_as].text)
    quoted_on = _keep_rows_in_force(reading, records, named_as)
    columns = {name: value if name == named_as else schema.columns[name] for name in records.headers}
    columns = {name: column for name, column in columns.items() if column.kind != "date" or schema is HISTORY}
    parsed = _parsed(reading, records, columns, value, quoted_on or reading.date)
    numbers = {name: column.values for name, column in parsed.items()}
    if schema is OPTIONS and len(records.places):
        over_spot(reading, records, numbers, {column.name: name for name, column in columns.items()})
    kept = ~spare_rows(reading, records, numbers, value, parsed[value.name].faulty)
    for name in numbers:
        parsed[name].report(reading, records.places, kept)
    stated = bool(records.headers[named_as].unit) or all(map(cells.has_unit, samples_of(records.cells[named_as])))
    reading.provenance.origins[value.name] = reading.provenance.origins.get(named_as, "")
    frame = pd.DataFrame({name: numbers[name] for name in schema.columns if name in numbers}, copy=False)
    frame = frame if kept.all() else frame[kept]
    places = records.places
    if isinstance(places, list):
        frame = frame.sort_values(
            [c.name for c in (*schema.keys, *schema.optional_keys) if c.name in frame], kind="stable"
        )
        places = tuple(places[row] for row in frame.index)
    else:
        places = places[kept]  # type: ignore[call-overload]
    for name in (name for name, column in columns.items() if column.kind == "label"):
        frame[name] = frame[name].map(dict(enumerate(labels_of(records.cells[name])))).astype(object)
    findings, frame = tuple(dict.fromkeys(reading.findings)), frame.reset_index(drop=True)
    return Table(reading.file, reading.role, schema, frame, places, findings, quoted_on, stated, reading.provenance)


def _add_constants(reading: Reading, records: Records) -> None:
    for name, constant in reading.source.constants.items():
        if name in records.headers:
            raise reading.refuse(reading.key("constants"), f"The file has its own {name}.", "Remove one of the two.")
        records.headers[name], records.cells[name] = Header(name), [constant] * len(records.places)
        reading.provenance.origins[name] = reading.key("constants")


def _keep_rows_in_force(reading: Reading, records: Records, value: str) -> dt.date | None:
    """Of a history, every row up to the date; of dated quotes, those of the latest day up to it."""
    if "date" not in records.headers:
        return None
    texts, is_history = records.cells["date"], reading.schema is HISTORY
    dates = parse_column(reading.schema.columns["date"], texts, date_parser(reading, samples_of(texts)), required=True)
    dates.report(reading, records.places, dates.faulty)
    known = dates.values <= reading.date.toordinal()
    filled = known & np.array([not cells.is_missing(cell) for cell in records.cells[value]])
    if not filled.any():
        reading.report(
            "", f"There are no values dated {reading.date} or earlier.", "Check the date.", "error", "missing"
        )
        records.keep([])
        return None
    latest = dates.values[filled].max()
    if is_history and (gaps := (known & ~filled).sum()):
        reading.report("", f"{gaps} dates have no value, and are left out.")
    in_force = filled if is_history else dates.values == latest
    if not is_history and reading.schema.unique and len(earlier := dates.values[filled & ~in_force]):
        now, before = (int((dates.values == day).sum()) for day in (latest, earlier.max()))
        if now < before:
            last, previous = (dt.date.fromordinal(int(day)) for day in (latest, earlier.max()))
            reading.warn(
                "", f"{last} has {now} quotes, and {previous} had {before}.", "Check that the day is complete."
            )
    if others := (~in_force & ~dates.faulty).sum():
        reason = "They are empty, or dated after the valuation date." if is_history else "They are of other dates."
        reading.leave_out([f"{others:,} records"], reason, None)
    records.keep(np.flatnonzero(in_force).tolist())
    return dt.date.fromordinal(int(latest))


def _share_unit(reading: Reading, records: Records, value: str) -> None:
    """A smile is quoted in the unit of its at-the-money volatility."""
    bare = [name for name, header in records.headers.items() if name in WINGS and not header.unit]
    if bare and (unit := records.headers[value].unit):
        records.headers |= {name: replace(records.headers[name], unit=unit) for name in bare}
        reading.report("", f"Like atm_vol, these are read in {unit}: {', '.join(bare)}.")


def _parsed(
    reading: Reading, records: Records, columns: dict[str, Column], value: Column, today: dt.date
) -> dict[str, Parsed]:
    samples = {name: samples_of(records.cells[name]) for name in columns}
    for name, column in columns.items():
        records.headers[name] = with_unit(reading, records, column, name, samples[name], column is value)
    if reading.schema is CURRENCY_OPTIONS:
        _share_unit(reading, records, next(name for name, column in columns.items() if column is value))
    # A level in per cent holds no thousands.
    in_per_cent = [n for n in columns if records.headers[n].unit in ("%", "‰") and reading.schema is not TRANSITIONS]
    as_written = {
        name: replace(column, kind="rate") if column.is_rate and name in in_per_cent else column
        for name, column in columns.items()
    }
    marks = conventions.decimal_marks(reading, records, as_written, samples)
    money = [name for name, column in columns.items() if column.is_large]
    stated = (records.headers[name].currency for name in money)
    written = conventions.one_currency(reading, stated, (cell for name in money for cell in samples[name]))
    reading.provenance.currency = written or reading.provenance.currency
    parsed = {}
    for name, column in as_written.items():
        header, title = records.headers[name], column.title or column.name
        parse, unit = parser_of(reading, column, header, samples[name], marks.get(name, "."), today)
        parsed[column.name], reading.provenance.units[column.name] = (
            parse_column(column, records.cells[name], parse),
            unit,
        )
        if column.kind in ("rate", "share") and not header.unit:
            conventions.check_one_unit(reading, records, name, title, samples[name])
        if column.kind in ("amount", "share") and any(map(cells.is_dash, samples[name])):
            reading.report("", f"A dash under {title} is read as 0.")
        if header.power:
            cause = f"{title} is in {unit}, and is multiplied by {10**header.power:,}."
            reading.warn("", cause, "Give the product's own amounts in units.")
    return parsed
