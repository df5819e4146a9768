"""From histories of curves and prices to Brennan-Xia's parameters."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.models import RatesConfig
from scenarium.data_contracts.findings import Finding
from scenarium.models.errors import ModelError
from scenarium.models.estimation.brennan_xia import brennan_xia
from scenarium.models.estimation.estimators import Estimated
from scenarium.models.numerics import as_array
from scenarium.models.parameters import scalar
from scenarium.models.rates.brennan_xia import BrennanXia
from scenarium.tasks.estimation.histories import History


def _month(date: dt.date) -> int:
    return 12 * date.year + date.month


def _by_month(history: History) -> pd.DataFrame:
    """Each month's last figures. Interpolating would smooth the changes that the volatilities are read from."""
    months = [_month(dt.date.fromordinal(int(day))) for day in history.frame.index]
    return history.frame.groupby(np.array(months)).last()


def filtered(
    histories: Mapping[str, History], rates: RatesConfig, has_curve: bool, findings: list[Finding]
) -> dict[str, Estimated]:
    """A [curve] gives the initial state, and otherwise the filter does."""
    wanted = [p.name for p in BrennanXia.parameters if p.default is None and p.name not in rates.parameters]
    if not (wanted := [name for name in wanted if not (has_curve and name in BrennanXia.curve_parameters)]):
        return {}
    for key in (key for key in ("yield_curve", "price_index") if key not in histories):
        cause = f"Brennan-Xia needs this history for {', '.join(wanted)}."
        raise ModelError(cause, "Name one, or give these under rates.parameters.", key)
    curves, prices = _by_month(histories["yield_curve"]), _by_month(histories["price_index"])
    months = np.arange(max(curves.index[0], prices.index[0]), curves.index[-1] + 1)
    found = brennan_xia(
        as_array(curves.columns),
        as_array(curves.reindex(months)),
        np.log(as_array(prices.reindex(months))[:, 0]),
        {name: scalar(value) for name, value in rates.parameters.items()},
        rates.bounds,
    )
    cautions = [f"The estimate of {name} ended on a bound, and has no standard error." for name in found.on_bound]
    cautions += [] if found.converged else ["The Kalman filter's search stopped before it converged."]
    remedy = "Lengthen the window, or give a parameter."
    findings += [Finding(histories["yield_curve"].file, "", cause, remedy, "warning") for cause in cautions]
    if found.exchanged_by:
        cause = (
            "In this estimate inflation reverts faster than the real rate. The two factors the other way round fit "
            f"the curves alike, and are {found.exchanged_by:.1f} lower in log likelihood."
        )
        remedy = "To have those, bound the real rate's speed: rates.bounds.mean_reversion = [0.3, 10], say."
        findings.append(Finding(histories["price_index"].file, "", cause, remedy, "warning"))
    # The search is in logs, which can leave a value one last bit beyond its bound.
    valid = {each.name: each.valid for each in BrennanXia.parameters}
    within = {name: replace(x, value=float(np.clip(x.value, *valid[name]))) for name, x in found.parameters.items()}
    return within | ({} if has_curve else found.state)
