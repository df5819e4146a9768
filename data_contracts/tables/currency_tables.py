"""The tables of one currency pair. One that holds another pair is never taken for it."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import replace

from scenarium.data_contracts.cells import CURRENCIES, fold
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.tables.pairs import inverse, pair_of, pairs_in
from scenarium.data_contracts.tables.reader import NOT_FOUND, read_table
from scenarium.data_contracts.tables.records import TITLE_ROWS, is_value, listed
from scenarium.data_contracts.tables.schemas import EXCHANGE_RATE_TABLES, SPOTS
from scenarium.data_contracts.tables.sheets import read_sheets
from scenarium.data_contracts.tables.table import Table

_ROUNDING = 0.002  # between a spot and one over its inverse


def read_quotes(file: InputFile, role: str, source: TableSource, date: dt.date, pair: str, code: str) -> Table:
    """Options, forwards or the spot, in that pair's terms. `code` is its foreign currency."""
    if (schema := EXCHANGE_RATE_TABLES[role.rpartition(".")[2]]) is SPOTS:
        return _spot(_spots(file, role, source, date, pair, code), pair)
    table = read_table(file.source, file.content, role, source, date, schema)
    if "pair" not in table.frame:
        where, named = _named(table, source, pair)
        if named and named != [pair]:
            settle = f'If they are of {pair} after all, set {role}.constants = {{ pair = "{pair}" }}.'
            raise _other_pair(table, where, named, pair, settle)
        return table
    table = _rows_of(table, [pair])
    return replace(table, frame=table.frame.drop(columns="pair"))


def read_history(
    file: InputFile, role: str, source: TableSource, date: dt.date, pair: str, code: str
) -> tuple[Table, str | None]:
    """With the pair that it says it holds, if any: this one or its inverse."""
    source = _with_series(file, role, source, pair, code, "index")
    table = read_table(file.source, file.content, role, source, date)
    if table.value != "index" or "maturity" in table.frame:
        remedy = f'Name its column, with no unit: {role}.columns = {{ index = "..." }}.'
        raise InputError.at(table.file, "", "The estimate needs one exchange rate for each date.", remedy)
    return table, _either_way(table, source, pair)


def _named(table: Table, source: TableSource, pair: str) -> tuple[str, list[str]]:
    """The pairs that are named nearest to the values, and where. A title or a name may list others too."""
    name, _, sheet = re.split(r"[/\\]", table.file.partition("?")[0])[-1].partition(" [")
    said = {where: table.provenance.pairs.get(where, []) for where in ("column", "header", "caption")}
    said["sheet's name"] = pairs_in(sheet or str(source.sheet))
    said["file's name"] = pairs_in(table.file if table.file.startswith("ecb:") else name)
    if (
        not any(said.values())
        and (code := table.provenance.currency or "").isalpha()
        and code not in (pair[:3], pair[3:])
    ):
        return "file", [code]
    where = next((where for where, pairs in said.items() if pairs), "column")
    is_among = where not in ("column", "header") and pair in said[where] and inverse(pair) not in said[where]
    return where, [pair] if is_among else said[where]


def _either_way(table: Table, source: TableSource, pair: str) -> str | None:
    where, named = _named(table, source, pair)
    if named not in ([], [pair], [inverse(pair)]):
        raise _other_pair(table, where, named, pair, f"If they are of {pair} after all, head their column so.")
    return named[0] if named else None


def _other_pair(table: Table, where: str, named: list[str], pair: str, settle: str = "") -> InputError:
    turn = f', or set pair = "{inverse(pair)}" and give the spot and the other tables that way' * (
        inverse(pair) in named
    )
    cause = f"The {where} says {listed(named)}, but the pair is {pair}."
    return InputError(
        [Finding(table.file, "", cause, f"Give quotes of {pair}{turn}. {settle}".strip(), check="columns")]
    )


def _rows_of(table: Table, wanted: list[str]) -> Table:
    pairs = table.frame["pair"].map(pair_of, na_action="ignore")
    if len(pairs) and not any(map(pairs_in, table.frame["pair"].dropna())) and not pairs.isin(wanted).any():
        cause = f"{listed(list(table.frame['pair'].dropna().unique()))} are neither its columns' names nor pairs."
        remedy = (
            f"Give a row for each term or pair, mid quotes, and a pair as {wanted[0]}; or set {table.role}.columns."
        )
        raise InputError.at(table.file, "", cause, remedy)
    for place, label, pair in zip(table.places, table.frame["pair"].fillna(""), pairs.fillna(""), strict=True):
        if len(pair) != len(wanted[0]):
            raise InputError.at(table.file, place, f"pair is {label!r}.", f"Write two codes, such as {wanted[0]}.")
    if len(pairs) and not pairs.isin(wanted).any():
        raise _other_pair(table, "column of pairs", list(pairs.unique()), wanted[0])
    if (others := ~pairs.isin(wanted)).any():
        table.provenance.left_out.append((names := listed(list(pairs[others].unique())), "They are other pairs."))
        note = Finding(table.file, "", f"Other pairs are left out: {names}.", "", "note")
        table = replace(table, findings=(*table.findings, note))
    return replace(table, frame=table.frame.assign(pair=pairs)).only(~others.to_numpy(bool))


