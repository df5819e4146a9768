"""The whole configuration: sections that agree with each other."""

from typing import Self

from pydantic import model_validator

from scenarium.data_contracts.config.consistency import check_consistency
from scenarium.data_contracts.config.sections import Sections


class Config(Sections):
    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        check_consistency(self)
        return self
