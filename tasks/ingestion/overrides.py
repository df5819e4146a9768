"""Overrides in the form that the readers take."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Overrides = Mapping[str, Any] | Sequence[str] | None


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
