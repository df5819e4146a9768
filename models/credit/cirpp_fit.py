"""Fitting a CIR++ intensity. The shift returns the quotes on any factor, so the factor is chosen to need least."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.credit.cds import hazard_from_cds
from scenarium.models.credit.cirpp import BOND_RECOVERY, CDS_RECOVERY, NEGLIGIBLE_RATE, CirppCredit, shift_times
from scenarium.models.credit.cirpp_curves import StepRate, basis_over, by_maturity, hazard_and_basis
from scenarium.models.credit.liquidity import Liquidity
from scenarium.models.credit.model import CdsQuotes, SpreadQuotes
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, panel_quadrature
from scenarium.models.parameters import Values, scalar
from scenarium.models.square_root import SquareRoot

_PARAMETERS = {parameter.name: parameter for parameter in CirppCredit.parameters}
_LEVELS = ("initial_level", "long_run_mean")
_SPEEDS_TRIED = 17
_HALVINGS = 20
# Fitted to ten years of rising quotes alone, the factor would go on to several times the hazard.
_FITTED_YEARS = 40


def fit_cirpp(
    name: str,
    curve: Curve,
    values: Values,
    bonds: SpreadQuotes | None = None,
    cds: CdsQuotes | None = None,
    *,
    positive: bool = False,
    liquidity: Liquidity | None = None,
    exposure: RatesExposure | None = None,
) -> CirppCredit:
    """`name` is the issuer or rating, and `values` the parameters that are given, the volatility among them.

    `curve` discounts the CDS. `exposure` holds the rates model and the driver's correlation with each of its own.
    """
    given = _checked(values)
    recovery = given.setdefault("recovery", CDS_RECOVERY if cds else BOND_RECOVERY)
    if liquidity and not (bonds and cds):
        raise ModelError(
            "Liquidity is what bonds pay over CDS, so it needs both.",
            "Give spreads and cds, or remove it.",
            "liquidity",
        )
    if cds:
        hazard = hazard_from_cds(name, curve, cds, recovery)
        basis = basis_over(hazard, *_own_quotes(name, bonds), recovery) if bonds else StepRate()
    elif bonds:
        hazard, basis = hazard_and_basis(name, *_own_quotes(name, bonds), recovery)
    else:
        raise ModelError(f"There are no quotes for {name}.", "Give spreads, cds or both.", "spreads")
    factor = _closest_factor(hazard, given, positive)
    model = CirppCredit(
        (name,), factor.initial, factor.speed, factor.long_run_mean, factor.volatility, recovery,
        hazard, basis, liquidity, exposure,
    )  # fmt: skip
    return _with_positive_shift(model, [level for level in _LEVELS if level not in given]) if positive else model


def _checked(values: Values) -> dict[str, float]:
    for name, value in values.items():
        if name not in _PARAMETERS:
            raise ModelError("There is no such parameter.", f"Use {', '.join(_PARAMETERS)}.", f"parameters.{name}")
        _PARAMETERS[name].check(value)
    if "volatility" not in values:
        raise ModelError(
            "Spreads and CDS do not show the intensity's volatility.",
            "Give it, or name a history under estimation.spreads.",
            "parameters.volatility",
        )
    return {name: scalar(value) for name, value in values.items()}


def _own_quotes(name: str, bonds: SpreadQuotes) -> tuple[Array, Array]:
    own = np.array([rating == name for rating in bonds.rating], dtype=bool)
    if not own.any():
        quoted = ", ".join(dict.fromkeys(bonds.rating)) or "none"
        raise ModelError(f"There is no spread for {name}.", f"Name one that is quoted: {quoted}.", "issuer")
    maturities, ratios = by_maturity(bonds.maturity[own], bonds.price_ratio[own], "spreads")
    if ratios.min() <= 0:
        raise ModelError(f"A bond of {name} is worth nothing.", "Check the spread and its unit.", "spreads")
    return maturities, ratios


def _closest_factor(hazard: StepRate, given: dict[str, float], positive: bool) -> SquareRoot:
    """Least squares of the shift, leaving correlation aside."""
    nodes, weights = panel_quadrature(np.union1d([0, _FITTED_YEARS], hazard.ends), 8)
    target, watched = hazard.forward(nodes), shift_times(hazard)
    ceiling = hazard.forward(watched)

    def at_speed(speed: float) -> tuple[float, SquareRoot]:
        # The factor's forward is linear in its start and in its long-run mean.
        units = SquareRoot(1, speed, 0, given["volatility"]), SquareRoot(0, speed, 1, given["volatility"])
        of_start, of_mean = (unit.forward(nodes) for unit in units)
        start_limit, mean_limit = (np.maximum(unit.forward(watched), 1e-15) for unit in units)

        def mean_for(start: float) -> float:
            if "long_run_mean" in given:
                return given["long_run_mean"]
            best = (weights * of_mean * (target - start * of_start)).sum() / max((weights * of_mean**2).sum(), 1e-300)
            most = ((ceiling - start * start_limit) / mean_limit)[1:].min() if positive else np.inf
            return float(np.clip(min(best, most), *_PARAMETERS["long_run_mean"].bounds))

        def squares(start: float) -> float:
            return float((weights * (target - start * of_start - mean_for(start) * of_mean) ** 2).sum())

        room = ((ceiling - given.get("long_run_mean", 0) * mean_limit) / start_limit).min() if positive else np.inf
        highest = float(np.clip(min(room, 2 * target.max()), *_PARAMETERS["initial_level"].bounds))
        start = given["initial_level"] if "initial_level" in given else _least(squares, 0, highest)
        breach = (start * start_limit + mean_for(start) * mean_limit - ceiling).max() if positive else 0
        # A speed that breaks the constraint loses to any that keeps it.
        score = 1e6 * (1 + breach) if breach > NEGLIGIBLE_RATE else squares(start)
        return score, SquareRoot(start, speed, mean_for(start), given["volatility"])

    if "mean_reversion" in given:
        return at_speed(given["mean_reversion"])[1]
    speeds = np.geomspace(*_PARAMETERS["mean_reversion"].bounds, _SPEEDS_TRIED).tolist()
    best = int(np.argmin([at_speed(speed)[0] for speed in speeds]))
    around = speeds[max(best - 1, 0) : best + 2]
    refined = _least(lambda speed: at_speed(speed)[0], around[0], around[-1])
    return min(at_speed(speeds[best]), at_speed(refined), key=lambda scored: scored[0])[1]


def _least(function: Callable[[float], float], low: float, high: float) -> float:
    if high <= low:
        return float(low)
    inside = minimize_scalar(function, bounds=(low, high), method="bounded", options={"xatol": 1e-6 * (high - low)})
    return float(min(low, high, inside.x, key=function))


def _with_positive_shift(model: CirppCredit, free: list[str]) -> CirppCredit:
    """A negative correlation with rates lowers the shift further: the free levels then shrink until it is 0."""

    def scaled(share: float) -> CirppCredit:
        start, mean = (getattr(model, level) * (share if level in free else 1) for level in _LEVELS)
        return replace(model, initial_level=start, long_run_mean=mean)

    if model.lowest_shift()[0] >= -NEGLIGIBLE_RATE:
        return model
    shift, time = scaled(0).lowest_shift()
    if shift < -NEGLIGIBLE_RATE:
        raise ModelError(
            f"With the parameters given, the shift phi of {model.ratings[0]} is {shift * 1e4:.3g} bp at {time:.3g} "
            "years: the factor alone is above the quotes' hazard.",
            "Lower initial_level and long_run_mean or leave them to the fit, or remove positive = true.",
            "positive",
        )
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if scaled(middle).lowest_shift()[0] >= -NEGLIGIBLE_RATE else (low, middle)
    return scaled(low)
