"""The settings of an export, and of reading one back."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from scenarium.data_contracts.findings import InputError, suggest
from scenarium.tasks.exchange.series import Series

_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";"}


class LayoutOptions(BaseModel):
    """What differs between sites. docs/reference/export-layouts.md describes each."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    scenario_key: str = "SIMULATION"
    term_key: str = "OS_TERM"
    preamble: str | None = None
    economy: str | None = None
    home: str | None = None
    inverted: str = ""
    orientation: Literal["long", "wide"] = "long"
    returns: Literal["factor", "rate", "index"] | None = None
    steps_per_year: float | None = Field(None, gt=0, le=366)
    equity: str | None = None
    other_equity: str | None = None
    property: str | None = None
    price_indices: str = ""
    measure: Literal["risk_neutral", "real_world"] | None = None
    likely_home: str = ""  # by the export's record, or else the configuration
    names: dict[str, Series] = {}  # what --map says that the file's own names are

    @classmethod
    def of(cls, given: Mapping[str, Any], allowed: tuple[str, ...]) -> "LayoutOptions":
        for key in (key for key in given if key not in allowed):
            remedy = suggest(key, allowed) if allowed else "Remove it."
            raise InputError.at("", "--layout", f"This format has no setting named {key!r}.", remedy)
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            detail = error.errors()[0]
            cause = f"{detail['input']!r} is not accepted for {detail['loc'][0]}."
            raise InputError.at("", "--layout", cause, f"{detail['msg'].replace('Input should', 'It must')}.") from None


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str
    decimals: int | None = None  # None keeps every digit

    @classmethod
    def of(cls, separator: str | None, decimal: str | None, decimals: int | None, usual: "Dialect") -> "Dialect":
        separator = _SEPARATORS.get(separator or "", separator)
        decimal = decimal or ("." if separator == "," else usual.decimal)
        separator = separator or (";" if decimal == "," else usual.separator)
        if decimal not in (".", ",") or separator not in tuple(",;\t|") or separator == decimal:
            remedy = "Take . or , as the decimal mark, and another of , ; | or tab as the separator."
            raise InputError.at("", "--separator, --decimal", "These cannot be used together.", remedy)
        if decimals is not None and not 1 <= decimals <= 15:
            raise InputError.at("", "--decimals", f"{decimals} is out of range.", "Give 1 to 15.")
        return cls(separator, decimal, decimals)


@dataclass(frozen=True)
class Context:
    """What a writer needs besides the numbers."""

    about: dict[str, Any]
    date: dt.date
    currency: str
    count: int
    dialect: Dialect
    options: LayoutOptions
