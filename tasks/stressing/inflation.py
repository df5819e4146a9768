"""What a stress does to funds of indexed bonds, and how closely a model with its own inflation follows it."""

import numpy as np

from scenarium.data_contracts.findings import Finding
from scenarium.models.assets.indexed_bond_fund import IndexedBondFund
from scenarium.models.calibration.following import MATURITIES, rate_moves
from scenarium.models.inflation.fund import price_today
from scenarium.models.inflation.jarrow_yildirim import JarrowYildirim
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.result import Calibration

_CLOSE_BP = 0.5


def indexed_funds(economy: Economy) -> dict[str, IndexedBondFund]:
    return {name: fund for name, fund in economy.funds.items() if isinstance(fund, IndexedBondFund)}


def indexed_fund_shocks(before: Economy, after: Economy) -> dict[str, float]:
    """The floor makes them follow volatilities as well as both curves."""

    def price(fund: IndexedBondFund, economy: Economy) -> float:
        assert isinstance(economy.inflation, JarrowYildirim)
        return price_today(fund, economy.inflation)

    return {name: price(fund, after) / price(fund, before) - 1 for name, fund in indexed_funds(before).items()}


def missed_shock(base: Calibration, stressed: Calibration) -> list[Finding]:
    if not (rates := base.economy.rates).shock_parameters:
        return []
    asked = 1e4 * rate_moves(base.valuation_curve.curve, stressed.valuation_curve.curve)
    made = 1e4 * rate_moves(rates.curve, stressed.economy.rates.curve)
    worst = int(np.abs(made - asked).argmax())
    if min(np.abs(asked).max(), abs(made - asked)[worst]) < _CLOSE_BP:
        return []
    cause = (
        f"{rates.title} follows the shock with {' and '.join(rates.shock_parameters)} alone: "
        f"its {MATURITIES[worst]:g}-year rate moves by {made[worst]:+.0f} bp in place of {asked[worst]:+.0f}."
    )
    remedy = "For the exact shock, use hull_white or g2pp with jarrow_yildirim."
    return [Finding(base.market.inputs.config_file.source, "rates", cause, remedy, "warning", "own_curve")]
