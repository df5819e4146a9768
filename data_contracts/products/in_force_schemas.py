"""The columns of in-force files of accounts and of pensions."""

from collections.abc import Sequence
from dataclasses import replace

from scenarium.data_contracts import limits
from scenarium.data_contracts.products.schemas import policies_schema, share_columns
from scenarium.data_contracts.products.unread_columns import FREQUENCY, FUND
from scenarium.data_contracts.tables.schemas import EXTRACT_DATE, Column, Schema, Unmodelled

_SHARED = policies_schema(()).columns
_AGE = replace(_SHARED["age"], absent="the product's age holds", near="^age|age$")
_COUNT = replace(_SHARED["count"], absent="each row is one policy", default=1)
_TERM = Column(
    "term",
    "years",
    "remaining term, term remaining, residual term, outstanding term, years to maturity, time to maturity, "
    "duree restante, duree residuelle, maturite residuelle",
    "maturity, maturite, terme, echeance",
    absent="the product's term holds",
    near="term|matur|echeance|restant|residu",
)
_ACCOUNT = Column(
    "account",
    "amount",
    "account value, av, fund value, unit fund, encours, epargne, epargne acquise, valeur de rachat, pm, pm uc",
    "fund, funds, units, reserve, reserves, provision mathematique",
    absent="the account is the premium less the entry fee",
    near="account|^fund|encours|epargne",
    vital=True,
)
_PREMIUM = Column("premium", "amount", "premiums, single premium, net premiums, prime, primes, prime unique")
_PREMIUMS_TO_COME = (
    Column(
        "regular_premium",
        "amount",
        "regular premiums, annual premium, yearly premium, prime periodique, prime annuelle, versement programme",
        absent="the product's regular_premium holds",
        near="(reg|annu|year|month|mensu|period).*(prem|prime)|(prem|prime).*(reg|annu|year$|month|mensu|period)",
        vital=True,
    ),
    Column("premium_years", "years", "premium term, remaining premiums", near="prem.*(years|term)"),
)
_GUARANTEED = Column(
    "guaranteed",
    "amount",
    "guarantee, guaranteed amount, guarantee level, maturity guarantee, benefit base, gmab, garantie, capital garanti",
    absent="the guarantee is the product's guaranteed, or the premium, or the account",
    near="^(?!.*(death|deces|rate|taux|fee)).*(guar|garant|gm[aiw]b)",
    vital=True,
)
_GUARANTEES = (
    _GUARANTEED,
    Column(
        "death_guaranteed",
        "amount",
        "death guarantee, guaranteed death benefit, death benefit, gmdb, garantie deces, capital deces, plancher",
        absent="the guarantee on death is that at the term",
        near="death|deces|gmdb",
        vital=True,
    ),
    Column("ratchet_base", "amount", "base cliquet", near="ratchet|cliquet"),
)
_PENSION = Column(
    "pension",
    "amount",
    "annual pension, yearly pension, pension amount, annuity, rente, rente annuelle, arrerage, arrerages",
    "amount, annual amount, montant",
    absent="the product's pension holds",
    near="pension|annuit|rente|amount|montant",
    vital=True,
)
_OF_PENSIONS = (
    Column(
        "deferral",
        "years",
        "deferment, deferral years, deferred years, differe",
        absent="the product's deferral holds",
        near="defer|differ|retire|retraite",
        vital=True,
    ),
    Column(
        "indexation",
        "share",
        "indexed share, indexation share, part indexee",
        absent="the product's indexation holds",
        near="index|revalo",
        vital=True,
    ),
)


def account_schemas(assets: Sequence[str], has_guarantees: bool, has_premium: bool) -> list[Schema]:
    """Savings have a `guaranteed` too: it is the level that dynamic lapses compare the account with."""
    guarantees = _GUARANTEES if has_guarantees else (replace(_GUARANTEED, absent="", vital=False),)
    optional = (_SHARED["duration"], *guarantees, *_PREMIUMS_TO_COME, *share_columns(assets))
    return _in_turn("accounts", (_ACCOUNT, _PREMIUM), has_premium, optional, (FREQUENCY, FUND))


def pension_schemas(has_pension: bool) -> list[Schema]:
    return _in_turn("pensions", (_PENSION,), has_pension, _OF_PENSIONS, (FREQUENCY,))


def _in_turn(
    name: str, amounts: tuple[Column, ...], has_key: bool, own: tuple[Column, ...], unmodelled: tuple[Unmodelled, ...]
) -> list[Schema]:
    """A table needs a key and a value, but the product may give any column. So these are tried in turn."""
    columns = (_AGE, _SHARED["sex"], _TERM, _COUNT, *amounts, *own, EXTRACT_DATE)
    return [
        Schema(
            name,
            (key,),
            (value,),
            optional=tuple(column for column in columns if column not in (key, value)),
            unique=False,
            most_rows=limits.ROWS,
            unmodelled=unmodelled,
        )
        for value in (*amounts, *[_COUNT] * has_key)
        for key in (_AGE, _TERM, value)
    ]
