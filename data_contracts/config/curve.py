"""The [curve] section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from scenarium.data_contracts.config.base import TableSource
from scenarium.models.errors import ModelError


class CurveConfig(TableSource):
    method: Literal["smith_wilson", "log_linear"] = "smith_wilson"
    """How the curve passes through the quotes and continues beyond them."""
    compounding: Literal["annual", "continuous"] = "annual"
    """Of the file's zero rates."""
    ufr: float | None = Field(None, gt=-0.05, lt=0.2)
    """Ultimate forward rate, annually compounded. It changes by year, so it has no default."""
    last_liquid_point: float | None = Field(None, gt=0, le=150)
    """Quotes beyond it are left out, and the report says so. Default: the file's last maturity."""
    convergence_period: float | None = Field(None, gt=0, le=200)
    """Years from the last liquid point to where the UFR is reached. Default: 40, or to year 60 if that is later."""
    alpha: float | None = Field(None, ge=0.001, le=2)
    """Smith-Wilson's speed of convergence. Default: EIOPA's search."""

    @model_validator(mode="after")
    def _fits_method(self) -> Self:
        if self.method == "smith_wilson" and self.ufr is None:
            raise ModelError("Smith-Wilson needs the ultimate forward rate.", "Add it, as in ufr = 0.033.", "ufr")
        return self
