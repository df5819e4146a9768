"""What all sections of the configuration share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator

from scenarium.data_contracts.findings import suggest
from scenarium.models.errors import ModelError


class Section(BaseModel):
    """The text under each key is its entry in the manual. A validator is built on first use: most never are."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _unquote_whole_numbers(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        whole = {name for name, field in cls.model_fields.items() if field.annotation is int}
        return {k: int(v) if k in whole and isinstance(v, str) and v.isdecimal() else v for k, v in values.items()}


def one_of(value: str, choices: Any, what: str, key: str = "") -> str:
    if value not in choices:
        raise ModelError(f"There is no {what} named {value!r}.", suggest(value, choices), key)
    return value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ModelError(f"{list(pair)} is not a range.", "Write [lowest, highest], the lowest first.")
    return pair


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]
