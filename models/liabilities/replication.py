"""A replicating portfolio: instruments whose present value follows own funds path by path (Schrager, 2008)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from scenarium.models.liabilities.instruments import TENOR, Instrument, candidates, payoffs, prices
from scenarium.models.liabilities.nesting import Nesting
from scenarium.models.liabilities.proxy import most_useful
from scenarium.models.numerics import Array
from scenarium.models.simulation.engine import Engine

# The products are not centred, so an exact fit leaves this share of them, times the number of paths.
_ROUNDING = 1e-14


class Batch(NamedTuple):
    """Some of the fitting paths. Their payoffs would fill the memory, so only the products are kept."""

    funds: Array
    features: Array
    gram: Array  # of the candidates' payoffs, and last of own funds


@dataclass(frozen=True, eq=False)
class Portfolio:
    instruments: list[Instrument]
    units: Array  # by (instrument, fit): the whole sample's, then each with one batch left out
    r_squared: float


class Replication:
    def __init__(self, nesting: Nesting, most: int) -> None:
        engine, dates = nesting.engine, nesting.engine.layout.times
        self.nesting, self.most = nesting, most
        self.candidates, self.left_out = candidates(engine, nesting.product, nesting.holdings)
        maturities = np.arange(1.0, engine.grid.years + TENOR + 1)
        self._markets = Engine(engine.economy.brief, engine.grid, dates[dates <= 1], maturities)

    def batch(self, blocks: Iterable[int]) -> Batch:
        funds, features, gram = [], [], np.zeros((len(self.candidates) + 1,) * 2)
        for paths in map(self.nesting.fitting, blocks):
            design = np.column_stack([payoffs(self.candidates, paths.scenarios), paths.funds])
            gram += design.T @ design
            funds.append(paths.funds)
            features.append(paths.features)
        return Batch(np.concatenate(funds), np.concatenate(features), gram)

    def fit(self, batches: Sequence[Batch]) -> Portfolio:
        funds, whole = np.concatenate([batch.funds for batch in batches]), np.sum([b.gram for b in batches], axis=0)
        chosen = sorted(most_useful(whole, len(funds), self.most, _ROUNDING * len(funds)))
        scale = np.sqrt(np.diag(whole)[chosen])

        def solved(gram: Array) -> Array:
            """Without one batch, a put may never pay."""
            products = gram[np.ix_(chosen, chosen)] / np.outer(scale, scale)
            return np.asarray(np.linalg.lstsq(products, gram[chosen, -1] / scale, rcond=1e-14)[0] / scale)

        units = np.column_stack([solved(whole), *(solved(whole - batch.gram) for batch in batches)])
        missed, spread = max(whole[-1, -1] - units[:, 0] @ whole[chosen, -1], 0), funds.var() * len(funds)
        r_squared = 1 - missed / spread if spread > 100 * _ROUNDING * whole[-1, -1] else 1.0
        return Portfolio([self.candidates[index] for index in chosen], units, float(r_squared))

    def in_one_year(self, portfolio: Portfolio, block: int) -> Array:
        """Its value over the cash index on a block of outer scenarios, by (scenario, fit)."""
        return prices(portfolio.instruments, self.nesting.outer_markets(self._markets, block), 1) @ portfolio.units

    def holdings(self, portfolio: Portfolio) -> list[dict[str, Any]]:
        """With today's price of one unit."""
        today = prices(portfolio.instruments, self.nesting.outer_markets(self._markets, 0).rows(0, 1), 0)[0]
        return [
            {key: getattr(each, key) for key in ("kind", "underlying", "maturity", "strike")}
            | {"units": float(units), "price": float(price)}
            for each, units, price in zip(portfolio.instruments, portfolio.units[:, 0], today, strict=True)
        ]
