"""The rows of a product's asset files, checked as far as that needs no run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarium.data_contracts.cells import fold, is_missing
from scenarium.data_contracts.findings import Finding, InputError, one_for_all
from scenarium.data_contracts.products.holdings import SCHEMA, HoldingsSource, Label
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.tables.description import left_out

BOND, EQUITY, PROPERTY, CASH = KINDS = ("bond", "equity", "property", "cash")
_WORDS = {
    BOND: "bonds, obligation, obligations, oblig",
    EQUITY: "equities, share, shares, stock, stocks, action, actions",
    PROPERTY: "properties, real estate, immobilier, immo",
    CASH: "tresorerie, treso, monetaire, liquidites",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in (kind, *words.split(", "))}
_LARGEST, _SHOWN = 1e15, 100
# Multiples beyond which a book value is doubted. Old property, and a long zero-coupon bond, come near the second.
_FAR_FOR_A_BOND, _FAR = 3, 20


@dataclass(frozen=True, eq=False)
class Holdings:
    """The frame has every column, and each row's `file`, `place` and `role`. A gap is NaN, or an empty label."""

    frame: pd.DataFrame

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.frame[name].to_numpy(copy=True)

    def only(self, rows: Any) -> "Holdings":
        return Holdings(self.frame[np.asarray(rows)])

    def finding(self, cause: str, remedy: str, severity: Any = "error") -> Finding:
        """One for all these rows. The texts may name the first row's columns, as `{maturity}`."""
        rows = self.frame[self.frame["file"] == self.frame["file"].iloc[0]].head(_SHOWN).to_dict("records")
        cause, remedy = cause.format_map(rows[0]), remedy.format_map(rows[0])
        found = [Finding(row["file"], row["place"], cause, remedy, severity, "range") for row in rows]
        return found[0] if len(self) == 1 else one_for_all(found, len(self))

    def refuse(self, faulty: Any, cause: str, remedy: str) -> None:
        if np.any(faulty):
            raise InputError([self.only(faulty).finding(cause, remedy)])


def as_text(text: str) -> str:
    """For `Holdings.finding`, which must not take a user's braces for a column."""
    return text.replace("{", "{{").replace("}", "}}")


def read_holdings(inputs: ProductInputs, sources: dict[str, HoldingsSource]) -> Holdings:
    frames, files = [], []
    for role, source in sources.items():
        table = inputs.table(role, SCHEMA)
        frame = table.frame.reindex(columns=list(SCHEMA.columns))
        for name in get_args(Label):
            frame[name] = frame[name].map(_reader_of(source.labels.get(name, {}), name)).astype(object)
        frames.append(frame.assign(file=table.file, place=list(table.places), role=role))
        files.append({"file": table.file, "rows": len(frame), "left_out": left_out(table)})
    held = _checked(Holdings(pd.concat(frames, ignore_index=True)))
    for finding in (*_repeats(held, inputs, sources), *_odd_book_values(held)):
        inputs.note(finding)
    totals = {kind: _totals(rows) for kind in KINDS if len(rows := held.only(held["kind"] == kind))}
    inputs.holdings.update(files=files, by_kind=totals, **_totals(held))
    return held


def _reader_of(codes: dict[str, str], column: str) -> Callable[[Any], str]:
    def read(cell: Any) -> str:
        text = codes.get(cell, cell) if isinstance(cell, str) else ""
        if column == "kind":
            return _KINDS.get(fold(text), text)
        # NA may be an issuer.
        return "" if is_missing(text) and text != "NA" else text.upper() if column == "currency" else text

    return read


def _totals(held: Holdings) -> dict[str, Any]:
    sums = {name: float(held.frame[name].sum()) for name in ("market_value", "book_value", "nominal", "impairment")}
    return {"rows": len(held), "sums": sums}


def _repeats(held: Holdings, inputs: ProductInputs, sources: dict[str, HoldingsSource]) -> Iterator[Finding]:
    firsts: dict[tuple[bytes, str], str] = {}
    for role, source in sources.items():
        first = firsts.setdefault((inputs.files[role].content, source.model_dump_json(exclude={"file"})), role)
        if first != role:
            cause = f"{inputs.files[role].source} is the same table as {first}, so its assets count twice."
            yield Finding(inputs.file, role, cause, "List it once.", "warning")
    held = held.only(held.frame["role"].isin(firsts.values()))
    if (repeated := held.frame.duplicated(list(SCHEMA.columns))).any():
        cause = "This row repeats another in every column that is read, and both count."
        yield held.only(repeated).finding(cause, "Remove it, unless it is a holding of its own.", "warning")


