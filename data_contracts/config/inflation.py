"""The [inflation] section."""

from typing import Self

from pydantic import model_validator

from scenarium.data_contracts.config.models import ModelConfig
from scenarium.data_contracts.config.tables import TableSource
from scenarium.models.errors import ModelError
from scenarium.models.inflation import INFLATION_MODELS


class InflationConfig(ModelConfig):
    registry = INFLATION_MODELS

    model: str = ""
    """Without one, the tables are checked and give the real curve, and no inflation is simulated."""
    swaps: TableSource | None = None
    """Zero-coupon inflation swaps, which give the real curve."""
    options: TableSource | None = None
    """Zero-coupon inflation caps and floors to calibrate to."""
    year_on_year_swaps: TableSource | None = None
    """Calibrated to if there are no options, and repriced in any case."""

    @property
    def quote_tables(self) -> list[str]:
        return [str(name) for name in ("options", "year_on_year_swaps") if name in self.tables][:1]

    @property
    def drivers(self) -> tuple[str, ...]:
        return INFLATION_MODELS[self.model].drivers if self.model else ()

    @model_validator(mode="after")
    def _has_a_real_curve(self) -> Self:
        if self.model and not self.swaps:
            raise ModelError("The model needs a real curve.", "Name a file of zero-coupon inflation swaps.", "swaps")
        for key in () if self.has_deflator else self.quote_tables:
            raise ModelError("This model is estimated from a history.", "Remove the key.", key)
        return self
