"""The valuation curve under a stress."""

import numpy as np

from scenarium.data_contracts.curve_quotes import CurveQuotes
from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.curves import Curve
from scenarium.models.curves.curve import PUBLISHED_MATURITIES
from scenarium.models.curves.shocks import Direction, Shifted, shocked_2015, shocked_2027
from scenarium.models.curves.solvency2_2027 import Solvency2027
from scenarium.models.errors import ModelError
from scenarium.models.numerics import as_array
from scenarium.tasks.curves.adjusting import with_adjustment
from scenarium.tasks.stressing.currencies import part_of
from scenarium.tasks.stressing.definitions import Stress, define


def curve_under(name: str | None, market: Market, base: ValuationCurve, code: str | None = None) -> ValuationCurve:
    """`base` is the curve of the foreign economy `code`, or else the home one."""
    if name is None:
        return base
    with blaming(market.inputs.config_file.source, "stresses"):
        stress = part_of(define(name, market.config, market.inputs.date), market.config, code)
        return stressed_curve(market.abroad(code) if code else market, base, stress)


def stressed_curve(market: Market, base: ValuationCurve, stress: Stress) -> ValuationCurve:
    changes = stress.changes
    if changes.volatility_adjustment is not None:
        start = with_adjustment(market, base, changes.volatility_adjustment)
    else:
        start = base
    curve, parameters = start.curve, dict[str, object]()
    if changes.curve:
        curve = _shocked(with_adjustment(market, base, False).curve, start, changes.curve, stress.rules)
        parameters |= {"shock": changes.curve.replace("_", " "), "rules": stress.rules}
    if changes.curve_shift is not None:
        shifts = changes.curve_shift if isinstance(changes.curve_shift, dict) else {1.0: changes.curve_shift}
        curve = Shifted(curve, *as_array(sorted(shifts.items())).T)
        parameters["shift"] = [shifts[maturity] for maturity in sorted(shifts)]
    if not parameters:
        return start
    kept = {key: value for key, value in start.parameters.items() if key in ("method", "volatility_adjustment")}
    no_quotes = CurveQuotes(np.empty(0), np.empty(0), 0)
    curve.require_positive(PUBLISHED_MATURITIES[-1])
    return ValuationCurve(curve, curve, no_quotes, kept | parameters, start.findings)


def _shocked(basic: Curve, adjusted: ValuationCurve, direction: Direction, rules: int) -> Curve:
    if rules == 2015:
        return shocked_2015(basic, adjusted.curve, direction)
    if not isinstance(basic, Solvency2027):
        raise ModelError(
            "The shocks of 2027 act on the liquid quotes and extrapolate them again, which this curve cannot do.",
            'Build it from swap quotes with method = "solvency2_2027", or set stresses.rules = 2015.',
        )
    return shocked_2027(basic, adjusted.parameters.get("volatility_adjustment", 0.0), direction)
