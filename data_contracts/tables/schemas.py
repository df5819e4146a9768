"""The columns of each input table, with the English and French names that people give them."""

from dataclasses import dataclass
from typing import Literal

from scenarium.data_contracts import limits

# An amount is money or a count: it adds up, and a dash is zero. A level is a rate, or else in index points.
# A label is the user's own name for a rating or an issuer.
Kind = Literal["term", "rate", "number", "years", "factor", "amount", "share", "level", "date", "kind", "sex", "label"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    aliases: str = ""  # separated by commas; compared without case, accents, spaces or units
    fallbacks: str = ""  # names that count only where no column has a better one
    absent: str = ""  # what stands in for it, where that moves a value and so is never silent beside an unread column
    near: str = ""  # a pattern of names that may well mean it
    vital: bool = False  # a near miss is refused
    title: str = ""  # what users call it, where that is not its name
    pattern: str = ""  # of further names, without spaces, units or a currency pair
    sparse: bool = False  # only some rows need it, so whoever uses the table checks its gaps and its range
    default: float | None = None  # a constant that gives what its absence gives, if any does

    @property
    def is_rate(self) -> bool:
        return self.kind in ("rate", "share", "level")

    @property
    def is_large(self) -> bool:
        """Whether it may be written with separators of thousands."""
        return self.kind in ("number", "amount", "level")


@dataclass(frozen=True)
class Split:
    """A value column of its own for one label of a key, as `female` for a sex or `put` for a kind."""

    name: str
    key: str
    label: str
    pattern: str  # of its header's words, joined by spaces


@dataclass(frozen=True)
class Unmodelled:
    """A column that is never read, though it would change the result."""

    pattern: str  # of its header's words, joined by spaces
    remedy: str
    harmless: str = ""  # a pattern of the cells that say what is assumed anyway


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
    splits: tuple[Split, ...] = ()
    unmodelled: tuple[Unmodelled, ...] = ()
    fixed: tuple[Unmodelled, ...] = ()  # the product's keys that hold for every row

    @property
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.keys, *self.optional_keys, *self.values, *self.optional)}


# Names of a value column that do not say what kind of quote it holds.
GENERIC_VALUE = "value, valeur, obs value, quote, cotation, mid"
GENERIC_RATE = "rate, rates, taux, yield"
GENERIC_VOLATILITY = "vol, volatility, volatilite"

DATE = Column(
    "date",
    "date",
    "dates, as of, as of date, valuation date, reference date, quote date, observation date, time period, "
    "date de valeur, date d arrete, date de cotation, arrete, day, jour",
)
# Of a file of policies or assets.
EXTRACT_DATE = Column(
    "date",
    "date",
    "as of, as of date, as at, valuation date, reporting date, extract date, date d arrete, arrete, date d inventaire",
)
_MATURITY_NAMES = (
    "maturities, maturite, maturites, term, terme, echeance, echeances, duree, time, t, year, years, annee"
)
_END_DATES = "exp, exp date, expiry date, expiration date, date d expiration, date d echeance, date echeance"
_MATURITY = Column(
    "maturity",
    "term",
    f"{_MATURITY_NAMES}, annees, tenor, expiry, expiration, horizon",
    f"mat, time to maturity, ttm, maturity date, date de maturite, end date, pillar, pillar date, {_END_DATES}",
)
_WEIGHT = Column("weight", "number", "weights, poids, ponderation")
_STRIKE = Column("strike", "rate", "strike rate, taux d exercice, prix d exercice", near="strike|^stk$")
_PRICE = Column("price", "rate", "premium, prix, prime")
_SHIFT = Column("shift", "rate", "displacement, decalage", near="shift|displac|decal")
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
            "discount_factor", "factor", "discount, df, facteur d actualisation, prix zc, prix zero coupon, deflateur"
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
               "maturity, maturite, maturite option, maturite de l option, echeance, echeance option, exercice",
               f"option, options, opt, {_END_DATES}"),
        Column("tenor", "term", "tenors, swap tenor, swap term, swap length, underlying tenor, duree, duree swap, "
               "duree du swap, tenor du swap", "swap, swaps, tail, underlying, swap maturity, maturite swap"),
    ),
    (_NORMAL, _LOGNORMAL),
    (Column("strike_offset", "rate", "offset, strike spread, relative strike, ecart, ecart de strike",
            near="strike|moneyness"),),
    (_SHIFT, _WEIGHT, DATE),
    ("expiry", "tenor"),
)  # fmt: skip
CAPS = Schema(
    "caps",
    (_MATURITY,),
    (_NORMAL, _LOGNORMAL, _PRICE),
    (Column("period", "term", "periode, index tenor", near="^index$|^freq|^reset"), _STRIKE),
    (_SHIFT, _WEIGHT, DATE),
    ("maturity", "strike"),
)
_PRICE_WORD = "(?:prices?|prix|premium|prime|mid|last|settle|settlement)"


def _prices_of(kind: str) -> Split:
    return Split(kind, "kind", kind, f"(?:{_PRICE_WORD} (?:du )?)?{kind}s?(?: {_PRICE_WORD})*")


