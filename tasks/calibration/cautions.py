"""What a calibration has to tell the reader of the report."""

import numpy as np

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding
from scenarium.models.assets.model import AssetModel
from scenarium.models.calibration.fit import Fit
from scenarium.models.calibration.simulated_prices import SET_SIZE, SETS
from scenarium.models.credit.model import CreditModel
from scenarium.models.curves.curve import PUBLISHED_MATURITIES, Curve
from scenarium.models.model import Model
from scenarium.models.rates.model import RatesModel, RatesQuotes
from scenarium.models.simulation.correlation import RATES

# A surface is overfitted if its error on quotes left out is this many times that of its fit, and this many bp more.
_OVERFITTED_RATIO, _OVERFITTED_BP = 2.0, 1.0


def correlation_repairs(file: str, config: Config) -> list[Finding]:
    given = {frozenset(pair): value for pair, value in config.given_pairs.items()}
    moves = [
        f"{'/'.join(pair)} from {before:.3f} to {value:.3f}"
        for pair, value in config.pairs.items()
        if abs(value - (before := given.get(frozenset(pair), 0.0))) > 1e-9
    ]
    cause = f"The matrix was not valid, and is replaced by the nearest one that is: {', '.join(moves)}."
    return [Finding(file, "correlations", cause, "", "warning", "repair")] if moves else []


def rates_cautions(file: str, model: RatesModel, market: Curve, quotes: RatesQuotes | None) -> list[Finding]:
    cautions = []
    gaps = 1e4 * (model.curve.zero_rate(PUBLISHED_MATURITIES) - market.zero_rate(PUBLISHED_MATURITIES))[:60]
    if gaps.any():
        worst = int(np.abs(gaps).argmax())
        cause = f"{model.title} has its own curve, which is {gaps[worst]:+.0f} bp off at {worst + 1} years."
        cautions.append(Finding(file, RATES, cause, "The tests are against its own curve.", "warning", "own_curve"))
    cautions += [Finding(file, RATES, each, "Give it under parameters.", "warning") for each in model.doubts()]
    if quotes is not None and model.overreach(quotes.expiry.max()) > -0.01:
        cause = "The volatility of volatility is at or beyond the limit where the formula can be trusted."
        cautions.append(Finding(file, RATES, cause, "Read the Monte Carlo repricing.", "warning", "on_bound"))
    return cautions


def correction_findings(file: str, fit: Fit[Model]) -> list[Finding]:
    if fit.correction is None or fit.pricing is None:
        return []
    correction, quotes, worst = fit.correction, fit.pricing.quotes, fit.correction.worst
    terms = ", ".join(
        f"{name} {'at the money' if np.isnan(column[worst]) else format(column[worst], 'g')}"
        for name, column in quotes.terms().items()
    )
    by_formula, by_simulation, market, now = (
        f"{volatility * quotes.per_unit:.1f}"
        for volatility in (
            correction.by_formula,
            correction.by_simulation,
            quotes.volatility[worst],
            fit.pricing.volatility[worst],
        )
    )
    cause = (
        f"{correction.simulated.sum()} of {len(quotes)} quotes are priced by simulation, not by the formula. "
        f"At {terms} the formula gave {by_formula} {quotes.unit} and the scenarios {by_simulation}, "
        f"against the market's {market}. "
    )
    if correction.refitted:
        cause += f"The model was fitted again to simulated prices, and its scenarios now give {now}."
    else:
        cause += "The parameters are unchanged."
    remedy = (
        f"In the fit and the repricing test, the formula's place is taken by {SETS * SET_SIZE:,} separate scenarios."
    )
    return [Finding(file, RATES, cause, remedy, "warning", "simulated_prices")]


def overfitting_findings(file: str, fit: Fit[Model]) -> list[Finding]:
    if fit.pricing is None or (left_out := fit.left_out_rms_error) is None:
        return []
    if left_out <= max(_OVERFITTED_RATIO * (fitted := fit.pricing.rms_error), fitted + _OVERFITTED_BP):
        return []
    cause = f"The surface fits its quotes within {fitted:.2f} bp, but quotes left out only within {left_out:.2f} bp."
    remedy = "Raise roughness_penalty, or look for a stray quote in the report's map of those errors."
    return [Finding(file, RATES, cause, remedy, "warning", "overfitted")]


def fit_findings(file: str, section: str, fit: Fit[Model]) -> list[Finding]:
    solution = fit.solution
    findings = [
        Finding(
            file,
            section,
            f"{parameter} ended on a bound of its range, {solution.bounds[parameter][0]:g} to "
            f"{solution.bounds[parameter][1]:g}.",
            "The bound sets it, not the quotes.",
            "warning",
            "on_bound",
        )
        for parameter in solution.on_bound
    ]
    findings += correction_findings(file, fit) + overfitting_findings(file, fit)
    if isinstance(fit.model, AssetModel | CreditModel | RatesModel):
        findings += [Finding(file, section, caution, "", "warning") for caution in fit.model.cautions()]
    if not solution.converged:
        remedy = "Try more starts, or fix a parameter."
        findings.append(Finding(file, section, "Calibration stopped before it converged.", remedy, "warning"))
    if fit.pricing and (ignored := int((fit.pricing.quotes.weight == 0).sum())):
        findings.append(Finding(file, section, f"{ignored} quotes have no weight and are not fitted.", "", "note"))
    return findings
