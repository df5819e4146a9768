"""A kind of risk in a set made elsewhere: it has series to test, and no model."""

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.risk import Risk, RiskSetup, RiskSimulator
from scenarium.models.scenario_set.claims import Claim
from scenarium.models.scenario_set.scenarios import Layout


class OutsideRisk(Risk):
    @property
    def drivers(self) -> tuple[str, ...]:
        return ()

    def simulator(self, setup: RiskSetup) -> RiskSimulator:
        raise TypeError("a set made elsewhere has no model")

    def claims(self, layout: Layout) -> list[Claim]:
        return []

    def certain(self, layout: Layout, nominal: Curve) -> dict[str, Array]:
        return {}
