"""What a table's titles and footers say, where that speaks against the way it is read."""

import datetime as dt
import re
from contextlib import suppress

from scenarium.data_contracts.cells import CURRENCIES, CellError, fold
from scenarium.data_contracts.date_cells import parse_date
from scenarium.data_contracts.tables.pairs import pairs_in
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import CURRENCY_TABLES, HISTORY, Column

_IN_THOUSANDS = re.compile(r"\b[km] ?(€|eur)|thousands|milliers|millions|['€$£]000")
_A_DAY = re.compile(r"\b(bps?|pbs?) ?(/|per|par|a) ?(day|jour)")
_PREMIUMS = re.compile(r"straddle|premi(um|a)|\bprimes?\b")
_CONTINUOUS = re.compile(r"continu(ous|ously|e|s|ment)?\b")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{4}|\d\d?[ -][a-z]{3,9}[ -]\d{4}")
_OLD = dt.timedelta(days=7)


def heed_captions(reading: Reading, records: Records, value: Column, header: str) -> None:
    """`header` is the text that names the values."""
    captions = " ".join([*records.titles, *reading.footers])
    text, quote = fold(captions), reading.key("quote")
    codes = {code for code in re.findall(r"\b[A-Z]{3}\b", " ".join(records.titles)) if code.lower() in CURRENCIES}
    if len(codes) == 1:
        reading.provenance.currency = reading.provenance.currency or codes.pop()
    if reading.schema in (*CURRENCY_TABLES, HISTORY):
        headers = " | ".join(each.text for each in records.headers.values())
        reading.provenance.pairs |= {"header": pairs_in(headers), "caption": pairs_in(captions)}
        reading.provenance.currency = CURRENCIES.get(fold(header), reading.provenance.currency)
    if value.kind == "amount" and _IN_THOUSANDS.search(text) and not any(h.power for h in records.headers.values()):
        cause = "A title or a footer speaks of thousands or millions, but amounts are read as they are written."
        reading.warn("", cause, "To have them multiplied, say so in each header, as in premiums (k€).")
    if value.name == "normal_vol" and _A_DAY.search(text) and not reading.source.quote:
        remedy = (
            f'Multiply them by the root of the trading days in a year; if they are yearly, set {quote} = "normal_vol".'
        )
        raise reading.refuse("", "A title or a footer says that the volatilities are for a day.", remedy)
    if value.name.endswith("_vol") and not reading.provenance.quote_stated and _PREMIUMS.search(text):
        cause, remedy = (
            f"A title or a footer speaks of premiums, but the values are read as {value.name}.",
            f"Set {quote}.",
        )
        if "vol" not in text + fold(header):
            raise reading.refuse("", cause, remedy)
        reading.warn("", cause, remedy)
    if value.name == "zero_rate" and _CONTINUOUS.search(f"{text} {fold(header)}"):
        _ask_for_compounding(reading)
    if reading.schema.unique and "date" in reading.schema.columns and "date" not in records.headers:
        _check_date(reading, fold(" ".join(records.titles)))


def _ask_for_compounding(reading: Reading) -> None:
    if reading.role == "curve" and "compounding" not in reading.source.model_fields_set:
        cause = "The file speaks of continuous compounding, but rates are annual by default."
        raise reading.refuse("", cause, 'Set curve.compounding to "continuous" or "annual".')


def _check_date(reading: Reading, text: str) -> None:
    """A later date may be that of the extract; an earlier one cannot."""
    dates = {}
    for written in _DATE.findall(text):
        for order in ("day_first", "month_first"):
            with suppress(CellError):
                dates[parse_date(written, order)] = written
    if dates and reading.schema is not HISTORY and max(dates) < reading.date - _OLD:
        cause = f"The title is dated {dates[max(dates)]}, and the valuation {reading.date}."
        reading.warn("", cause, "Check that this is the right file.")
