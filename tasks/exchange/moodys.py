"""Moody's-style tables, with a row for each trial and time step or for each trial and output."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.tables.delimited import read_text
from scenarium.models.credit.claims import CREDIT, LIQUIDITY, PRICES, TRANSITIONS
from scenarium.models.numerics import Array
from scenarium.tasks.exchange.credit_series import SPREAD
from scenarium.tasks.exchange.economy_names import EconomyNames
from scenarium.tasks.exchange.grouping import first_scenario, long_stream, wide_stream
from scenarium.tasks.exchange.layout_options import Context, LayoutOptions
from scenarium.tasks.exchange.series import Block, Series, Stream, number, with_home_rate
from scenarium.tasks.exchange.text_files import text_line, write_table

_ECONOMY, _CURVE = "ESG.Economies.{economy}.", "NominalYieldCurves.NominalYieldCurve."
_NAMES = {
    "deflator": f"{_ECONOMY}Deflator",
    "short_rate": f"{_ECONOMY}{_CURVE}ShortRate",
    "cash_index": f"{_ECONOMY}{_CURVE}CashTotalReturnIndex",
    "cpi": f"{_ECONOMY}InflationRates.Inflation.Index",
    "exchange_rate": f"{_ECONOMY}ExchangeRate.NominalValue",
    "zero_coupon_price": _ECONOMY + "NominalZCBP(Govt, {term}, 3)",
    "real_zero_coupon_price": _ECONOMY + "RealZCBP(Govt, {term}, 3)",
    "zero_rate": _ECONOMY + "NominalSpotRate(Govt, {term}, 3)",
    "real_zero_rate": _ECONOMY + "RealSpotRate(Govt, {term}, 3)",
    "total_return_index": "ESG.Assets.EquityAssets.{asset}.TotalReturnIndex",
    "income_yield": "ESG.Assets.EquityAssets.{asset}.DividendYield.Value",
}
# Without their last word, these name the return over each period.
_RETURNS = {name: _NAMES[name].removesuffix("Index") for name in ("cash_index", "total_return_index")}
# A bond's rating is preceded by its model's name and a colon only where the set has several models.
_OF_CREDIT = {
    PRICES: _ECONOMY + "NominalZCBP({rating}, {term}, 3)",
    SPREAD: _ECONOMY + "NominalSpotSpread({rating}, {term}, 3)",
    TRANSITIONS: _ECONOMY + "Credit.{model}.Transition({rating}, {to})",
    LIQUIDITY: _ECONOMY + "Credit.{model}.LiquidityFactor",
}


def _credit_name(series: Series, economy: str, has_several: bool) -> str:
    _, model, variable = series.variable.split("/")
    rating, last = series.labels or ("", "")
    rating = f"{model}:{rating}" if variable != TRANSITIONS and (has_several or rating.lower() == "govt") else rating
    return _OF_CREDIT[variable].format(economy=economy, model=model, rating=rating, term=last, to=last)


def _returns(stream: Stream) -> list[int]:
    return [index for index, series in enumerate(stream.series) if series.own.variable in _RETURNS]


def write_moodys(stream: Stream, path: Path, context: Context) -> None:
    stream, economies = with_home_rate(stream), EconomyNames.to_write(stream, context)
    options, dialect, columns = context.options, context.dialect, _returns(stream)
    if stream.times[0] != 0 or not np.allclose(stream.times, np.arange(len(stream.times)) * stream.times[1:2].sum()):
        raise InputError.at("", "--times", "This layout counts even steps from 0.", "Choose dates such as 0-50:1.")
    by_period = options.returns in ("factor", "rate")
    forms = _NAMES | _RETURNS if by_period else _NAMES
    has_several = {code: sum(bool(g.path) for g in stream.economy(code).groups) > 1 for code in ("", *stream.foreign)}
    names = [
        forms[s.own.variable].format(
            economy=s.economy or economies.home, term=number(s.maturity), asset=economies.asset_name(s)
        )
        if s.own.variable in forms
        else _credit_name(s.own, s.economy or economies.home, has_several[s.economy])
        for s in stream.series
    ]
    steps, wide = [str(step) for step in range(len(stream.times))], options.orientation == "wide"
    header, keys = (["Trial", "Parameter", *steps], names) if wide else (["Trial", "Timestep", *names], steps)

    def blocks() -> Iterator[Block]:
        for block in stream.blocks():
            if by_period:
                block.values[:, 1:, columns] /= block.values[:, :-1, columns]
                block.values[:, :, columns] -= options.returns == "rate"
            yield replace(block, values=block.values.transpose(0, 2, 1)) if wide else block

    write_table(path, text_line(header, dialect), blocks(), [text_line([k], dialect) for k in keys], dialect, b"\r\n")


_CREDIT_FIELDS = (("model", ".+"), ("rating", ".+?"), ("to", ".+"))


def _pattern(name: str) -> re.Pattern[str]:
    pattern = re.escape(name.replace(" ", "")).replace("EquityAssets", "[^.]+").replace(",", r",\s*")
    for field, text in (("economy", "[^.]+"), ("term", r"[\d.]+"), ("asset", "[^.]+"), *_CREDIT_FIELDS):
        pattern = pattern.replace(rf"\{{{field}\}}", f"(?P<{field}>{text})")
    return re.compile(pattern, re.IGNORECASE)


_PATTERNS = [(variable, _pattern(name)) for variable, name in (*_NAMES.items(), *_RETURNS.items())]
_IN_AN_ECONOMY = _pattern(_ECONOMY)
_CREDIT_PATTERNS = {variable: _pattern(name) for variable, name in _OF_CREDIT.items()}


def _credit_series(name: str, models: list[str]) -> Series | None:
    """A rated bond can be tested only beside its model's transitions."""
    for variable, pattern in _CREDIT_PATTERNS.items():
        if not (match := pattern.fullmatch(name)):
            continue
        fields = match.groupdict()
        if "model" in fields:
            labels = (fields["rating"], fields["to"]) if variable == TRANSITIONS else ()
            return Series(f"{CREDIT}/{fields['model']}/{variable}", labels=labels)
        model, _, rating = fields["rating"].partition(":")
        if model in models and rating:
            return Series.named(f"{CREDIT}/{model}/{variable}_{rating}_{fields['term']}")
        if len(models) == 1:
            return Series.named(f"{CREDIT}/{models[0]}/{variable}_{fields['rating']}_{fields['term']}")
    return None


