"""Models whose volatilities all share one scale in calendar time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from scenarium.models import piecewise
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import Parameter, Value, Values
from scenarium.models.rates.model import RatesModel, RatesSetup

SCALE = Parameter("scale", valid=(0, 100), bounds=(0.1, 5), starts=(0.8, 1.2), may_be_list=True, default=1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class ScaledModel(RatesModel):
    """A list gives the scale after each quoted expiry but the last; up to the first it is 1."""

    curve: Curve
    scale: Value = 1.0
    scale_times: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        piecewise.check_breaks(self.levels, self.scale_times)

    @classmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self:
        scale = values["scale"]
        times = tuple(setup.expiries[:-1].tolist()) if isinstance(scale, tuple) else ()
        if isinstance(scale, tuple) and len(scale) != len(times):
            cause = f"scale lists {len(scale)} values, but needs {len(times)}."
            raise ModelError(cause, "Give one number, or one value fewer than the quoted expiries.", "parameters.scale")
        fields: dict[str, Any] = {**values, **cls.fields_from(setup)}
        return cls(curve=setup.curve, scale_times=times, **fields)

    @classmethod
    def fields_from(cls, setup: RatesSetup) -> dict[str, Any]:
        return {}

    @classmethod
    def calibrated_lengths(cls, setup: RatesSetup) -> Mapping[str, int]:
        varies = setup.switches["volatility_structure"] == "piecewise" and len(setup.expiries) > 1
        return {"scale": len(setup.expiries) - 1} if varies else {}

    @property
    def levels(self) -> tuple[float, ...]:
        return (1.0, *self.scale) if isinstance(self.scale, tuple) else (self.scale,)

    @property
    def volatility_breaks(self) -> Array:
        return as_array(self.scale_times)

    def scale_at(self, times: Array) -> Array:
        return piecewise.level_at(self.levels, self.scale_times, times)