def _odd_book_values(held: Holdings) -> Iterator[Finding]:
    book, is_bond = held["book_value"], held["is_single_bond"]
    unwarned = held["kind"] != CASH
    for name, rows, far in (
        ("market_value", True, np.where(is_bond, _FAR_FOR_A_BOND, _FAR)),
        ("nominal", is_bond, _FAR),
    ):
        if (odd := unwarned & rows & ((book > far * held[name]) | (far * book < held[name]))).any():
            cause = f"book_value is {{book_value:,.10g}}, far from the {name} of {{{name}:,.10g}}."
            remedy = "Check that both are amounts of the whole row, in one unit, and neither a price in per cent."
            yield held.only(odd).finding(cause, remedy, "warning")
            unwarned &= ~odd


def _checked(held: Holdings) -> Holdings:
    remedy = 'Write bond, equity, property or cash, or set {role}.labels = {{ kind = {{ "{kind}" = "bond" }} }}.'
    held.refuse(~held.frame["kind"].isin(KINDS), "kind is {kind!r}.", remedy)
    frame, is_cash, market = held.frame, held["kind"] == CASH, held["market_value"]
    frame["book_value"] = book = np.where(is_cash & np.isnan(held["book_value"]), market, held["book_value"])
    frame["impairment"] = frame["impairment"].fillna(0.0)
    held.refuse(np.isnan(book), "book_value is empty.", "Fill it in, or name its column with {role}.columns.")
    for name in ("market_value", "book_value", "impairment"):
        faulty = (np.abs(held[name]) > _LARGEST) | ((held[name] < 0) & ~is_cash)
        held.refuse(faulty, f"{name} is {{{name}:g}}.", "Correct it: only cash may be negative.")
    cause = "Cash has a market_value of {market_value:g} and a book_value of {book_value:g}."
    held.refuse(
        is_cash & (np.abs(book - market) > 1e-9 * np.abs(market)), cause, "Make them equal, or leave book_value empty."
    )
    cause = "Cash follows no asset, but this row names {asset!r}."
    held.refuse(is_cash & (held["asset"] != ""), cause, "Leave asset empty, or call the row a bond: it is then a fund.")
    is_bond = (held["kind"] == BOND) & (held["asset"] == "")
    cause, remedy = (
        "This row has both a maturity and the asset {asset!r}.",
        "A bond fund has only the asset, and a bond only its terms.",
    )
    held.refuse((held["kind"] == BOND) & ~is_bond & (held["maturity"] > 0), cause, remedy)
    cause = "Only equity, property and funds are impaired, but impairment is {impairment:g}."
    held.refuse((is_bond | is_cash) & (held["impairment"] != 0), cause, "Leave it empty.")
    _check_bonds(held.only(is_bond))
    frame["nominal"] = np.where(is_bond, frame["nominal"] * frame["quantity"].fillna(1.0), 0.0)
    frame["is_single_bond"] = is_bond
    if not market.sum() > 0:
        raise InputError.at(
            frame["file"].iloc[0], "", f"The market values add up to {market.sum():g}.", "Check the file."
        )
    return held


def _check_bonds(bonds: Holdings) -> None:
    for name in ("nominal", "coupon", "maturity"):
        remedy = "Fill it in, or name its column with {role}.columns. A bond fund names its asset instead."
        bonds.refuse(np.isnan(bonds[name]), f"This bond has no {name}.", remedy)
    for name in ("nominal", "quantity", "market_value"):
        faulty = (bonds[name] <= 0) | (bonds[name] > _LARGEST)
        bonds.refuse(faulty, f"This bond's {name} is {{{name}:g}}.", "Correct it, or remove the row.")
    cause, remedy = "This bond has matured: its maturity is {maturity:g} years.", "Correct it, or hold it as cash."
    bonds.refuse(bonds["maturity"] <= 0, cause, remedy)
    remedy = "Give the years left, up to 150, or a date. Do not mix dates with numbers."
    bonds.refuse(bonds["maturity"] > 150, "maturity is {maturity:g} years.", remedy)
    cause = "coupon = {coupon:g} is outside the plausible range, 0 to 0.25."
    remedy = 'It is a rate on the nominal: correct it, or state its unit, as in {role}.unit = {{ coupon = "%" }}.'
    bonds.refuse((bonds["coupon"] < 0) | (bonds["coupon"] > 0.25), cause, remedy)
