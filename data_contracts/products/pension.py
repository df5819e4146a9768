"""The keys of the indexed pension."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.data_contracts.products.settings import (
    Age,
    Amount,
    ProductSettings,
    Share,
    Years,
)
from scenarium.models.errors import ModelError


class PensionSettings(ProductSettings):
    indexation: Share = 1.0
    """The share of each payment that follows the price index."""
    indexation_floor: Annotated[Rate, Field(ge=-0.5, le=0.5)] | None = None
    """A yearly rate: at year `t` the index counts as at least `(1 + rate)^t`. 0 guards today's amount."""
    indexation_cap: Annotated[Rate, Field(ge=-0.5, le=0.5)] | None = None
    """Likewise, at most."""
    horizons: tuple[Annotated[float, Field(gt=0, le=150)], ...] = Field((), max_length=150)
    """Years at which to give the value's real-world distribution, besides the first."""
    payments: tuple[Amount, ...] = Field((), max_length=150)
    """Expected at the end of years 1, 2, ..., in today's money."""
    pension: Amount | None = None
    """Or the yearly amount, paid to a survivor of this `age` for this `term`."""
    age: Age | None = None
    """See `pension`."""
    term: Years | None = None
    """See `pension`."""
    deferral: int = Field(0, ge=0, le=150)
    """Years before that pension begins."""
    policies: TableSource | None = None
    """An in-force file. A column that it lacks takes the key of the same name."""
    grouping: bool = False
    """It changes nothing: a file's pensions add up exactly, however many they are."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        floor, cap = self.indexation_floor, self.indexation_cap
        if floor is not None and cap is not None and floor > cap:
            raise ModelError("The floor is above the cap.", "Lower it, or raise indexation_cap.", "indexation_floor")
        if self.policies:
            if self.payments:
                raise ModelError("The payments come from policies.", "Give one of the two.", "payments")
            return self
        described = [self.pension is not None, self.term is not None, self.age is not None or not self.mortality]
        if (self.mortality or any(described[:2])) if self.payments else not all(described):
            raise ModelError(
                "The payments are not settled.", "Give payments alone; or pension, term, and age with mortality."
            )
        return self
