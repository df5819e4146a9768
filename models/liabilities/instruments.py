"""The candidates of a replicating portfolio: their payoffs on paths, and their prices today and in one year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from scenarium.models.assets.funds import CASH
from scenarium.models.liabilities.denomination import index_of
from scenarium.models.liabilities.log_normal import forward_variances
from scenarium.models.liabilities.product import Product
from scenarium.models.numerics import Array, locate, panel_quadrature
from scenarium.models.quotes.formulas import black
from scenarium.models.rates.model import RatesModel
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.engine import Engine

BOND, INDEXED_BOND, ASSET, PUT = "bond", "indexed_bond", "asset", "put"
TENOR = 10
LONG_BOND = f"{TENOR}-year bond"
_DEVIATIONS = (0.0, -0.5, 0.5, -1.0, 1.0)  # of the strikes from the forward
_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True)
class Instrument:
    """It pays once, at its maturity, and the proceeds go to cash. An asset is its total-return index, 1 today."""

    kind: str
    underlying: str | None = None
    maturity: int | None = None
    strike: float | None = None
    variances: tuple[float, float] = (0.0, 0.0)  # of a put's log forward until it expires: from today, and from year 1

    def value(self, scenarios: Scenarios, year: int) -> Array:
        """Over the cash index, in year 0 or 1 or at its maturity. The scenarios hold the bonds that this takes."""
        if self.maturity is None:
            return np.ones(len(scenarios))
        date, left = int(locate(scenarios.layout.times, year)), self.maturity - year

        def bond(maturity: int, name: str = "zero_coupon_price") -> Array:
            if maturity == 0:
                return np.ones(len(scenarios))
            return scenarios.variables[name][:, date, int(locate(scenarios.layout.maturities, maturity))]

        if self.kind == INDEXED_BOND:
            price = scenarios.cpi[:, date] * bond(left, "real_zero_coupon_price")
        elif self.underlying is None:
            price = bond(left)
        else:
            price = (
                bond(left + TENOR) if self.underlying == LONG_BOND else index_of(scenarios, self.underlying)[:, date]
            )
        if self.strike is not None and left:
            price = bond(left) * black(price / bond(left), self.strike, np.sqrt(self.variances[year]), -1.0)[0]
        elif self.strike is not None:
            price = np.maximum(self.strike - price, 0)
        return np.asarray(price / scenarios.cash_index[:, date])


def payoffs(instruments: Sequence[Instrument], scenarios: Scenarios) -> Array:
    """Over the cash index, by (path, instrument)."""
    return np.column_stack([each.value(scenarios, each.maturity or 0) for each in instruments])


def prices(instruments: Sequence[Instrument], scenarios: Scenarios, year: int) -> Array:
    return np.column_stack([each.value(scenarios, year) for each in instruments])


def candidates(engine: Engine, product: Product, own_assets: Iterable[str]) -> tuple[list[Instrument], list[str]]:
    """Cash first. And the underlyings whose puts are left out, for want of a formula."""
    needs, economy = product.needs, engine.economy
    years, rates = range(1, needs.grid.years + 1), product.denomination.own_economy(economy).rates
    assets = [name for name in dict.fromkeys(needs.assets) if name != CASH]
    found = [Instrument(CASH), *(Instrument(BOND, None, year) for year in years)]
    found += [Instrument(INDEXED_BOND, None, year) for year in years if needs.inflation]
    found += [Instrument(ASSET, name, year) for name in assets for year in years]
    found += [Instrument(ASSET, name, 1) for name in own_assets if name not in (*assets, CASH)]

    # Most guarantees fall due at the term, so puts expire then even if it is odd.
    expiries, left_out = np.array(sorted({1, *years[1::2], years[-1]})), []
    for name in (*assets, LONG_BOND):
        if name == LONG_BOND:
            worth, variances = rates.curve.discount(expiries + TENOR), _bond_variances(rates, expiries)
        else:
            worth, variances = np.ones(len(expiries)), _asset_variances(engine, product, name, expiries)
        if variances is None:
            left_out.append(name)
            continue
        for expiry, forward, (whole, later) in zip(
            expiries, worth / rates.curve.discount(expiries), variances, strict=True
        ):
            strikes = forward * np.exp(np.sqrt(whole) * np.array(_DEVIATIONS)) if whole > _LEAST_VARIANCE else ()
            found += [Instrument(PUT, name, int(expiry), float(strike), (whole, later)) for strike in strikes]
    return found, left_out


def _asset_variances(engine: Engine, product: Product, name: str, expiries: Array) -> Array | None:
    """By expiry: from today, and from year 1."""
    dates, found = engine.grid.times[1:], []
    for since in (0.0, 1.0):
        if (variances := forward_variances(engine.economy, product.denomination, {name: 1.0}, dates, since)) is None:
            return None
        found.append(np.maximum(variances[locate(dates, expiries)], 0))
    return np.column_stack(found)


def _bond_variances(rates: RatesModel, expiries: Array) -> Array | None:
    if rates.linear_system is None:
        return None
    found = []
    for expiry in expiries:
        breaks = rates.volatility_breaks
        times, weights = panel_quadrature(np.union1d(np.arange(expiry + 1.0), breaks[breaks < expiry]), 6)
        loadings = rates.bond_volatility(times, expiry + TENOR) - rates.bond_volatility(times, expiry)
        pieces = weights * np.einsum("ti,ij,tj->t", loadings, rates.driver_correlation, loadings)
        found.append([pieces.sum(), pieces[times > 1].sum()])
    return np.maximum(found, 0)
