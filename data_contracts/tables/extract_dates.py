"""The date on which a file of policies or assets was drawn up."""

import datetime as dt
from calendar import monthrange
from collections.abc import Sequence

import numpy as np

from scenarium.data_contracts.cells import Cell
from scenarium.data_contracts.findings import raise_on_errors
from scenarium.data_contracts.tables.column_values import Parsed, date_parser, parse_column, samples_of
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import EXTRACT_DATE

_DAYS_OFF = 4  # from a month's last business day to its end, at Easter
_FEW_DATES = 2
_RENAME = "If the column holds dates of issue, birth or purchase, rename it, as issue_date."


def keep_one_extract(reading: Reading, records: Records) -> None:
    """The rows of the latest date up to the valuation date. Terms are still counted from the valuation date."""
    if reading.schema.columns.get("date") is not EXTRACT_DATE or "date" not in records.headers:
        return
    del records.headers["date"]
    dates = _parsed(reading, records.cells.pop("date"))
    is_record = np.full(len(dates.values), True)
    is_record[list(records.labels)] = False
    dates.report(reading, records.places, is_record)
    raise_on_errors(reading.findings)
    is_dated = ~np.isnan(dates.values)
    if not (days := [dt.date.fromordinal(int(day)) for day in np.unique(dates.values[is_dated])]):
        return
    if len(days) > _FEW_DATES and not all(day == reading.date or _ends_a_month(day) for day in days):
        cause = f"The column of dates has {len(days):,} different ones, from {days[0]} to {days[-1]}."
        raise reading.refuse("", cause, f"{_RENAME} If it dates the extracts, keep only one of them.")
    if days[0] > reading.date:
        cause = f"No row is dated {reading.date} or earlier: the first date is {days[0]}."
        raise reading.refuse("", cause, "Check the file and the valuation date. If these are maturities, rename them.")
    latest = max(day for day in days if day <= reading.date)
    if len(days) > 1:
        for row in np.flatnonzero(~is_dated & is_record)[:1].tolist():
            raise reading.refuse(records.places[row], "This row has no date, and the file has several.", "Fill it in.")
        kept = np.flatnonzero(dates.values == latest.toordinal())
        others = len(is_dated) - len(kept)
        reading.leave_out([f"{others:,} records"], "They are of other dates.", None)
        cause = f"Only the rows dated {latest} are valued: {len(kept):,} of {len(is_dated):,}."
        reading.warn("", cause, _RENAME)
        records.keep(kept.tolist())
    _warn_if_off(reading, latest)


def heed_unread_dates(reading: Reading, place: str, said: str, cells: Sequence[Cell]) -> None:
    """Of a file whose rows are all valued, whatever their dates."""
    if len(cells) > 1:
        reading.warn(place, f"{said}, but every row is valued.", f"Keep the rows of one date. {_RENAME}")
    elif not np.isnan(day := _parsed(reading, cells).values[0]):
        _warn_if_off(reading, dt.date.fromordinal(int(day)))


def _parsed(reading: Reading, cells: Sequence[Cell]) -> Parsed:
    return parse_column(EXTRACT_DATE, cells, date_parser(reading, samples_of(cells)))


def _ends_a_month(day: dt.date) -> bool:
    return monthrange(day.year, day.month)[1] - day.day < _DAYS_OFF


def _warn_if_off(reading: Reading, day: dt.date) -> None:
    if abs((reading.date - day).days) > _DAYS_OFF:
        cause = f"The rows are dated {day}, and the valuation date is {reading.date}."
        reading.warn("", cause, f"Check that this is the right file. {_RENAME}")
