"""SimBEL's ESG folder: a file for each index, and one of zero rates for each year."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from scenarium.data_contracts.cells import tidy
from scenarium.data_contracts.findings import Finding, InputError, suggest
from scenarium.data_contracts.tables.delimited import Rows, as_name, read_text
from scenarium.models.credit.claims import CREDIT, SURVIVING, TRANSITIONS, surviving_shares
from scenarium.models.errors import format_terms
from scenarium.models.numerics import Array, as_array, locate
from scenarium.tasks.exchange.chosen_part import Selection
from scenarium.tasks.exchange.grouping import checked_times
from scenarium.tasks.exchange.layout_options import Context, LayoutOptions
from scenarium.tasks.exchange.left_out import left_out
from scenarium.tasks.exchange.receipt import SIMBEL_LINKS
from scenarium.tasks.exchange.series import Block, Series, Stream, number
from scenarium.tasks.exchange.text_files import number_lines, text_line

_INDICES, _DEFLATORS, _CURVES = "Simulation_Indices", "Simulation_Deflateurs", "Simulation_CourbeDesTaux"
_CREDITS, _BEFORE_RATING = "Simulation_Credits", "_Q"
_INCOMES = "Simulation_Revenus"  # ours: the yields that turn price indices back into total returns
_ROLES = ("equity", "other_equity", "property")
_FIRST_YEAR, _FIRST_CURVE = "dans_0_an", "Courbe_Taux_dans_0_an.csv"
_LINKS = (
    ("Fichier", "Nom", "Type", "num_index"),
    ("ind_action_G", "ActionsGlobales.csv", "Action", "1"),
    ("ind_action_O", "ActionsAutres.csv", "Action", "2"),
    ("ind_immo", "Immobilier.csv", "Immo", "1"),
    ("ind_infl", "Inflation.csv", "Inflation", ""),
    ("yield_curve", _FIRST_CURVE, "yield_curve", ""),
    ("deflateur", "Deflateur.csv", "deflateur", ""),
)
_SINGLE_INDICES = {"inflation": Series("cpi"), "deflateur": Series("deflator")}
_WIDTH = 36
_SCENARIOS_PER_BLOCK = 256


def suited(selection: Selection, times_chosen: bool, maturities_chosen: bool) -> tuple[Selection, list[Finding]]:
    """SimBEL takes column k of a curve for year k, whatever its label, and expects 36 of them."""
    layout, cautions = selection.layout, []
    dates = selection.dates if times_chosen else locate(layout.times, np.arange(layout.times[-1] + 1))
    if not np.array_equal(layout.times[dates], np.arange(len(dates))):
        raise InputError.at("", "--times", "SimBEL takes every whole year from 0.", "Choose dates such as 0-30:1.")
    maturities = (
        selection.maturities if maturities_chosen else np.arange(1.0, int(min(layout.maturities[-1], _WIDTH)) + 1)
    )
    if not len(maturities) or not layout.has_deflator:
        raise InputError.at("", "--format", "SimBEL needs a deflator, and bonds of a year or more.", "Use another run.")
    if len(absent := maturities[locate(layout.maturities, maturities) < 0]):
        cause = f"Maturities {format_terms(absent)} are not stored: their log prices are interpolated."
        cautions.append((cause, "Store 1 to 36 under simulation.maturities to avoid it."))
    if not np.array_equal(maturities, np.arange(1, _WIDTH + 1)):
        cautions.append(
            ("SimBEL reads a curve's columns as years 1 to 36, and these are not.", "Store or choose those.")
        )
    if selection.others:
        cause = f"This layout holds one economy: it leaves out {', '.join(selection.others)} and the exchange rates."
        cautions.append((cause, "Export each with --currency, or use another format."))
    if selection.code:
        cautions.append(("This layout has no place for the exchange rate.", "Use another format for that."))
    findings = [Finding("", "--format simbel", *caution, "warning") for caution in cautions]
    return replace(selection, dates=dates, maturities=maturities, zero_rates=True, others=()), findings


def _roles(stream: Stream, options: LayoutOptions) -> list[Series]:
    """For the two equity files and the property file. Cash stands in where the run has no asset."""
    assets = [series.asset for series in stream.series if series.variable == "total_return_index"]
    given = {key: getattr(options, key) for key in _ROLES}
    for key, name in given.items():
        if name and name not in assets:
            raise InputError.at("", f"--layout {key}", f"The run has no asset named {name!r}.", suggest(name, assets))
    equity, land = (given[key] or next((a for a in assets if key in a.lower()), None) for key in ("equity", "property"))
    equity = equity or next((asset for asset in assets if asset != land), None)
    other = given["other_equity"] or next((a for a in assets if "equity" in a.lower() and a != equity), equity)
    roles = [Series("total_return_index", name) if name else Series("cash_index") for name in (equity, other, land)]
    taken = ", ".join(f"{link[1]} is {role.asset or 'cash'}" for link, role in zip(_LINKS[1:], roles, strict=False))
    left = "".join(f" {asset} is left out." for asset in assets if asset not in (equity, other, land))
    remedy = "--layout equity=, other_equity= and property= choose the assets."
    stream.findings.append(
        Finding("", "--format simbel", f"{taken}.{left}", remedy, "note" if equity and land else "warning")
    )
    return roles


def _price_files(options: LayoutOptions) -> list[str]:
    """The names of the index files that leave the income out."""
    keys = [key.strip().lower() for key in options.price_indices.split(",") if key.strip()]
    for key in (key for key in keys if key not in (*_ROLES, "all")):
        raise InputError.at("", "--layout price_indices", f"{key!r} is no index file.", suggest(key, (*_ROLES, "all")))
    return [link[1] for role, link in zip(_ROLES, _LINKS[1:], strict=False) if role in keys or "all" in keys]


def _income_earned(yields: Array) -> Array:
    """Total return over price return, from each year's continuous yield. That of year 0 covers no period."""
    return np.exp(np.cumsum(yields * (np.arange(yields.shape[1]) > 0), axis=1))


