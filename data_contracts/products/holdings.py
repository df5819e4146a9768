"""The keys and the columns of an asset file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.data_contracts.products.unread_columns import ACCRUED_INTEREST, COUPON_TYPE, FREQUENCY
from scenarium.data_contracts.tables.schemas import EXTRACT_DATE, Column, Schema

HOLDINGS = "holdings"
Label = Literal["kind", "rating", "issuer", "credit", "currency", "asset"]


class HoldingsSource(TableSource):
    labels: dict[Label, dict[str, str]] = Field(default_factory=dict)
    """What the file's own codes stand for, by column, as `{ rating = { 3 = "A" } }`. `""` empties a cell."""


HoldingsFiles = Annotated[
    tuple[HoldingsSource, ...],
    BeforeValidator(lambda given: tuple(given) if isinstance(given, list | tuple) else (given,)),
]


class ImpairmentSettings(Section):
    threshold: Annotated[Rate, Field(ge=0, lt=1)] = 0.2
    """A holding is written down to its market value when that is below its cost by more than this share.
    `impairment = false` turns that off."""
    year_ends: int = Field(1, ge=1, le=50)
    """At so many year-ends in a row. The valuation date counts as one."""


SCHEMA = Schema(
    HOLDINGS,
    (Column("kind", "label", "asset class, asset type, classe d actif, type d actif", "type, class, classe, nature"),),
    (Column("market_value", "amount", "mv, fair value, vm, valeur de marche, val marche, valeur boursiere"),),
    optional=(
        Column("book_value", "amount", "bv, vnc, val nc, valeur comptable, valeur nette comptable", sparse=True),
        Column("nominal", "amount", "par value, face value, notional, valeur nominale", sparse=True),
        Column("quantity", "number", "nb unit", sparse=True),
        Column("coupon", "rate", "coupon rate, tx coupon, taux de coupon, taux coupon, taux facial", sparse=True),
        Column(
            "maturity",
            "term",
            "maturite, echeance, mat res, residual maturity, maturite residuelle, maturity date, date d echeance",
            sparse=True,
        ),
        Column("impairment", "amount", "pdd, provision pour depreciation durable", sparse=True),
        Column("rating", "label", "credit rating, notation", near="rating|notation", sparse=True),
        Column("issuer", "label", "emetteur", sparse=True),
        Column("credit", "label", "credit model", sparse=True),
        Column("currency", "label", "ccy, devise", near="currency|devise|ccy", sparse=True),
        Column("asset", "label", "indice", sparse=True),
        EXTRACT_DATE,
    ),
    unique=False,
    most_rows=200_000,
    unmodelled=(ACCRUED_INTEREST, COUPON_TYPE, FREQUENCY),
)
