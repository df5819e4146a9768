"""The models that a product is valued on."""

from dataclasses import dataclass

from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.product import Product
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.sets import StressedSet
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis, Repricing
from scenarium.tasks.valuation.products.kinds import build_product


@dataclass(frozen=True, eq=False)
class World:
    """The models that a product is valued on, and the unstressed ones that it was written on."""

    base: Calibration
    stressed: StressedSet | None = None

    @property
    def calibration(self) -> Calibration:
        return self.stressed.calibration if self.stressed else self.base

    @property
    def initial_shock(self) -> dict[str, float]:
        return self.stressed.initial_shock if self.stressed else {}

    @property
    def repricing(self) -> Repricing | None:
        market = self.stressed.market_curve if self.stressed else None
        return Repricing(market, self.calibration.economy.rates.curve) if market else None

    def basis(self, life: LifeShock | None = None) -> Basis:
        dates, curve = self.base.config.simulation.outputs_per_year, self.base.economy.rates.curve
        return Basis(dates, curve, self.initial_shock, life or LifeShock(), self.repricing)

    def product(self, tables: Assumptions, life: LifeShock | None = None) -> Product:
        return build_product(tables, self.basis(life))
