"""What all models have in common."""

from abc import ABC
from typing import ClassVar

from scenarium.models.laws import Law, Series
from scenarium.models.numerics import Array
from scenarium.models.parameters import Parameter, Value, check_values


class Model(ABC):
    """A frozen dataclass with one field for each of its declared parameters."""

    title: ClassVar[str]
    method: ClassVar[str]  # a paragraph for the report
    parameters: ClassVar[tuple[Parameter, ...]]
    # Configuration keys of this model alone, each with its choices; the first is the default.
    switches: ClassVar[dict[str, tuple[str, ...]]] = {}
    # Its square-root processes, by the names of their mean reversion, long-run mean and volatility.
    feller: ClassVar[tuple[tuple[str, str, str], ...]] = ()
    # What an approximate formula may be off by on one quote, in the quotes' unit. The gate allows for it.
    formula_error: ClassVar[float] = 0.0
    # Without one, the model is for the real world only, and is tested against its `laws`.
    has_deflator: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_values(self.parameters, self)

    def laws(self, times: Array) -> dict[Series, Law]:
        return {}

    def values(self) -> dict[str, Value]:
        return {parameter.name: getattr(self, parameter.name) for parameter in self.parameters}
