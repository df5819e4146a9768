"""What a scenario set holds, declared once for the engine, the store, the gate and the exports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scenarium.models.numerics import Array

Labels = Sequence[str] | np.ndarray


class Variable(NamedTuple):
    dimensions: tuple[str, ...]  # after scenario and time
    units: str
    long_name: str
    above: float = 0.0  # any other value is impossible
    chained: bool = False  # a matrix over the period just ended: those of several periods multiply


class Coordinate(NamedTuple):
    labels: Labels
    units: str
    long_name: str


@dataclass(frozen=True, eq=False)
class Group:
    """The variables of one kind of risk. With an empty path they stand in the store's root."""

    path: str
    variables: Mapping[str, Variable]
    coordinates: Mapping[str, Coordinate] = field(default_factory=dict)  # its own, which hide the root's
    constants: Mapping[str, tuple[Variable, Array]] = field(default_factory=dict)  # with no scenario and no time
    attributes: Mapping[str, str] = field(default_factory=dict)

    def key(self, name: str) -> str:
        """A variable's name among those of the whole set."""
        return f"{self.path}/{name}" if self.path else name


INITIAL_SHOCK = Variable(("asset",), "1", "instant change in value under the stress, for holders to apply")
CORE = Group(
    "",
    {
        "deflator": Variable((), "1", "deflator"),
        "zero_coupon_price": Variable(("maturity",), "1", "price of the zero-coupon bond with this many years left"),
        "short_rate": Variable((), "1/year", "short rate, continuously compounded", -np.inf),
        "cash_index": Variable((), "1", "money-market account"),
        "total_return_index": Variable(("asset",), "1", "total return index, income reinvested"),
        "income_yield": Variable(
            ("asset",), "1/year", "continuous income yield over the period that ends then", -np.inf
        ),
    },
)
