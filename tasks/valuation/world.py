"""The models that a product is valued on."""

from dataclasses import dataclass, replace

from scenarium.models.currency.names import foreign_name
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.liabilities.product import Product
from scenarium.tasks.calibration.currencies import foreign_economies
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.sets import StressedSet
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis, Repricing
from scenarium.tasks.valuation.products.bond_market import BondMarket
from scenarium.tasks.valuation.products.kinds import build_product


@dataclass(frozen=True, eq=False)
class World:
    """The models that a product is valued on, and the unstressed ones that it was written on."""

    base: Calibration
    stressed: StressedSet | None = None
    code: str | None = None  # of the foreign economy that the product is written in

    @property
    def calibration(self) -> Calibration:
        return self.stressed.calibration if self.stressed else self.base

    @property
    def unstressed(self) -> "World":
        return replace(self, stressed=None)

    @property
    def denomination(self) -> Denomination:
        return Denomination(self.base.config.currency, self.code)

    @property
    def _own(self) -> "World":
        """The product's economy alone."""
        if self.code is None:
            return self
        return World(self.base.abroad[self.code], self.stressed.abroad[self.code] if self.stressed else None)

    @property
    def initial_shock(self) -> dict[str, float]:
        """Of the home assets."""
        return self.stressed.initial_shock if self.stressed else {}

    @property
    def exchange_rate(self) -> float:
        """The home price of one unit of the product's currency, after any shock."""
        if self.code is None:
            return 1.0
        abroad = foreign_economies(self.calibration.economy)[self.code]
        return abroad.spot * (1 + abroad.rate_shock)

    @property
    def repricing(self) -> Repricing | None:
        own = self._own
        market = own.stressed.market_curve if own.stressed else None
        return Repricing(market, own.calibration.economy.rates.curve) if market else None

    def basis(self, life: LifeShock | None = None) -> Basis:
        abroad = foreign_economies(self.calibration.economy).items()
        foreign = {foreign_name(code, name): x for code, each in abroad for name, x in each.initial_shock.items()}
        return Basis(
            self.base.config.simulation.outputs_per_year,
            self._own.base.economy.rates.curve,
            self.initial_shock | foreign,
            life or LifeShock(),
            self.repricing,
            denomination=self.denomination,
            rate_shocks={code: each.rate_shock for code, each in abroad},
            horizon=self.base.config.simulation.years,
            economy=self._own.calibration.economy,
            bond_markets={code: BondMarket.of(self.base, self.stressed, code) for code in (None, *self.base.abroad)},
        )

    def product(self, tables: Assumptions, life: LifeShock | None = None) -> Product:
        return build_product(tables, self.basis(life))

    def own_assets_change(self, tables: Assumptions) -> float:
        """At the instant of the stress, in the product's currency and net of its hedge."""
        settings = tables.inputs.settings
        shocks = self.basis().hedged(settings.hedge_ratio).shocks_of(settings.own_assets)
        return sum(amount * shocks[name] for name, amount in settings.own_assets.items())
