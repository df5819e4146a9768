"""The columns of each input table, with the English and French names that people give them."""

from dataclasses import dataclass
from typing import Literal

from scenarium.data_contracts import limits

Kind = Literal["term", "rate", "number", "date", "kind", "sex"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    aliases: str = ""  # separated by commas; compared without case, accents, spaces or units


@dataclass(frozen=True)
class Schema:
    """`keys` tell one row from another. A table has exactly one of the `values`; the first is the default."""

    name: str
    keys: tuple[Column, ...]
    values: tuple[Column, ...]
    optional_keys: tuple[Column, ...] = ()
    optional: tuple[Column, ...] = ()
    axes: tuple[str, str] | None = None  # down and across, when it is laid out as a grid
    unique: bool = True  # no two rows have the same keys
    most_rows: int = limits.QUOTES

    @property
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.keys, *self.optional_keys, *self.values, *self.optional)}


# Names of a value column that do not say what kind of quote it holds.
GENERIC_VALUE = "value, valeur, obs value, quote, cotation, mid, rate, rates, taux, yield, vol, volatility, volatilite"

DATE = Column(
    "date",
    "date",
    "dates, as of, as of date, valuation date, reference date, quote date, observation date, time period, "
    "date de valeur, date d arrete, date de cotation, arrete, day, jour",
)
_MATURITY_NAMES = (
    "maturities, maturite, maturites, term, terme, echeance, echeances, duree, time, t, year, years, annee"
)
_MATURITY = Column("maturity", "term", f"{_MATURITY_NAMES}, annees, tenor, expiry, expiration, horizon")
_WEIGHT = Column("weight", "number", "weights, poids, ponderation")
_STRIKE = Column("strike", "rate", "strike rate, taux d exercice, prix d exercice")
_PRICE = Column("price", "rate", "premium, prix, prime")
_SHIFT = Column("shift", "rate", "displacement, decalage")
_NORMAL = Column(
    "normal_vol",
    "rate",
    "normal volatility, vol normale, volatilite normale, bachelier vol, bachelier volatility, vol n, normal, nvol",
)
_LOGNORMAL = Column(
    "lognormal_vol",
    "rate",
    "lognormal volatility, vol lognormale, volatilite lognormale, black vol, black volatility, vol ln, lognormal, "
    "shifted lognormal vol",
)
_ZERO_NAMES = "zero, zero rates, zero coupon, zero coupon rate, zc, zc rate, taux zc, taux zero, taux zero coupon"
_PAR = Column(
    "par_rate", "rate", "par, par yield, par swap rate, swap, swap rate, taux swap, taux de swap, taux au pair"
)

CURVE = Schema(
    "curve",
    (_MATURITY,),
    (
        Column(
            "zero_rate", "rate", f"{_ZERO_NAMES}, spot, spot rate, taux spot, rfr, risk free rate, taux sans risque"
        ),
        _PAR,
        Column(
            "discount_factor", "number", "discount, df, facteur d actualisation, prix zc, prix zero coupon, deflateur"
        ),
    ),
    optional=(DATE,),
    most_rows=limits.CURVE_POINTS,
)
PAR_SWAPS = Schema("par_swaps", (_MATURITY,), (_PAR,), optional=(DATE,))
SWAPTIONS = Schema(
    "swaptions",
    (
        Column("expiry", "term", "expiries, expiration, option expiry, option term, option tenor, option maturity, "
               "maturity, maturite, maturite option, maturite de l option, echeance, echeance option, exercice"),
        Column("tenor", "term", "tenors, swap tenor, swap term, swap length, underlying tenor, duree, duree swap, "
               "duree du swap, tenor du swap"),
    ),
    (_NORMAL, _LOGNORMAL),
    (Column("strike_offset", "rate", "offset, strike spread, relative strike, ecart, ecart de strike"),),
    (_SHIFT, _WEIGHT, DATE),
    ("expiry", "tenor"),
)  # fmt: skip
CAPS = Schema(
    "caps",
    (_MATURITY,),
    (_NORMAL, _LOGNORMAL, _PRICE),
    (Column("period", "term", "periode, index tenor"), _STRIKE),
    (_SHIFT, _WEIGHT, DATE),
    ("maturity", "strike"),
)
OPTIONS = Schema(
    "options",
    (_MATURITY, Column("moneyness", "rate", "strike, strikes, k, k s, relative strike, monnaie, prix d exercice")),
    (Column("implied_vol", "rate", "implied volatility, iv, vol implicite, volatilite implicite, black vol"),),
    optional=(Column("forward", "rate", "fwd, prix a terme"), _WEIGHT, DATE),
    axes=("maturity", "moneyness"),
)
INFLATION_SWAPS = Schema(
    "inflation_swaps",
    (_MATURITY,),
    (
        Column("zero_coupon_rate", "rate", f"{_ZERO_NAMES}, zero rate, breakeven, point mort"),
        Column("year_on_year_rate", "rate", "year on year, yoy, yoy rate, taux yoy"),
    ),
    optional=(_WEIGHT, DATE),
)
YEAR_ON_YEAR_SWAPS = Schema("year_on_year_swaps", (_MATURITY,), INFLATION_SWAPS.values[1:], optional=(_WEIGHT, DATE))
INFLATION_OPTIONS = Schema(
    "inflation_options",
    (_MATURITY, Column("kind", "kind", "type, option type, sens"), _STRIKE),
    (_PRICE,),
    optional=(_WEIGHT, DATE),
)
HISTORY = Schema(
    "history",
    (DATE,),
    (
        Column(
            "index",
            "number",
            "indice, level, niveau, close, last, px last, price, prix, cours, cloture, cpi, hicp, ipc",
        ),
        Column("rate", "rate", "rates, taux, yield, eonia, euribor, estr"),
    ),
    (Column("maturity", "term", _MATURITY_NAMES),),
    most_rows=limits.ROWS,
)

_BY_ROLE = {"curve": CURVE, "inflation.swaps": INFLATION_SWAPS, "inflation.options": INFLATION_OPTIONS}
_BY_KEY = {schema.name: schema for schema in (PAR_SWAPS, SWAPTIONS, CAPS, OPTIONS, YEAR_ON_YEAR_SWAPS)}


def schema_for(role: str) -> Schema:
    return HISTORY if role.startswith("histories.") else _BY_ROLE.get(role) or _BY_KEY[role.rsplit(".", 1)[-1]]
