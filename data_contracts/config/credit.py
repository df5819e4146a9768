"""The [credit.NAME] sections."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.models import ModelConfig
from scenarium.data_contracts.config.tables import Rate, TableSource, either
from scenarium.models.credit.liquidity import Liquidity
from scenarium.models.credit.registry import CREDIT_MODELS
from scenarium.models.credit.spread_stress import QualityStep, usual_step
from scenarium.models.errors import ModelError

CREDIT = "credit"
_Steps = QualityStep | dict[str, QualityStep] | None
_KEYS_OF = {"migration": {"transitions", "withdrawn", "fit"}, "cirpp": {"cds", "issuer", "positive", "liquidity"}}
# Every quote is returned exactly, so there is no search to steer.
_OF_A_SEARCH = {"bounds", "objective", "starts", "weights", "duration", "duration_width", "feller"}


def credit_model_name(name: str) -> str:
    """Among the run's models and drivers."""
    return f"{CREDIT}.{name}"


class LiquidityConfig(Section):
    mean_reversion: float
    """Of the Hull-White factor in the basis of bonds over CDS; at least 0.01."""
    volatility: Rate
    """Its normal volatility."""

    @property
    def model(self) -> Liquidity:
        return Liquidity(self.mean_reversion, self.volatility)


class CreditConfig(ModelConfig):
    registry = CREDIT_MODELS

    transitions: TableSource | None = None
    """Migration: a one-year transition matrix, as an agency publishes it."""
    spreads: TableSource | None = None
    """Annually compounded zero-coupon spreads over the curve without its volatility adjustment."""
    cds: TableSource | None = None
    """CIR++: par spreads of credit default swaps."""
    issuer: str | None = Field(None, min_length=1, max_length=60)
    """CIR++: the issuer or rating whose quotes are taken. Default: the only one."""
    positive: bool = False
    """CIR++: keep the shift, and so the intensity, from going below zero."""
    liquidity: LiquidityConfig | None = None
    """CIR++, with both `spreads` and `cds`: makes the basis between them random."""
    quality_steps: Annotated[
        _Steps, either(_Steps, 'Write 0 to 6, "unrated" or "exempt", or a table of them by rating.')
    ] = None
    """For `spread_up`: 0 to 6, `"unrated"` or `"exempt"`, or a table of them by rating. Default: by the rating's name,
    from 0 for AAA to 6 for CCC."""

    @property
    def quote_tables(self) -> list[str]:
        return [str(name) for name in ("cds", "spreads") if name in self.tables][:1]

    def quality_step(self, rating: str) -> QualityStep | None:
        steps = self.quality_steps
        given = steps.get(rating) if isinstance(steps, dict) else steps
        return usual_step(rating) if given is None else given

    @model_validator(mode="before")
    @classmethod
    def _has_its_tables(cls, values: object) -> object:
        given = {key for key, value in values.items() if value is not None} if isinstance(values, dict) else set()
        model = values.get("model") if isinstance(values, dict) else None
        if not isinstance(model, str) or model not in _KEYS_OF:
            return values
        for key in sorted(given & (_OF_A_SEARCH.union(*_KEYS_OF.values()) - _KEYS_OF[model])):
            raise ModelError(f"{model} takes no {key}.", "Remove the key.", key)
        for key in ("transitions", "spreads") if model == "migration" else ("spreads",) * ("cds" not in given):
            if key not in given:
                raise ModelError("This key is missing.", f"Name a file of {key}{' or cds' * (model == 'cirpp')}.", key)
        return values

    @model_validator(mode="after")
    def _liquidity_shows(self) -> Self:
        if self.liquidity and self.liquidity.model and not (self.spreads and self.cds):
            cause = "Liquidity is what bonds pay over CDS, so it needs both."
            raise ModelError(cause, "Give spreads and cds, or remove the key.", "liquidity")
        return self
