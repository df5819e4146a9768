"""The [estimation] section. Its keys name entries of [histories]."""

from pydantic import Field, PositiveFloat

from scenarium.data_contracts.config.base import Section


class EstimationConfig(Section):
    years: float | None = Field(None, gt=0, le=300)
    """The window, which ends on the valuation date. Default: all of each history up to that date."""
    short_rate: str | None = None
    """A history of short rates: for Vasicek, for returns over cash, and for the correlations of `rates`."""
    yield_curve: str | None = None
    """A history of continuous zero rates by maturity: for Hull-White. `rates` then correlates through its rate
    nearest 10 years."""
    real_yield_curve: str | None = None
    """The same for Jarrow-Yildirim's real rate."""
    curve_days: int = Field(180, ge=20, le=36500)
    """The window for those two."""
    assets: dict[str, str] = Field(default_factory=dict)
    """Each asset's price index, as `{ equity = "stoxx" }`. Its `dividend_yield` is added to its return."""
    excess_weights: dict[str, PositiveFloat] = Field(default_factory=dict)
    """CIR++'s `excess_over_forward` is the mean of these assets' log returns over cash, with these weights."""

    @property
    def histories(self) -> dict[str, str]:
        """By the key that names each."""
        named = {key: getattr(self, key) for key in ("short_rate", "yield_curve", "real_yield_curve")}
        return {key: name for key, name in named.items() if name} | {
            f"assets.{a}": name for a, name in self.assets.items()
        }