def _how_to_hold(mean_yields: Mapping[str, float]) -> Iterator[Finding]:
    """SimBEL always pays a holding's div or loyer, and takes it off the index's return only if ind_invest is TRUE."""
    if whole := [link[1] for link in _LINKS[1:4] if link[1] not in mean_yields]:
        cause = f"Total returns, for holdings with ind_invest=TRUE, are in {', '.join(whole)}."
        remedy = "With FALSE, SimBEL would count their income twice: use --layout price_indices=all."
        yield Finding("", "--format simbel", cause, remedy, "note")
    for name, mean in mean_yields.items():
        cause = (
            f"{name} is a price index, for holdings with ind_invest=FALSE. It leaves out a mean yield of {mean:.3%}."
        )
        remedy = "Give those holdings that div or loyer: any other makes or loses money."
        if not mean:
            remedy = (
                "Their income would be counted twice: give the run's asset a dividend_yield, or use ind_invest=TRUE."
            )
        yield Finding("", "--layout price_indices", cause, remedy, "note" if mean else "warning")


def _credit_files(stream: Stream, path: Path) -> Iterator[tuple[list[int], list[Path]]]:
    """For each model, the columns of its transitions, and a file for each rating."""
    for group in (group for group in stream.groups if TRANSITIONS in group.variables):
        columns = [at for at, series in enumerate(stream.series) if series.variable == group.key(TRANSITIONS)]
        # An issuer's name may hold anything, and a file's may not.
        ratings = (quote(str(each), safe="+ ").replace("_", "%5F") for each in group.coordinates["rating"].labels[:-1])
        model = group.path.removeprefix(f"{CREDIT}/")
        yield columns, [path / _CREDITS / f"{model}{_BEFORE_RATING}{rating}.csv" for rating in ratings]
        cause = f"Of {group.path}, this layout holds only the surviving shares, which SimBEL itself does not read."
        stream.findings.append(Finding("", "--format simbel", cause, "Other formats hold the prices.", "note"))


