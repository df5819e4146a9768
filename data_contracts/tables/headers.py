"""What a header cell names, and the unit, scale and currency that it states."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache

from scenarium.data_contracts.cells import CURRENCIES, Cell, Unit, fold, terms_per_year
from scenarium.data_contracts.tables.pairs import without_pairs
from scenarium.data_contracts.tables.schemas import (
    CURRENCY_TABLES,
    GENERIC_RATE,
    GENERIC_VALUE,
    GENERIC_VOLATILITY,
    Schema,
    Split,
)

VALUE = "value"  # stands for the table's value column where the header does not say which kind it is

UNITS: dict[str, Unit] = {
    **dict.fromkeys(("%", "pct", "percent", "pourcent", "pourcentage"), "%"),
    **dict.fromkeys(("bp", "bps", "pb", "pbs"), "bp"),
    "‰": "‰",
    "decimal": "decimal",
}
_FILLERS = {"in", "en", "atm", "pa", "continuous", "continuously", "compounded"}
_SCALES = {
    **dict.fromkeys(("k", "000", "000s", "thousand", "thousands", "millier", "milliers"), 3),
    **dict.fromkeys(("m", "mn", "mm", "mio", "million", "millions"), 6),
}
_SCALED_CURRENCY = re.compile(r"([km])(eur|euros?|usd|gbp|chf)|(eur|usd|gbp|chf)(k|m|mn|000)")


class Rank(IntEnum):
    """How surely a header names its column. Of two that name the same, the higher is read."""

    FOREIGN = 0  # "rate" in a table of volatilities
    FALLBACK = 1
    GENERIC = 2
    ALIAS = 3
    EXACT = 4
    CONFIGURED = 5


@dataclass(frozen=True)
class Header:
    name: str | None = None
    unit: Unit | None = None
    per_year: float = 1.0
    power: int = 0  # of ten, by which amounts are multiplied
    currency: str | None = None
    rank: Rank = Rank.ALIAS
    split: Split | None = None
    text: str = ""

    def completed_by(self, other: "Header") -> "Header":
        return replace(
            self,
            unit=self.unit or other.unit,
            per_year=max(self.per_year, other.per_year),
            power=self.power or other.power,
            currency=self.currency or other.currency,
        )


def words_of(text: str) -> list[str]:
    text = re.sub(r"basis points?|points? de base", " bp ", re.sub(r"per cent|pour cent", "%", fold(text)))
    return re.findall(r"[a-z0-9]+|[%‰€$£¥]", re.sub(r"(per|pour) mille?\b|per 1,?000", "‰", text))


def read_header(cell: Cell, schema: Schema) -> Header:
    if not isinstance(cell, str) or len(cell) > 200:
        return Header()
    words = words_of(cell)
    plain = Header(unit=next((UNITS[word] for word in words if word in UNITS), None), text=cell)
    if schema in CURRENCY_TABLES and (named := _of_exchange_rate(cell, schema, plain)):
        return named
    words = [word for word in words if word not in UNITS and word not in _FILLERS]
    if named := _named(words, schema, plain) or _with_time_unit(words, schema, plain) or _split(words, schema, plain):
        return named
    # "Fonds en euros (EUR)": words of money are taken off the end one by one, since the name may hold one too.
    for kept in range(len(words) - 1, 0, -1):
        if (money := money_in(words[kept:])) and (named := _named(words[:kept], schema, plain)):
            column = schema.columns.get(str(named.name))
            if column and column.is_large and (column.kind == "amount" or not money.power):
                return named.completed_by(money)
    # A sign alone carries no letter of a name: "€ premiums", "Fonds €".
    signless = [word for word in words if word.isascii() and word != "$"]
    return (signless != words and _named(signless, schema, plain)) or plain


def _of_exchange_rate(cell: str, schema: Schema, plain: Header) -> Header | None:
    """Dealers write 25RR, RR 25D or EURUSD 25Δ risk reversal. The pair is heeded with the captions."""
    bare = without_pairs(cell)
    words = [word for word in words_of(bare) if word not in (*UNITS, "in", "en", "mid")]
    if not words:
        return replace(plain, name=VALUE, rank=Rank.GENERIC) if bare != cell else None
    for column in schema.columns.values():
        if column.pattern and re.fullmatch(column.pattern, "".join(words)):
            return replace(plain, name=column.name)
    return _named(words, schema, plain)


def money_in(words: list[str]) -> Header | None:
    """The scale and the currency, if the words say nothing else."""
    power, currency = 0, None
    for word in words:
        glued = _SCALED_CURRENCY.fullmatch(word)
        for part in filter(None, glued.groups()) if glued else [word]:
            if part not in _SCALES and part not in CURRENCIES and part not in ("d", "de", "of", *_FILLERS):
                return None
            power, currency = _SCALES.get(part, power), CURRENCIES.get(part, currency)
    return Header(power=power, currency=currency) if power or currency else None


def _named(words: list[str], schema: Schema, plain: Header) -> Header | None:
    name, rank = _names(schema).get("".join(words), (None, Rank.ALIAS))
    return replace(plain, name=name, rank=rank) if name else None


def _with_time_unit(words: list[str], schema: Schema, plain: Header) -> Header | None:
    if not words or not (per_year := terms_per_year(words[-1])):
        return None
    named = _named(words[:-1] or ["maturity"], schema, replace(plain, per_year=per_year))
    if not named or named.name not in schema.columns or schema.columns[named.name].kind not in ("term", "years"):
        return None
    sure = schema.columns[named.name].kind == "term" and named.rank > Rank.FALLBACK
    return replace(named, rank=Rank.ALIAS if sure else Rank.FALLBACK)


def _split(words: list[str], schema: Schema, plain: Header) -> Header | None:
    text = " ".join(word for word in words if word not in CURRENCIES)
    if _names(schema).get(text.replace(" ", "")):
        return None
    for split in (split for split in schema.splits if re.fullmatch(split.pattern, text)):
        # Each sex's column may say whether it holds rates or survivors.
        letter = re.search(r"\b([ql])[xymhf]{0,2}\b|(surviv)", text)
        measure = "price" if split.key == "kind" else VALUE if not letter else "qx" if letter[1] == "q" else "lx"
        return replace(plain, name=measure, rank=Rank.FALLBACK, split=split)
    return None


def _compact(names: str) -> list[str]:
    return [name.replace(" ", "") for name in names.split(",") if name.strip()]


def spellings(schema: Schema, name: str) -> list[str]:
    return [spelling for spelling, (meant, _) in _names(schema).items() if meant == name]


@cache
def _names(schema: Schema) -> dict[str, tuple[str, Rank]]:
    names = dict.fromkeys(_compact(GENERIC_VALUE), (VALUE, Rank.GENERIC))
    of_volatility = schema.values[0].name.endswith("_vol")
    names |= dict.fromkeys(_compact(GENERIC_RATE), (VALUE, Rank.FOREIGN if of_volatility else Rank.GENERIC))
    names |= dict.fromkeys(_compact(GENERIC_VOLATILITY), (VALUE, Rank.GENERIC if of_volatility else Rank.FOREIGN))
    for column in schema.columns.values():
        names |= dict.fromkeys(_compact(column.aliases), (column.name, Rank.ALIAS))
    names |= {name.replace("_", ""): (name, Rank.EXACT) for name in schema.columns}
    for column in schema.columns.values():
        for spelling in _compact(column.fallbacks):
            if spelling == column.name or spelling not in names:
                names[spelling] = column.name, Rank.FALLBACK
    return names