OPTIONS = Schema(
    "options",
    (
        _MATURITY,
        Column(
            "moneyness",
            "level",
            "strike, strikes, k, k s, relative strike, monnaie, prix d exercice",
            "strike price, exercise price, strike spot",
        ),
    ),
    (
        Column("implied_vol", "rate", "implied volatility, iv, vol implicite, volatilite implicite, black vol"),
        Column("price", "level", fallbacks="price, option price, premium, prix, prime, settlement, settlement price"),
    ),
    (Column("kind", "kind", "type, option type, sens, call put, put call, c p, p c, right"),),
    (
        Column(
            "forward",
            "level",
            "fwd, prix a terme",
            "forwards, imp fwd, implied forward, forward price, fwd price, future, futures",
            near="fwd|forw",
        ),
        Column("spot", "number", fallbacks="spot, spot price, underlying price, index level"),
        _WEIGHT,
        DATE,
    ),
    axes=("maturity", "moneyness"),
    splits=(_prices_of("call"), _prices_of("put")),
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
    splits=(_prices_of("cap"), _prices_of("floor")),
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
_RATING = Column("rating", "label", "ratings, credit rating, notation, grade")
_ISSUER = Column("issuer", "label", "issuers, emetteur, entity, reference entity", "name, ticker, country, pays")
TRANSITIONS = Schema(
    "transitions",
    (
        Column("from", "label", "from rating, initial rating, de"),
        Column("to", "label", "to rating, final rating, vers"),
    ),
    (Column("probability", "share", "probabilities, probabilite, transition probability"),),
)
SPREADS = Schema(
    "spreads",
    (_MATURITY,),
    (Column("spread", "rate", "spreads, credit spread, zero spread, z spread, spread de credit"),),
    (_RATING, _ISSUER),
    (DATE,),
)
CDS = Schema(
    "cds",
    (_MATURITY,),
    (Column("cds_spread", "rate", "cds, spread, spreads, par spread, spread cds"),),
    (_ISSUER,),
    (Column("recovery", "rate", "recovery rate, recouvrement, taux de recouvrement", near="recov|recouv"), DATE),
)
_PAIR = Column("pair", "label", "currency pair, ccy pair, fx pair, cross, paire, paire de devises, couple de devises")
_VOL = "(?:implied)?(?:vols?|volatility|volatilite)?"
_WING_NAMES = {
    "risk_reversal": "rr|r|riskreversals?|riskrev",
    "butterfly": "bf|b|fly|bfly|butterfly|butterflies|smilestrangle|papillon",
    "call": "c|calls?",
    "put": "p|puts?",
}
DELTAS = (25, 10)


def _wing(kind: str, delta: int) -> Column:
    size, name = f"(?:d|delta)?{delta}(?:d|delta)?", f"(?:{_WING_NAMES[kind]})"
    return Column(f"{kind}_{delta}", "rate", pattern=f"{_VOL}(?:{size}{name}|{name}{_VOL}{size}){_VOL}")


WINGS = {wing.name: wing for wing in (_wing(kind, delta) for delta in DELTAS for kind in _WING_NAMES)}
CURRENCY_OPTIONS = Schema(
    "currency_options",
    (_MATURITY,),
    (Column("atm_vol", "rate", "implied vol, implied volatility", pattern=f"{_VOL}(?:atmf?|atthemoney|dns){_VOL}"),),
    (_PAIR,),
    (*WINGS.values(), _WEIGHT, DATE),
)
_FORWARD = "(?:fx)?(?:forwards?|fwds?)"
FORWARDS = Schema(
    "forwards",
    (_MATURITY,),
    (
        Column(
            "forward",
            "number",
            "cours a terme, change a terme",
            pattern=f"(?:{_FORWARD}|(?:{_FORWARD})?outrights?(?:{_FORWARD})?)(?:rates?|price)?",
        ),
        Column(
            "forward_points",
            "number",
            "points de terme, points de swap, report deport",
            pattern=f"(?:{_FORWARD}|(?:fx)?swap)?(?:points?|pts|pips)(?:pips)?",
        ),
    ),
    (_PAIR,),
    (DATE,),
)
SPOTS = Schema(
    "spot",
    (_PAIR,),
    (Column("spot", "number", "cours, comptant, taux de change, fixing, close, last, px last, price",
            pattern="(?:fx)?spot(?:rate|price)?|(?:fx|exchange)rate"),),
    optional=(DATE,),
)  # fmt: skip
EXCHANGE_RATE_TABLES = {"options": CURRENCY_OPTIONS, "forwards": FORWARDS, "spot": SPOTS}
CURRENCY_TABLES = tuple(EXCHANGE_RATE_TABLES.values())
CREDIT_TABLES = (TRANSITIONS, SPREADS, CDS)

_BY_ROLE = {"curve": CURVE, "inflation.swaps": INFLATION_SWAPS, "inflation.options": INFLATION_OPTIONS}
_BY_KEY = {schema.name: schema for schema in (PAR_SWAPS, SWAPTIONS, CAPS, OPTIONS, YEAR_ON_YEAR_SWAPS, *CREDIT_TABLES)}


def schema_for(role: str) -> Schema:
    return HISTORY if role.startswith("histories.") else _BY_ROLE.get(role) or _BY_KEY[role.rsplit(".", 1)[-1]]
