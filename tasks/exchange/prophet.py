"""Prophet-style ESG tables: a row for each scenario and series, and a column for each month-end."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.tables.delimited import as_name, read_text
from scenarium.models.numerics import Array, as_array
from scenarium.tasks.exchange.economy_names import EconomyNames
from scenarium.tasks.exchange.grouping import first_scenario, wide_stream
from scenarium.tasks.exchange.layout_options import Context, LayoutOptions
from scenarium.tasks.exchange.series import BY_MATURITY, Block, Series, Stream, number, with_home_rate
from scenarium.tasks.exchange.text_files import text_line, write_table

# Class and measure. An asset's class is its name in capitals.
_CODES = {
    "deflator": ("VALN", "DEF"),
    "short_rate": ("CASH", "SHORT_RATE"),
    "cash_index": ("CASH", "RET_IDX"),
    "cpi": ("INFLN", "INFLN_IDX"),
    "exchange_rate": ("FX", "EXCH_RATE"),
    "zero_coupon_price": ("ZCB", "PRICE"),
    "zero_rate": ("ZCB", "SPOT_RATE"),
    "real_zero_coupon_price": ("ILZCB", "PRICE"),
    "real_zero_rate": ("ILZCB", "SPOT_RATE"),
}
_MEASURES = {"total_return_index": "RET_IDX", "income_yield": "RNY_PC"}


def _scales(stream: Stream) -> Array:
    return as_array([100 if series.own.variable == "income_yield" else 1 for series in stream.series])


def write_prophet(stream: Stream, path: Path, context: Context) -> None:
    options, dialect, months = context.options, context.dialect, np.round(12 * stream.times).astype(int)
    if not np.allclose(months, 12 * stream.times):
        raise InputError.at("", "--times", "This layout has a column for each month.", "Choose dates at whole months.")
    stream, home = with_home_rate(stream), EconomyNames.to_write(stream, context).home
    codes = [
        (
            s.economy or home,
            *(_CODES.get(s.own.variable) or (s.asset.upper(), _MEASURES[s.own.variable])),
            number(s.maturity),
        )
        for s in stream.series
    ]
    if len({(place, kind.lower(), *rest) for place, kind, *rest in codes}) < len(codes):
        cause = "Two series would have the same class, which is an asset's name in capitals."
        raise InputError.at("", "--format", cause, "Rename the asset.")
    keys = [text_line(code, dialect) for code in codes]
    months += 12 * context.date.year + context.date.month - 1
    header = ["!6", options.scenario_key, "ECONOMY", "CLASS", "MEASURE", options.term_key]
    header += [f"{month // 12}{month % 12 + 1:02d}" for month in months]
    preamble = ("{columns}" if options.preamble is None else options.preamble).replace("{columns}", str(len(months)))
    top = "".join(f"{line}\r\n" for line in preamble.replace("\\n", "\n").splitlines()).encode()
    scales, lead = _scales(stream), f"*{dialect.separator}".encode()
    blocks = (replace(block, values=(block.values * scales).transpose(0, 2, 1)) for block in stream.blocks())
    write_table(path, top + text_line(header, dialect), blocks, keys, dialect, b"\r\n", lead)


def read_prophet(path: Path, options: LayoutOptions) -> Stream:
    """Keys are read by position, since sites name them differently."""
    rows = read_text(path, lambda cells: cells[:1] == ["!6"], "!6 and five keys", texts=6)
    labels = rows.header[6:]
    if not labels or not all(re.fullmatch(r"\d{4}(0[1-9]|1[0-2])", label) for label in labels):
        raise InputError.at(rows.file, "", "The columns after the keys are not all months.", "Name them as YYYYMM.")
    months = as_array([12 * int(label[:4]) + int(label[4:]) for label in labels])
    variables = {code: name for name, code in _CODES.items()}
    keys = ([as_name(key).upper() for key in row] for row in first_scenario(rows, 1).iloc[:, 2:5].fillna("").to_numpy())
    held = [(place, variables.get((kind, measure), "")) for place, kind, measure in keys]
    economies = EconomyNames.found(held, options, rows.file)

    def series_of(keys: str) -> Series | None:
        place, kind, measure, term = keys.upper().split("\n")
        if variable := variables.get((kind, measure)):
            return economies.place(Series.at(variable, term) if variable in BY_MATURITY else Series(variable), place)
        return economies.place(
            next((Series(n, kind.lower()) for n, m in _MEASURES.items() if m == measure), None), place
        )

    stream = wide_stream(rows, 1, [2, 3, 4, 5], (months - months[0]) / 12, series_of, options.names)

    def in_decimals() -> Iterator[Block]:
        return (replace(block, values=block.values / _scales(stream)) for block in stream.blocks())

    return replace(stream, blocks=in_decimals, home=economies.home)
