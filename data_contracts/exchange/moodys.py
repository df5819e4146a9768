"""Moody's-style tables, with a row for each trial and time step or for each trial and output."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarium.data_contracts.exchange.grouping import long_stream, wide_stream
from scenarium.data_contracts.exchange.options import Context, LayoutOptions
from scenarium.data_contracts.exchange.series import Block, Series, Stream, number
from scenarium.data_contracts.exchange.tables import long_matrix
from scenarium.data_contracts.exchange.text import number_lines, text_line
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.tables.delimited import read_text
from scenarium.models.numerics import Array, as_array

_ECONOMY, _CURVE = "ESG.Economies.{economy}.", "NominalYieldCurves.NominalYieldCurve."
_NAMES = {
    "deflator": f"{_ECONOMY}Deflator",
    "short_rate": f"{_ECONOMY}{_CURVE}ShortRate",
    "cash_index": f"{_ECONOMY}{_CURVE}CashTotalReturn",
    "cpi": f"{_ECONOMY}InflationRates.Inflation.Index",
    "zero_coupon_price": _ECONOMY + "NominalZCBP(Govt, {term}, 3)",
    "real_zero_coupon_price": _ECONOMY + "RealZCBP(Govt, {term}, 3)",
    "zero_rate": _ECONOMY + "NominalSpotRate(Govt, {term}, 3)",
    "real_zero_rate": _ECONOMY + "RealSpotRate(Govt, {term}, 3)",
    "total_return_index": "ESG.Assets.EquityAssets.{asset}.TotalReturn",
    "income_yield": "ESG.Assets.EquityAssets.{asset}.DividendYield.Value",
}


def _returns(stream: Stream) -> list[int]:
    return [
        index for index, series in enumerate(stream.series) if series.variable in ("cash_index", "total_return_index")
    ]


def write_moodys(stream: Stream, path: Path, context: Context) -> None:
    options, dialect, columns = context.options, context.dialect, _returns(stream)
    if stream.times[0] != 0 or not np.allclose(stream.times, np.arange(len(stream.times)) * stream.times[1:2].sum()):
        raise InputError.at("", "--times", "This layout counts even steps from 0.", "Choose dates such as 0-50:1.")
    economy, separator, steps = (
        options.economy or context.currency,
        dialect.separator.encode(),
        np.arange(len(stream.times)),
    )
    names = [_NAMES[s.variable].format(economy=economy, term=number(s.maturity), asset=s.asset) for s in stream.series]
    keys, wide = [text_line([name], dialect) for name in names], options.orientation == "wide"
    with path.open("wb") as file:
        header = ["Trial", "Parameter", *map(str, steps)] if wide else ["Trial", "Timestep", *names]
        file.write(text_line(header, dialect) + b"\r\n")
        for block in stream.blocks():
            if options.returns != "index":
                block.values[:, 1:, columns] /= block.values[:, :-1, columns]
                block.values[:, :, columns] -= options.returns == "rate"
            if wide:
                lines = iter(number_lines(block.values.transpose(0, 2, 1).reshape(-1, len(steps)), dialect))
                file.writelines(
                    separator.join([b"%d" % n, key, next(lines)]) + b"\r\n" for n in block.numbers for key in keys
                )
            else:
                file.write(b"\r\n".join([*number_lines(long_matrix(block, as_array(steps)), dialect), b""]))


def _pattern(name: str) -> re.Pattern[str]:
    pattern = re.escape(name.replace(" ", "")).replace("EquityAssets", "[^.]+").replace(",", r",\s*")
    for field, text in (("economy", "[^.]+"), ("term", r"[\d.]+"), ("asset", "[^.]+")):
        pattern = pattern.replace(rf"\{{{field}\}}", f"(?P<{field}>{text})")
    return re.compile(pattern, re.IGNORECASE)


_PATTERNS = {variable: _pattern(name) for variable, name in _NAMES.items()}


def read_moodys(path: Path, options: LayoutOptions) -> Stream:
    def is_header(cells: list[str]) -> bool:
        names = [cell.lower() for cell in cells]
        return {"trial", "timestep"} <= set(names) or names[:2] == ["trial", "parameter"]

    rows, economies = read_text(path, is_header, "Trial, and Timestep or Parameter"), [options.economy or ""]

    def series_of(name: str) -> Series | None:
        for variable, pattern in _PATTERNS.items():
            if match := pattern.fullmatch(name):
                fields = match.groupdict()
                economies[0] = economies[0] or fields.get("economy", "")
                if fields.get("economy", economies[0]).upper() == economies[0].upper():
                    return (
                        Series.at(variable, fields["term"])
                        if "term" in fields
                        else Series(variable, fields.get("asset", ""))
                    )
        return None

    if "timestep" in (names := [name.lower() for name in rows.header]):
        stream = long_stream(rows, names.index("trial"), names.index("timestep"), series_of)
    else:
        stream = wide_stream(rows, 0, [1], np.arange(len(rows.header) - 2.0), series_of)
    columns = _returns(stream)

    def as_indices() -> Iterator[Block]:
        for block in stream.blocks():
            if options.returns != "index":
                factors: Array = block.values[:, :, columns] + (options.returns == "rate")
                block.values[:, :, columns] = np.cumprod(factors, axis=1)
            yield block

    per_year = options.steps_per_year or 1
    cause = (
        f"The layout does not state its time step or its returns: read as {per_year} a year, and as {options.returns}."
    )
    note = Finding(str(path), "", cause, "--layout steps_per_year=N and returns=... change that.", "note")
    return replace(stream, times=stream.times / per_year, blocks=as_indices, findings=[*stream.findings, note])