def read_moodys(path: Path, options: LayoutOptions) -> Stream:
    def is_header(cells: list[str]) -> bool:
        names = [cell.lower() for cell in cells]
        return {"trial", "timestep"} <= set(names) or names[:2] == ["trial", "parameter"]

    rows = read_text(path, is_header, "Trial, and Timestep or Parameter")
    names = [name.lower() for name in rows.header]
    outputs = rows.header if "timestep" in names else first_scenario(rows, 0).iloc[:, 1].astype(str)
    matches = ((variable, pattern.fullmatch(name)) for name in outputs for variable, pattern in _PATTERNS)
    held = [(match["economy"], variable) for variable, match in matches if match and "economy" in match.groupdict()]
    economies = EconomyNames.found(held, options, rows.file)
    transitions = (match for name in outputs if (match := _CREDIT_PATTERNS[TRANSITIONS].fullmatch(name)))
    models = {(match["economy"].upper(), match["model"]) for match in transitions}

    def series_of(name: str) -> Series | None:
        economy = within["economy"].upper() if held and (within := _IN_AN_ECONOMY.match(name)) else ""
        for variable, pattern in _PATTERNS:
            if match := pattern.fullmatch(name):
                fields = match.groupdict()
                if "asset" in fields:
                    return economies.asset(variable, fields["asset"])
                return economies.place(
                    Series.at(variable, fields["term"]) if "term" in fields else Series(variable), economy
                )
        own = [model for place, model in models if economy in ("", place)]
        return economies.place(_credit_series(name, own), economy)

    if "timestep" in names:
        stream = long_stream(rows, names.index("trial"), names.index("timestep"), series_of, options.names)
    else:
        stream = wide_stream(rows, 0, [1], np.arange(len(rows.header) - 2.0), series_of, options.names)
    per_year = options.steps_per_year or 1
    cause = f"The layout does not state its time step: read as {per_year} a year."
    stream.findings.append(Finding(rows.file, "", cause, "--layout steps_per_year=N changes that.", "note"))
    return _as_indices(
        replace(stream, times=stream.times / per_year, home=economies.home), options.returns or "factor", rows.file
    )


def _as_indices(stream: Stream, returns: str, file: str) -> Stream:
    """Where an asset has both its index and its returns, the index is taken."""
    periodic = [column for column in _returns(stream) if stream.labels[column].lower().endswith("totalreturn")]
    indices = {series for column, series in enumerate(stream.series) if column not in periodic}
    spare = [column for column in periodic if stream.series[column] in indices]
    kept = [column for column in range(len(stream.series)) if column not in spare]
    if spare:
        cause = f"The index is tested in place of {', '.join(stream.labels[column] for column in spare)}."
        stream.findings.append(Finding(file, "", cause, "", "warning"))
    if len(spare) < len(periodic):
        cause = f"The layout does not state what TotalReturn is: read as {returns}."
        stream.findings.append(Finding(file, "", cause, "--layout returns=... changes that.", "note"))

    def blocks() -> Iterator[Block]:
        for block in stream.blocks():
            if returns != "index":
                factors: Array = block.values[:, :, periodic] + (returns == "rate")
                block.values[:, :, periodic] = np.cumprod(factors, axis=1)
            yield replace(block, values=block.values[:, :, kept]) if spare else block

    series, labels = [stream.series[column] for column in kept], [stream.labels[column] for column in kept]
    return replace(stream, series=series, blocks=blocks, labels=labels)
