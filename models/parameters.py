"""How a model declares its parameters and its switches."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from scenarium.models.errors import ModelError

Value = float | tuple[float, ...]
Values = Mapping[str, Value]
Switches = Mapping[str, str]

# A default that the model works out from its other parameters, when it is built.
DERIVED = math.nan


@dataclass(frozen=True)
class Parameter:
    """`valid` is where the model is defined; `bounds` where calibration looks; `starts` where it begins looking."""

    name: str
    valid: tuple[float, float]
    bounds: tuple[float, float]
    starts: tuple[float, float]
    may_be_list: bool = False
    default: float | None = None  # its value unless it is given, or given bounds
    smile_default: float | None = None  # the same, but only when the quotes have no smile to settle it
    historical: bool = False  # no quote can settle it: it is given, or estimated from a history

    def held_at(self, has_smile: bool) -> float | None:
        return self.default if self.default is not None or has_smile else self.smile_default

    def check(self, value: Value) -> None:
        key = f"parameters.{self.name}"
        if isinstance(value, tuple) and not (self.may_be_list and value):
            raise ModelError(f"{self.name} is given as a list.", "Give one number.", key)
        low, high = self.valid
        if not all(low <= number <= high for number in vector(value)):
            raise ModelError(
                f"{self.name} = {value} is outside {low:g} to {high:g}.",
                "Correct it; rates and volatilities are decimals (0.01 is 1 %).",
                key,
            )


def historical(name: str, low: float, high: float, default: float | None = None) -> Parameter:
    return Parameter(name, (low, high), (low, high), (low, high), default=default, historical=True)


def check_values(parameters: tuple[Parameter, ...], model: object) -> None:
    for parameter in parameters:
        parameter.check(getattr(model, parameter.name))


def scalar(value: Value) -> float:
    if isinstance(value, tuple):
        raise TypeError(f"expected one number, got {value}")
    return value


def vector(value: Value) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)