def _spots(file: InputFile, role: str, source: TableSource, date: dt.date, pair: str, code: str) -> Table:
    """A row for each pair; or else a series by date, or a column for each pair."""
    try:
        return read_table(file.source, file.content, role, source, date, SPOTS)
    except InputError as error:
        if not all(finding.cause.startswith(NOT_FOUND) for finding in error.findings):
            raise
        table, series = None, _with_series(file, role, source, pair, code, "spot")
        series = series.model_copy(update={"constants": source.constants | {"pair": pair}})
        with suppress(InputError):
            table = read_table(file.source, file.content, role, series, date, SPOTS)
        # Without dates, an unread column of labels may say what each row is.
        if table is None or (
            table.quoted_on is None and table.provenance.left_out and not _named(table, source, pair)[1]
        ):
            raise
    return replace(table, frame=table.frame.assign(pair=_either_way(table, source, pair) or pair))


def _spot(table: Table, pair: str) -> Table:
    table = _rows_of(table, [pair, inverse(pair)])
    spots, is_own = table.column("spot"), (table.frame["pair"] == pair).to_numpy(bool)
    # What is not one positive number each way is left for the checks to report.
    if is_own.all() or not (spots > 0).all() or table.frame["pair"].duplicated().any():
        return table
    turned = 1 / spots[~is_own][0]
    said = f"{inverse(pair)} {1 / turned:.6g} is {pair} {turned:.6g}"
    if not is_own.any():
        note = Finding(table.file, table.places[0], f"The spot is inverted: {said}.", "", "note")
        return replace(table, frame=table.frame.assign(pair=pair, spot=turned), findings=(*table.findings, note))
    if abs(spots[is_own][0] / turned - 1) > _ROUNDING:
        cause = f"The table has {pair} {spots[is_own][0]:.6g}, but its {said}."
        raise InputError.at(table.file, " and ".join(table.places), cause, "Correct or remove one of the two.")
    return table.only(is_own)


def _refuse_another_base(file: InputFile, role: str, headers: list[str], pair: str, code: str, name: str) -> None:
    """Columns headed by currencies are all against one more, which the file need not name. The ECB's is the euro."""
    home, codes = pair.replace(code, "", 1), [header for header in headers if header.lower() in CURRENCIES]
    if code in codes and (home in codes or (home != "EUR" and len(codes) > 1)):
        cause = f"Its columns {listed(codes)} may be against another currency than {home}, as the ECB's are."
        remedy = f"Work out {pair} and head its column so. "
        remedy += f'If {code} is that already, set {role}.columns = {{ {name} = "{code}" }}.'
        raise InputError([Finding(file.source, "", cause, remedy, check="columns")])


def _with_series(file: InputFile, role: str, source: TableSource, pair: str, code: str, name: str) -> TableSource:
    """With the pair's column chosen: one headed by the pair, by its inverse, by the foreign code, or as a rate."""
    if source.columns:
        return source
    rows = (row for sheet in read_sheets(file.source, file.content, source, role) for row in sheet.rows[:TITLE_ROWS])
    # A title stands alone in its row, and a record has a number or a date.
    names = ([cell for cell in row if cell != ""] for row in rows)
    headers = [str(cell) for row in names if len(row) > 1 and not any(map(is_value, row)) for cell in row]
    if not any(pairs_in(header) in ([pair], [inverse(pair)]) for header in headers):
        _refuse_another_base(file, role, [header.upper() for header in headers], pair, code, name)
    for chosen in (
        [header for header in headers if pairs_in(header) == [pair]],
        [header for header in headers if pairs_in(header) == [inverse(pair)]],
        [header for header in headers if header.upper() == code],
        [header for header in headers if re.fullmatch("(exchange |fx )?rate|taux( de change)?", fold(header))],
    ):
        if len(set(chosen)) == 1:
            return source.model_copy(update={"columns": {name: chosen[0]}})
    return source
