"""The [simulation] and [validation] sections."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from scenarium.data_contracts import limits
from scenarium.data_contracts.config.base import Range, Section
from scenarium.data_contracts.config.curve import Maturity
from scenarium.models.balancing.choice import DEFAULT_POOL, LARGEST_POOL
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.adjustments import Adjustment
from scenarium.models.simulation.noise import Sampling
from scenarium.models.validation.results import Thresholds


class SimulationConfig(Section):
    scenarios: int = Field(1000, ge=4, le=limits.SCENARIOS)
    """Number of scenarios."""
    years: int = Field(50, ge=1, le=150)
    """Horizon."""
    steps_per_year: int = Field(12, ge=1, le=366)
    """Simulation steps a year."""
    outputs_per_year: int = Field(1, ge=1, le=366)
    """Stored dates a year; it must divide `steps_per_year`."""
    seed: int = Field(1, ge=0, lt=2**63)
    """With the settings and the inputs, it fixes every number."""
    sampling: Sampling = "sobol"
    """Scrambled Sobol points, antithetic pairs, plain pseudo-random numbers, or
    [a balanced set](../methods/sampling.md) chosen from a Sobol pool, which is the most accurate."""
    pool: int = Field(DEFAULT_POOL, ge=2, le=LARGEST_POOL)
    """Balanced: the pool is this many times the scenario count, a power of two. It is lowered, with a note, until
    the pool has at most 131,072 scenarios."""
    balance_on: tuple[str, ...] = ()
    """Balanced: files of products whose present values are balanced too. They are inputs of the run."""
    sobol_order: Literal["ranked", "alternating"] = "ranked"
    """Whether the leading Sobol dimensions go first to rates and the first asset, or to all drivers in turn. A run
    whose manifest lacks this key is replayed as `alternating`."""
    adjustment: Adjustment = "none"
    """Makes the martingale tests pass by construction; the report shows them before and after."""
    measure: Literal["risk_neutral", "real_world"] = "risk_neutral"
    """The real world needs `[real_world]`."""
    maturities: tuple[Maturity, ...] = Field(tuple(map(float, (*range(1, 31), 35, 40, 45, 50))), min_length=1)
    """Years left to run of the stored bonds."""
    credit_maturities: tuple[Maturity, ...] = Field((1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0), min_length=1)
    """The same for the stored bonds of each rating."""
    dtype: Literal["float64", "float32"] = "float64"
    """Precision of the stored numbers. Simulation is always in double precision."""

    @field_validator("maturities", "credit_maturities")
    @classmethod
    def _increasing(cls, maturities: tuple[float, ...]) -> tuple[float, ...]:
        if np.any(np.diff(maturities) <= 0):
            raise ModelError("The maturities are not increasing.", "Sort them and remove repeats.")
        return maturities

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.steps_per_year % self.outputs_per_year:
            raise ModelError(
                f"{self.outputs_per_year} outputs a year do not fall on {self.steps_per_year} steps a year.",
                "Make steps_per_year a multiple of outputs_per_year.",
                "outputs_per_year",
            )
        if self.grid.steps > limits.STEPS:
            cause = f"{self.grid.steps:,} steps are more than the limit of {limits.STEPS:,}."
            raise ModelError(cause, "Take fewer steps a year.", "steps_per_year")
        if len(self.output_times) * len(self.maturities) > limits.VALUES_PER_SCENARIO:
            cause = f"A scenario would hold more than {limits.VALUES_PER_SCENARIO:,} bond prices."
            raise ModelError(cause, "Store fewer dates or maturities.", "outputs_per_year")
        if self.pool & (self.pool - 1):
            raise ModelError(f"{self.pool} is not a power of two.", "Use 16, 32, 64 or the like.", "pool")
        if self.balance_on and self.sampling != "balanced":
            raise ModelError("Only a balanced set is balanced on products.", 'Set sampling = "balanced".', "balance_on")
        if self.sampling == "antithetic" and self.scenarios % 2:
            raise ModelError("Antithetic scenarios come in pairs.", "Ask for an even number.", "scenarios")
        return self

    @property
    def grid(self) -> Grid:
        return Grid(self.years, self.steps_per_year)

    @property
    def output_times(self) -> Array:
        return Grid(self.years, self.outputs_per_year).times


class ValidationConfig(Section):
    significance: float = Field(Thresholds.significance, gt=0, lt=1)
    """The chance that sampling noise alone rejects a correct model, over all tests together."""
    auxiliary_scramblings: int = Field(Thresholds.auxiliary_scramblings, ge=8, le=1000)
    """Extra Sobol sets, simulated and not stored, whose spread gives the error bands."""
    swaption_fit_bp: float = Field(Thresholds.swaption_fit_bp, gt=0)
    """Largest root-mean-square gap between the rates model's formula and the market."""
    option_fit_points: float = Field(Thresholds.option_fit_points, gt=0)
    """The same for an asset's options, in points of implied volatility."""
    spread_fit_bp: float | None = Field(None, gt=0)
    """Largest gap between a credit model's spreads and the market's. Default: 1, or 60 under `fit = "premium"`."""
    volatility_bias: float = Field(Thresholds.volatility_bias, gt=0)
    """Largest weighted mean signed error over a model's quotes, as a share of their level. Also the gap allowed
    between an asset's volatility in the scenarios and its model's, beyond sampling noise."""
    swaption_formula_bp: float = Field(Thresholds.swaption_formula_bp, ge=0)
    """Gap allowed on each rates quote between Monte Carlo and the formula, beyond sampling noise."""
    option_formula_points: float = Field(Thresholds.option_formula_points, ge=0)
    """The same for an asset's options."""
    correlation_tolerance: float = Field(Thresholds.correlation_tolerance, gt=0)
    """Gap allowed on each correlation, beyond sampling noise."""
    extreme_rates: Range = Thresholds.extreme_rates
    """Short rates outside this range are counted as extreme. They are reported, and fail nothing."""
    history_standard_errors: float | None = Field(None, gt=0)
    """Reject real-world scenarios whose moments, quantiles or correlations lie further than this from the history's.
    Default: report the distances only."""
    initial_curve_bp: float = Field(Thresholds.initial_curve_bp, gt=0)
    """For `scenarium validate`: the gap allowed between a set's first curve and the market's."""

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(**self.model_dump(exclude={"spread_fit_bp"}))