def write_simbel(stream: Stream, path: Path, context: Context) -> None:
    series, dialect = list(stream.series), context.dialect
    wanted = [*_roles(stream, context.options), Series("cpi")]
    indices = {path / _INDICES / link[1]: role for link, role in zip(_LINKS[1:], wanted, strict=False)}
    indices[path / _DEFLATORS / _LINKS[-1][1]] = Series("deflator")
    if Series("cpi") not in series:
        cause = "The run has no inflation, so Inflation.csv is 1 throughout."
        stream.findings.append(Finding("", "--format simbel", cause, "Add [inflation] to the run.", "warning"))
    rates = [index for index, each in enumerate(series) if each.variable == "zero_rate"]
    curves = [
        path / _CURVES / _FIRST_CURVE.replace(_FIRST_YEAR, f"dans_{year}_an") for year in range(len(stream.times))
    ]

    def add(file: Path, lines: list[bytes]) -> None:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("ab") as opened:
            opened.write(b"\r\n".join([*lines, b""]))

    credits = list(_credit_files(stream, path))
    mean_yields = dict.fromkeys(_price_files(context.options), 0.0)
    by_year = [
        *indices,
        *(path / _INCOMES / name for name in mean_yields),
        *(file for _, files in credits for file in files),
    ]
    add(path / SIMBEL_LINKS, [text_line(link, dialect) for link in _LINKS])
    for files, labels in ((by_year, stream.times), (curves, [series[index].maturity for index in rates])):
        for file in files:
            if file.exists():
                cause = f"This disk does not tell {file.name} from a name that differs only in capitals."
                raise InputError.at("", "--format simbel", cause, "Rename that rating, or choose another format.")
            add(file, [text_line([number(label).replace(".", dialect.decimal) for label in labels], dialect)])
    for block in stream.blocks():
        for file, role in indices.items():
            values = block.values[:, :, series.index(role)] if role in series else np.ones(block.values.shape[:2])
            if file.name in mean_yields:
                income = Series("income_yield", role.asset)
                yields = block.values[:, :, series.index(income)] if role.asset else np.zeros_like(values)
                values = values / _income_earned(yields)
                mean_yields[file.name] += yields[:, 1:].sum() / (context.count * max(len(stream.times) - 1, 1))
                add(path / _INCOMES / file.name, number_lines(yields, dialect))
            add(file, number_lines(values, dialect))
        for columns, files in credits:
            shares = surviving_shares(block.values[:, :, columns].reshape(*block.values.shape[:2], len(files) + 1, -1))
            for rating, file in enumerate(files):
                add(file, number_lines(np.ascontiguousarray(shares[:, :, rating]), dialect))
        lines = number_lines(block.values[:, :, rates].reshape(-1, len(rates)), dialect)
        for year, file in enumerate(curves):
            add(file, lines[year :: len(curves)])
    stream.findings.extend(_how_to_hold(mean_yields))


def _label(text: str) -> float:
    try:
        return float(text.replace(",", ".").removeprefix("X"))
    except ValueError:
        return np.nan


