"""The [checks.NAME] and [sources] sections."""

from typing import Literal, Self

from pydantic import Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.models.errors import ModelError

# The checks that users may adjust, each with the defaults of its thresholds. A table that fails any other is unusable.
ADJUSTABLE: dict[str, dict[str, float]] = {
    "unusual": {},
    "neighbours": {"rate_bp": 50, "volatility_ratio": 1.25},
    "slip": {"rate_bp": 500, "volatility_ratio": 4},
    "arbitrage": {},
    "quote_date": {},
    "stale": {"days": 7},
    "curve_gap": {"rate_bp": 15},
    "forward_gap": {"rate_bp": 100},
    "history_gap": {},
    "pair": {},
    "unchanged": {},
    "jump": {"rate_bp": 100, "volatility_ratio": 1.5},
}


class CheckConfig(Section):
    severity: Literal["error"] | None = None
    """`error` makes a warning stop the run."""
    waive: str | None = None
    """The reason why this check's findings are accepted. It shows in the report, and so do they."""
    tables: tuple[str, ...] | None = None
    """The keys of the tables that `severity` or `waive` applies to, as `["rates.swaptions"]`. Default: all."""
    rate_bp: float | None = Field(None, gt=0)
    """The threshold on rates."""
    volatility_ratio: float | None = Field(None, gt=1)
    """The threshold on volatilities, as a ratio."""
    days: int | None = Field(None, ge=0)
    """How old the latest quotes may be. A history may be older by two of its usual steps."""

    @model_validator(mode="after")
    def _has_reason(self) -> Self:
        if self.waive is not None and (not self.waive.strip() or self.severity):
            raise ModelError("A waiver needs a reason, and excludes severity.", "Write why the findings are accepted.")
        return self

    def under(self, prefix: str) -> Self:
        """As it applies to the tables whose keys begin so, named without that beginning."""
        if self.tables is None:
            return self
        inside = (table.removeprefix(prefix) for table in self.tables if table.startswith(prefix))
        own = tuple(table for table in inside if not table.startswith("exchange_rate."))  # those are checked at home
        return self.model_copy(update={"tables": own} if own else dict.fromkeys(("tables", "severity", "waive")))


class SourcesConfig(Section):
    timeout: float = Field(60.0, gt=0, le=3600)
    """Seconds allowed for one download."""
    retries: int = Field(3, ge=0, le=10)
    """Further attempts after a time-out, a lost connection, or a reply of 408, 429, 500, 502, 503 or 504."""
    backoff: float = Field(2.0, ge=0, le=600)
    """Seconds before the first retry; the wait doubles each time."""
