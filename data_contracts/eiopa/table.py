"""EIOPA's publication as a curve table, which then meets the same contracts as any other."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.eiopa.publication import Publication, read_publication
from scenarium.data_contracts.eiopa.workbooks import Workbooks
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.tables.schemas import CURVE
from scenarium.data_contracts.tables.sheets import Sheet
from scenarium.data_contracts.tables.table import Provenance, Table


@dataclass(frozen=True, eq=False, kw_only=True)
class PublishedTable(Table):
    publication: Publication


def published_table(books: Workbooks, config: Config, date: dt.date) -> PublishedTable:
    adjusted = config.curve.volatility_adjustment is True
    publication = read_publication(books, config.curve.country or config.currency, adjusted)
    if publication.date != date:
        cause = f"This publication is for {publication.date}, not for {date}."
        raise InputError.at(books.file, "", cause, "Name the publication of the valuation date.")
    frame = pd.DataFrame({"maturity": publication.maturities, "zero_rate": publication.rates})
    places = tuple(f"{publication.country}, row {row}" for row in publication.rows)
    provenance = _provenance(books, publication, adjusted)
    return PublishedTable(
        books.file, "curve", CURVE, frame, places, (), date, True, provenance, publication=publication
    )


def _provenance(books: Workbooks, publication: Publication, adjusted: bool) -> Provenance:
    sheet = Sheet(books.rates_sheet(adjusted) or "", [])
    maturities, rates = map(sheet.band, publication.columns)
    workbook = f" of {books.member}" if books.member else ""
    stated = ", ".join(f"{key} = {value:g}" for key, value in publication.parameters.items())
    return Provenance(
        f"EIOPA's publication, sheet {sheet.name!r}{workbook}." + (f" It states {stated}." if stated else ""),
        {"maturity": maturities, "zero_rate": f"{rates}, {publication.country!r}"},
        {"maturity": "years", "zero_rate": "decimal"},
    )
