"""The curve of EIOPA's publication: from its Qb where that agrees with its rates, or else through all the rates."""

import numpy as np

from scenarium.data_contracts.config.curve import CurveConfig
from scenarium.data_contracts.eiopa.table import PublishedTable
from scenarium.data_contracts.findings import Finding
from scenarium.models.curves import Curve, SmithWilson, Spline
from scenarium.models.errors import ModelError

# Rates are published to five decimals.
_ROUNDING = 0.55e-5
_OWN_KEYS = ("ufr", "alpha", "last_liquid_point", "convergence_period", "credit_risk_adjustment")


def published_curve(table: PublishedTable, settings: CurveConfig) -> tuple[Curve, list[Finding]]:
    publication = table.publication
    parameters, maturities = publication.parameters, publication.maturities
    for key in _OWN_KEYS:
        if key in settings.model_fields_set and not np.isclose(getattr(settings, key), parameters.get(key, np.nan)):
            cause = f"EIOPA's workbook brings its own value, {parameters.get(key, 'none')}."
            raise ModelError(cause, "Remove the key; or, to change the curve, build it from a table of rates.", key)
    discounts = (1 + publication.rates) ** -maturities
    remedy = "The curve goes through every published rate instead; their rounding makes its forwards slightly jagged."
    if "ufr" not in parameters or not parameters.get("alpha", 0) > 0:
        return Spline(maturities, discounts), [Finding(table.file, "", "It has no UFR or alpha.", remedy, "note")]
    ufr, alpha = parameters["ufr"], parameters["alpha"]
    finding = Finding(table.file, "", f"There is no Qb for {publication.country}.", remedy, "note")
    if publication.qb is not None:
        curve = SmithWilson(ufr, alpha, *publication.qb)
        if (
            np.all(curve.discount(maturities) > 0)
            and np.abs(curve.zero_rate(maturities) - publication.rates).max() <= _ROUNDING
        ):
            return curve, []
        finding = Finding(table.file, "", "Its Qb does not give the published rates.", remedy, "warning")
    return SmithWilson.from_discounts(maturities, discounts, ufr, alpha), [finding]
