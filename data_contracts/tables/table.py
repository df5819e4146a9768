"""A table after reading: numbers in years and decimals, each row still tied to its place in the file."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.tables.schemas import Schema
from scenarium.models.numerics import Array, Mask

# Stands for the strike of an at-the-money cap, and sorts before every other.
AT_THE_MONEY = -1e9


@dataclass
class Provenance:
    """How a table was understood: where each column came from, in what unit, and what was left out."""

    layout: str = ""
    origins: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    left_out: list[tuple[str, str]] = field(default_factory=list)  # where, and why
    currency: str | None = None
    quote_stated: bool = True  # a header or the configuration says what the values are
    pairs: dict[str, list[str]] = field(default_factory=dict)  # the currency pairs that it names, by where


@dataclass(frozen=True, eq=False)
class Table:
    """The frame is sorted by its keys and indexed from 0; `places` gives each row's place. A gap is NaN.

    A date is its ordinal, and an option's kind +1 for a cap or a call and -1 for a floor or a put.
    A man is 0 and a woman 1. A label stays text, and sorts in the order of the file.
    """

    file: str
    role: str
    schema: Schema
    frame: pd.DataFrame
    places: Sequence[str]
    findings: tuple[Finding, ...] = ()
    quoted_on: dt.date | None = None  # the latest date of its values, if it states one
    unit_stated: bool = False
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def keys(self) -> list[str]:
        return [column.name for column in (*self.schema.keys, *self.schema.optional_keys) if column.name in self.frame]

    @property
    def value(self) -> str:
        return next(column.name for column in self.schema.values if column.name in self.frame)

    def only(self, kept: Mask) -> "Table":
        """These rows, without the faults found in the others' cells."""
        places = tuple(place for place, keep in zip(self.places, kept, strict=True) if keep)
        others = set(self.places) - set(places)
        findings = tuple(f for f in self.findings if f.check != "types" or f.place not in others)
        return replace(self, frame=self.frame[kept].reset_index(drop=True), places=places, findings=findings)

    def column(self, name: str, default: float = np.nan) -> Array:
        return self.frame[name].to_numpy(float, copy=True) if name in self.frame else np.full(len(self.frame), default)
