"""The columns of the tables that products name."""

from collections.abc import Sequence
from dataclasses import replace

from scenarium.data_contracts import limits
from scenarium.data_contracts.tables.schemas import Column, Schema

_AGE = Column("age", "number", "ages, x, age atteint, attained age")
_SEX = Column("sex", "sex", "sexe, gender, genre")
_DURATION = Column("duration", "number", "anciennete, seniority, policy year")
_RATE = Column("yearly_rate", "rate", "lapse, lapse rate, rachat, taux de rachat, top up, top up rate, versement")

MORTALITY = Schema(
    "mortality",
    (_AGE,),
    (
        Column("qx", "rate", "q, q x, mortality, mortality rate, taux de mortalite"),
        Column("lx", "number", "l x, survivors, survivants"),
    ),
    (_SEX, Column("generation", "number", "birth year, year of birth, cohort, annee de naissance")),
    most_rows=limits.ROWS,
)
RATES_BY_DURATION = Schema("rates_by_duration", (_DURATION,), (_RATE,), (_AGE,))
RATES_BY_AGE = Schema("rates_by_age", (_AGE,), (_RATE,))
SAVINGS = Schema(
    "savings",
    (_AGE,),
    (Column("reserves", "number", "reserve, pm, provision mathematique, encours"),),
    optional=(_SEX, _DURATION, Column("guaranteed_rate", "rate", "tmg, taux garanti, taux minimum garanti")),
    unique=False,
)
_POLICIES = Schema(
    "policies",
    (_AGE, _SEX),
    (Column("premiums", "number", "premium, net premiums, primes, primes nettes, floor, plancher"),),
    optional=(
        _DURATION,
        Column("euro_fund", "number", "euro, pm euro, fonds euro, encours euro"),
        Column("unit_fund", "number", "units, uc, pm uc, fonds uc, encours uc"),
        Column("count", "number", "policies, number, nombre, nb contrats"),
    ),
    unique=False,
    most_rows=limits.ROWS,
)


def share_column(position: int) -> str:
    return f"share_{position + 1}"


def policies_schema(assets: Sequence[str]) -> Schema:
    """An asset's share of the units is in a column of its name."""
    words = (" ".join("".join(c if c.isalnum() else " " for c in name.lower()).split()) for name in assets)
    shares = (
        Column(share_column(i), "rate", f"{name}, {name} share, share {name}, part {name}")
        for i, name in enumerate(words)
    )
    return replace(_POLICIES, optional=(*_POLICIES.optional, *shares))
