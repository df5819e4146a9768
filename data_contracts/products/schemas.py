"""The columns of the tables that products name."""

import re
from collections.abc import Sequence
from dataclasses import replace

from scenarium.data_contracts import limits
from scenarium.data_contracts.cells import fold
from scenarium.data_contracts.products.unread_columns import FREQUENCY, FUND, TERM
from scenarium.data_contracts.tables.schemas import Column, Schema, Split

_AGE = Column("age", "years", "ages, x, age atteint, attained age")
_SEX = Column("sex", "sex", "sexe, gender, genre", near="sex|gender")
_DURATION = Column("duration", "years", "anciennete, seniority, policy year", near="^anc|durat|^duree")
_RATE = Column("yearly_rate", "rate", "lapse, lapse rate, rachat, taux de rachat, top up, top up rate, versement")

_MEASURE = "(?:q|l|x|y|qx|qy|lx|ly|mortality|rates?|taux|de|mortalite|survivors|survivants|[0-9]+)"
_MEN, _WOMEN = "m|h|males?|m[ae]n|hommes?|masculin|tg?h[0-9]*", "f|w|females?|wom[ae]n|femmes?|feminin|tg?f[0-9]*"


def _of_sex(words: str) -> str:
    return f"(?:{_MEASURE} )*(?:[ql]x?)?(?:{words})(?: {_MEASURE})*"


MORTALITY = Schema(
    "mortality",
    (_AGE,),
    (
        Column("qx", "rate", "q, q x, mortality, mortality rate, taux de mortalite"),
        Column("lx", "number", "l x, survivors, survivants"),
    ),
    (
        replace(_SEX, absent="one table serves both sexes", near="fem|wom|^[ql]y", vital=True),
        Column("generation", "number", "birth year, year of birth, cohort, annee de naissance"),
    ),
    most_rows=limits.ROWS,
    splits=(Split("male", "sex", "M", _of_sex(_MEN)), Split("female", "sex", "F", f"[ql] ?y|{_of_sex(_WOMEN)}")),
)
RATES_BY_DURATION = Schema("rates_by_duration", (_DURATION,), (_RATE,), (_AGE,))
RATES_BY_AGE = Schema(
    "rates_by_age", (_AGE,), (_RATE,), (replace(_DURATION, absent="rates depend on age alone", default=0),)
)

_GUARANTEED_RATE = Column(
    "guaranteed_rate",
    "share",
    "tmg, taux garanti, taux minimum garanti",
    "taux technique, tx tech, tx technique, taux d interet technique, taux min garanti, tx garanti, tmga, "
    "technical rate, technical interest rate, guarantee rate, guaranteed interest, guaranteed interest rate, "
    "minimum guaranteed rate, guaranteed minimum rate, min guaranteed rate, minimum rate, mgr",
    absent="guaranteed_rate is taken as 0",
    default=0,
    near="(taux|tx|rate).*(gar|guar|tech|min)|(gar|guar|tech|min).*(taux|tx|rate|interest)|^tmg",
    vital=True,
)
_FUND = "(fund|fond|pm|encours|support|provision|reserve|epargne|account|compte)"
_POLICIES = Schema(
    "policies",
    (_AGE, _SEX),
    (Column("premiums", "amount", "premium, net premiums, primes, primes nettes, floor, plancher"),),
    optional=(
        _DURATION,
        Column(
            "euro_fund",
            "amount",
            "euro, pm euro, fonds euro, encours euro",
            "fonds euros, fond euro, fonds eur, fonds general, actif general, support euro, support euros, pm euros, "
            "pm fonds euro, pm fonds euros, encours euros, encours fonds euro, encours fonds euros, epargne euro, "
            "euro funds, eur fund, euro account, general account, general fund, guaranteed fund",
            absent="euro_fund is taken as 0",
            default=0,
            near=f"{_FUND}.*eur|eur.*{_FUND}",
            vital=True,
        ),
        Column(
            "unit_fund",
            "amount",
            "units, uc, pm uc, fonds uc, encours uc",
            "unites de compte, unite de compte, pm unites de compte, encours unites de compte, support uc, "
            "supports uc, epargne uc, unit funds, unit linked, unit linked fund, ul fund, unit account",
            absent="unit_fund is taken as 0",
            default=0,
            near=f"{_FUND}.*(uc$|unit)|(^uc|unit).*{_FUND}",
            vital=True,
        ),
        Column("count", "amount", "policies, number, nombre, nb contrats", near="^nb|nombre|count$|numberof|effectif"),
    ),
    unique=False,
    most_rows=limits.ROWS,
    unmodelled=(FUND,),
)


_OF_SAVERS = (
    Column("count", "amount", "nb contrats, nb contr, nombre de contrats, number of policies, policy count"),
    Column("regular_premium", "amount", "annual premium, prime periodique, prime annuelle, versement programme"),
    Column("premium_years", "years", "premium term, duree de paiement"),
)


def savings_schema(guaranteed_rate: float) -> Schema:
    """A rate that the product gives yields only to a column that is surely the guaranteed rate."""
    given = replace(_GUARANTEED_RATE, fallbacks="", absent="the product's guaranteed_rate holds", vital=False)
    return Schema(
        "savings",
        (_AGE,),
        (Column("reserves", "amount", "reserve, pm, provision mathematique, encours"),),
        optional=(_SEX, _DURATION, given if guaranteed_rate else _GUARANTEED_RATE, *_OF_SAVERS),
        unique=False,
        most_rows=limits.ROWS,
        unmodelled=(FREQUENCY, TERM),
    )


def share_column(position: int) -> str:
    return f"share_{position + 1}"


def share_columns(assets: Sequence[str]) -> tuple[Column, ...]:
    """An asset's share of the units is in a column of its name."""
    words = (" ".join(re.findall("[a-z0-9]+", fold(name))) for name in assets)
    return tuple(
        Column(
            share_column(i),
            "share",
            f"{name}, {name} share, share {name}, part {name}",
            absent=f"{title} has no share by row",
            title=title,
        )
        for i, (name, title) in enumerate(zip(words, assets, strict=True))
    )


def policies_schema(assets: Sequence[str]) -> Schema:
    return replace(_POLICIES, optional=(*_POLICIES.optional, *share_columns(assets)))