class _Matrix:
    """A file with a row for each scenario, under a header of numbers."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows: Rows = read_text(
            path, lambda cells: bool(cells) and all(_label(c) >= 0 for c in cells if c), "numbers"
        )
        self.labels = as_array([_label(label) for label in self.rows.header])
        self.values = np.concatenate(
            [np.empty((0, len(self.labels)))]
            + [self.rows.numbers(p, list(range(len(self.labels)))) for p in self.rows.pieces()]
        )
        if not len(self.values):
            raise InputError.at(str(path), "", "The file holds no scenario.", "Check that it is complete.")


def _linked(folder: Path, given: Mapping[str, Series]) -> tuple[dict[Series, Path], str, list[Finding]]:
    """The indices' files, the name of the first curve's, and a warning for each file that is not used."""
    keys = ("nom", "type")
    rows = read_text(
        folder / SIMBEL_LINKS, lambda cells: set(keys) <= {c.lower() for c in cells}, "Nom and Type", texts=4
    )
    columns = [[name.lower() for name in rows.header].index(key) for key in keys]
    files, first_curve, findings = dict[Series, Path](), "", []
    unlinked = sorted(path for part in (_INDICES, _DEFLATORS) for path in (folder / part).glob("[!.]*"))
    for row, name, kind in (link for piece in rows.pieces() for link in piece[columns].fillna("").itertuples()):
        name, kind = as_name(name), tidy(as_name(kind)).lower()
        if not name or "\0" in name or name != Path(name.replace("\\", "/")).name:
            raise InputError.at(rows.file, f"row {row}", f"{name!r} is not a file's name.", "Give it without a folder.")
        if name in given:
            continue
        unlinked = [path for path in unlinked if path.name.lower() != name.lower()]
        if kind == "yield_curve":
            if first_curve not in ("", name):
                cause = f"{first_curve} is not tested: {name} is named for the same series."
                findings.append(left_out(rows.file, first_curve, cause, "Keep one of the rows."))
            first_curve = name
        elif kind in ("action", "immo", *_SINGLE_INDICES):
            series = _SINGLE_INDICES.get(kind, Series("total_return_index", Path(name).stem))
            path = folder / (_DEFLATORS if kind == "deflateur" else _INDICES) / name
            if files.get(series, path) != path:
                cause = f"{files[series].name} is not tested: {name} is named for the same series."
                findings.append(left_out(rows.file, files[series].name, cause, "Keep one of the rows."))
            files[series] = path
        else:
            cause = f"The type {kind!r} is not recognised, and {name} is not tested."
            remedy = suggest(kind, {link[2] for link in _LINKS[1:]})
            findings.append(left_out(rows.file, name, cause, remedy))
    for path in unlinked:
        if path.name in given and given[path.name] not in files:
            files[given[path.name]] = path
        else:
            cause = f"No row of {SIMBEL_LINKS} gives this file a series of its own, so it is not tested."
            findings.append(left_out(str(folder), path.name, cause, "Add its row, or use --map NAME=SERIES."))
    if _FIRST_YEAR not in first_curve or not files:
        raise InputError.at(
            rows.file, "", f"It names no index, or no curve with {_FIRST_YEAR} in its name.", "Add the rows."
        )
    return files, first_curve, findings


def _as_total_returns(folder: Path, indices: dict[Series, _Matrix], options: LayoutOptions) -> list[Finding]:
    """Put the income back into each price index. One whose income is unknown is no martingale, and is taken out."""
    findings, stated, is_all = [], _price_files(options), options.price_indices.strip().lower() == "all"
    for series, index in [each for each in indices.items() if each[0].variable == "total_return_index"]:
        if (file := folder / _INCOMES / index.path.name).is_file():
            if (yields := _Matrix(file).values).shape != index.values.shape:
                cause = f"It has other scenarios or years than the index {index.path.name}."
                raise InputError.at(str(file), "", cause, "Export the set again.")
            index.values = index.values * _income_earned(yields)
            cause = f"This price index is tested with its income from {_INCOMES} put back."
            findings.append(Finding(str(index.path), "", cause, "", "note"))
        elif is_all or index.path.name in stated:
            del indices[series]
            cause = "This is a price index whose income is not known, so it is not tested."
            findings.append(left_out(str(folder), index.path.name, cause, f"Put its yields in {_INCOMES}."))
    if not indices:
        raise InputError.at(str(folder), "", "It holds only price indices.", f"Add the deflator, or {_INCOMES}.")
    return findings


def read_simbel(path: Path, options: LayoutOptions) -> Stream:
    """The files are held in memory, as SimBEL holds them."""
    folder = path.parent if path.name == SIMBEL_LINKS else path
    files, first_curve, findings = _linked(folder, options.names)
    for file in sorted((folder / _CREDITS).glob(f"[!.]*{_BEFORE_RATING}?*.csv")):
        model, _, rating = file.stem.rpartition(_BEFORE_RATING)
        files[Series(f"{CREDIT}/{model}/{SURVIVING}", labels=(unquote(rating),))] = file
    indices = {series: _Matrix(file) for series, file in files.items()}
    findings += _as_total_returns(folder, indices, options)
    names = (folder / _CURVES / first_curve.replace(_FIRST_YEAR, f"dans_{year}_an") for year in count(1))
    curves = [_Matrix(folder / _CURVES / first_curve), *map(_Matrix, takewhile(Path.is_file, names))]
    dates, maturities = min(len(index.labels) for index in indices.values()), curves[0].labels
    for matrix in (*indices.values(), *curves):
        wanted = maturities if matrix in curves else np.arange(len(matrix.labels))
        if not np.array_equal(matrix.labels, wanted) or (matrix in curves and maturities.min() <= 0):
            raise InputError.at(
                str(matrix.path), "row 1", "The header is not as expected.", f"Write {format_terms(as_array(wanted))}."
            )
    scenarios = min(len(matrix.values) for matrix in (*indices.values(), *curves[1:]))
    findings += _oddities(folder, list(indices.values()), curves, scenarios, dates)
    curves = curves[:dates]

    def blocks() -> Iterator[Block]:
        for start in range(0, scenarios, _SCENARIOS_PER_BLOCK):
            rows = np.arange(start, min(start + _SCENARIOS_PER_BLOCK, scenarios))
            rates: Array = np.full((len(rows), dates, len(maturities)), np.nan)
            for year, curve in enumerate(curves):
                rates[:, year] = curve.values[np.where(rows < len(curve.values), rows, 0)]
            yield Block(
                as_array(rows + 1), np.dstack([*(index.values[rows, :dates] for index in indices.values()), rates])
            )

    series = [*indices, *(Series("zero_rate", maturity=maturity) for maturity in maturities.tolist())]
    return Stream(
        checked_times(as_array(range(dates)), str(folder)), series, blocks, findings, len(curves), interpolated=True
    )


def _oddities(folder: Path, indices: list[_Matrix], curves: list[_Matrix], scenarios: int, dates: int) -> list[Finding]:
    findings, place = [], str(folder)
    if len({len(matrix.values) for matrix in (*indices, *curves)}) > 1:
        counts = [f"{index.path.name} {len(index.values)}" for index in indices]
        counts += [f"curve of year {year} {len(curve.values)}" for year, curve in enumerate(curves[:12])]
        cause = f"The files differ in scenario count: {', '.join(counts)}."
        remedy = f"Their rows may not belong together. The first {scenarios} of each are tested."
        findings.append(Finding(place, "", cause, remedy, "error", "Scenario counts"))
    for index in (index for index in indices if len(index.labels) > dates):
        cause = f"The indices differ in horizon, so this one is not tested after year {dates - 1}."
        findings.append(left_out(place, index.path.name, cause, "Give them all the same years."))
    if len(curves) < dates:
        cause = f"The curves stop at year {len(curves) - 1}, and the indices at {dates - 1}."
        findings.append(Finding(place, "", cause, "Bonds are tested as far as they go.", "warning"))
    if not np.array_equal(curves[0].labels, np.arange(1, len(curves[0].labels) + 1)):
        cause = (
            f"The curves' maturities are {format_terms(curves[0].labels)}, but SimBEL discounts year k with column k."
        )
        findings.append(Finding(place, "", cause, "The tests go by the labels.", "warning"))
    return findings
