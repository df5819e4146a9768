"""The columns of each input table."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["term", "rate", "number"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind


@dataclass(frozen=True)
class Schema:
    """`keys` tell one row from another. A table has exactly one of the `values`."""

    name: str
    keys: tuple[Column, ...]
    values: tuple[Column, ...]
    optional_keys: tuple[Column, ...] = ()
    optional: tuple[Column, ...] = ()

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.keys, *self.optional_keys, *self.values, *self.optional)


_MATURITY, _WEIGHT = Column("maturity", "term"), Column("weight", "number")

CURVE = Schema("curve", (_MATURITY,), (Column("zero_rate", "rate"), Column("discount_factor", "number")))
SWAPTIONS = Schema(
    "swaptions",
    (Column("expiry", "term"), Column("tenor", "term")),
    (Column("normal_vol", "rate"),),
    (Column("strike_offset", "rate"),),
    (_WEIGHT,),
)
OPTIONS = Schema("options", (_MATURITY, Column("moneyness", "rate")), (Column("implied_vol", "rate"),), (), (_WEIGHT,))

SCHEMAS = {schema.name: schema for schema in (CURVE, SWAPTIONS, OPTIONS)}


def schema_for(role: str) -> Schema:
    return SCHEMAS[role.rsplit(".", 1)[-1]]
