"""What all sections of the configuration share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from scenarium.data_contracts.findings import suggest
from scenarium.models.errors import ModelError


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def one_of(value: str, choices: Any, what: str, key: str = "") -> str:
    if value not in choices:
        raise ModelError(f"There is no {what} named {value!r}.", suggest(value, choices), key)
    return value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ModelError(f"{list(pair)} is not a range.", "Write [lowest, highest], the lowest first.")
    return pair


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]


class TableSource(Section):
    """A table of market data. A path alone stands for `{ file = path }`."""

    file: str = Field(min_length=1)
    """Path, relative to the configuration. `{date}` and `{date:%Y%m%d}` stand for the valuation date."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value
