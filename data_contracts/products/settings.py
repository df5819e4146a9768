"""The keys that all products share."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.driver_names import FOREIGN_NAMES
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.models.errors import ModelError

Share = Annotated[Rate, Field(ge=0, le=1)]
Fee = Annotated[Rate, Field(ge=0, le=0.2)]
Yield = Annotated[Rate, Field(ge=-0.1, le=0.2)]
Amount = Annotated[float, Field(ge=0, le=1e15)]
Age = Annotated[float, Field(ge=0, le=120)]
Years = Annotated[int, Field(ge=1, le=150)]
PerYear = Annotated[int, Field(ge=1, le=366)]


def whole(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 1e-9:
        raise ModelError(f"The shares add up to {sum(shares.values()):g}.", "Make them add up to 1.")
    return shares


Mix = Annotated[dict[str, Share], FOREIGN_NAMES, AfterValidator(whole)]
TRUE_FOR_DEFAULTS = BeforeValidator(lambda value: {} if value is True else None if value is False else value)


class _MayHaveFile(TableSource):
    file: str = ""

    def _one_of(self, *keys: str) -> Self:
        if sum(bool(getattr(self, key)) or getattr(self, key) == 0.0 for key in keys) != 1:
            raise ModelError(f"This needs exactly one of {', '.join(keys)}.", "Give one.")
        return self


class MortalitySettings(_MayHaveFile):
    law: Literal["gompertz", "makeham"] | None = None
    """In place of a `file`: the yearly rate is `constant + level x exp(growth x (age reached - age))`."""
    level: Share = 0.0
    """Of the law."""
    age: Age = 0.0
    """Of the law."""
    growth: float = Field(0.0, ge=0, le=1)
    """Of the law."""
    constant: Share = 0.0
    """Of the law."""
    male_share: Share = 0.5
    """Mixes the sexes' rates, for lives whose sex is not given."""
    factor: Annotated[Rate, Field(ge=0, le=10)] = 1.0
    """Multiplies every rate: 0.8 is a reduction of a fifth."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        for key in sorted({"level", "age", "growth"} - self.model_fields_set if self.law else ()):
            raise ModelError("This key is missing.", "Add it.", key)
        return self._one_of("file", "law")


class RatesByDuration(_MayHaveFile):
    rate: Share | None = None
    """One yearly rate. A `file` gives them by `age`, `duration` or both."""
    rates: tuple[Share, ...] = ()
    """One for each year of the policy; the last continues."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        return self._one_of("file", "rate", "rates")


class ProductSettings(Section):
    kind: str
    """`unit_linked`, `variable_annuity`, `death_floor`, `indexed_pension` or `with_profits`."""
    mortality: MortalitySettings | None = None
    """Absent: nobody dies."""
    expenses: Fee = 0.0
    """A year, as a share of the reserves."""
    expense_per_policy: Amount = 0.0
    """A year for each policy in force, in today's money. It follows the run's price index."""
    own_assets: Annotated[dict[str, Annotated[float, Field(ge=-1e15, le=1e15)]], FOREIGN_NAMES] = Field(
        default_factory=dict
    )
    """For the capital study: amounts that the insurer holds besides, as `{ cash = 10, equity = 2 }`. They are
    in the product's currency, foreign ones too."""
    hedge_ratio: Share = 0.0
    """The share of each foreign holding, such as `"USD.equity"`, whose currency is hedged. The hedge is renewed at the
    product's dates."""
    sensitivities: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """For the sensitivity study: named cases, each a table of keys and values."""

    @property
    def tables(self) -> dict[str, TableSource]:
        return {name: value for name, value in self if isinstance(value, TableSource) and value.file}
