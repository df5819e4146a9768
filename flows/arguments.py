"""The forms that dates and overrides may take in the Python interface."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scenarium.data_contracts.findings import InputError

Date = dt.date | str
Overrides = Mapping[str, Any] | Sequence[str] | None


def as_date(date: Date) -> dt.date:
    if isinstance(date, dt.date):
        return dt.date(date.year, date.month, date.day)
    try:
        return dt.date.fromisoformat(date)
    except ValueError:
        raise InputError.at("", "", f"{date!r} is not a date.", "Write it as YYYY-MM-DD, like 2023-03-31.") from None


def as_overrides(overrides: Overrides) -> list[str]:
    """As KEY=VALUE, the form that the command line takes and the manifest keeps."""
    if isinstance(overrides, Mapping):
        return [f"{key}={_toml(value)}" for key, value in overrides.items()]
    return [overrides] if isinstance(overrides, str) else list(overrides or ())


def _toml(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(str(key))} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
