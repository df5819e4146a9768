"""Building the valuation curve."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from scenarium.data_contracts.config.curve import CurveConfig
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.curve_quotes import CurveQuotes
from scenarium.data_contracts.eiopa.table import PublishedTable
from scenarium.data_contracts.findings import Finding, blaming
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.tables.table import Table
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.curves import Curve, LogLinear, NelsonSiegel, SmithWilson
from scenarium.models.curves.solvency2_2027 import APPLIES_FROM
from scenarium.models.errors import ModelError, format_terms
from scenarium.models.rates import RATES_MODELS
from scenarium.models.rates.model import RatesSetup
from scenarium.tasks.curves import methods
from scenarium.tasks.curves.published import published_curve


def curve_of(table: Table | None, config: Config, inputs: Inputs) -> ValuationCurve:
    with blaming(inputs.config_file.source, "curve" if table else "rates"):
        return build_curve(table, config, inputs.date) if table else model_curve(config)


def build_curve(table: Table, config: Config, date: dt.date) -> ValuationCurve:
    settings = config.curve
    if isinstance(table, PublishedTable) and settings.method in ("smith_wilson", "eiopa"):
        built = _from_publication(table, settings)
    else:
        built = _from_quotes(table, config, date)
    built.curve.require_positive(max(150, config.simulation.years + config.simulation.maturities[-1]))
    return built


def model_curve(config: Config) -> ValuationCurve:
    """With no [curve], the curve is that of a rates model whose parameters are all given."""
    assert config.rates
    family = RATES_MODELS[config.rates.model]
    values = {parameter.name: parameter.default for parameter in family.parameters} | config.rates.parameters
    given = {name: value for name, value in values.items() if value is not None}
    if missing := [name for name in values if name not in given]:
        raise ModelError(f"There is no curve to fit {', '.join(missing)} to.", "Add [curve], or give these parameters.")
    curve = family.build(given, RatesSetup(LogLinear.flat(0), config.rates.switches, np.empty(0))).curve
    maturities = np.arange(1.0, 31)
    return ValuationCurve(curve, curve, CurveQuotes(maturities, curve.zero_rate(maturities), 0), curve.describe(), ())


def _own_adjustment(settings: CurveConfig) -> float:
    return 0.0 if isinstance(settings.volatility_adjustment, bool) else settings.volatility_adjustment


def _from_publication(table: PublishedTable, settings: CurveConfig) -> ValuationCurve:
    publication = table.publication
    basic, findings = published_curve(table, settings)
    curve, parameters = basic, {"method": "eiopa", "country": publication.country} | publication.parameters
    last = publication.parameters.get("last_liquid_point", publication.maturities[-1])
    if settings.volatility_adjustment is not True:
        parameters.pop("volatility_adjustment", None)
    if adjustment := _own_adjustment(settings):
        if publication.date >= APPLIES_FROM or not isinstance(basic, SmithWilson):
            remedy = (
                'Build the curve from quotes with method = "solvency2_2027": the workbook lacks the LLFR\'s weights.'
            )
            raise ModelError(
                "Your own adjustment cannot be added to this publication.", remedy, "volatility_adjustment"
            )
        point = last + publication.parameters.get("convergence_period", max(40, 60 - last))
        curve = basic.with_volatility_adjustment(adjustment, last, point)
        parameters |= {"alpha": curve.alpha, "volatility_adjustment": adjustment}
    quotes = CurveQuotes(publication.maturities, publication.rates, 0).only(publication.maturities <= last)
    return ValuationCurve(curve, basic, quotes, parameters, tuple(findings))


def _from_quotes(table: Table, config: Config, date: dt.date) -> ValuationCurve:
    settings, adjustment = config.curve, _own_adjustment(config.curve)
    if settings.volatility_adjustment is True and not isinstance(table, PublishedTable):
        remedy = 'Give the adjustment as a number, such as "20 bp".'
        raise ModelError("Only EIOPA's workbook brings its own adjustment.", remedy, "volatility_adjustment")
    method = methods.method_on(date, settings)
    quotes, left_out = _liquid_quotes(table, settings, method)
    basic, curve = methods.basic_and_adjusted(method, quotes, settings, adjustment, config.currency, date)
    adjustments = {"credit_risk_adjustment": settings.credit_risk_adjustment, "volatility_adjustment": adjustment}
    parameters = curve.describe() | {name: value for name, value in adjustments.items() if value}
    return ValuationCurve(
        curve, basic, quotes, parameters, (*left_out, *_cautions(table.file, curve, method, settings))
    )


def _liquid_quotes(table: Table, settings: CurveConfig, method: str) -> tuple[CurveQuotes, list[Finding]]:
    """Net of credit risk, with a note on those left out. The method of 2027 also uses quotes beyond its last point."""
    offered = CurveQuotes.of(table, settings, settings.credit_risk_adjustment)
    last = None if method == "solvency2_2027" else settings.last_liquid_point
    liquid = offered.liquid(settings.liquid_maturities, last, table.file)
    quotes, findings = offered.only(liquid), []
    if not liquid.all():
        cause = f"Quotes that are not liquid are left out: {format_terms(offered.maturities[~liquid], 12)} years."
        findings.append(Finding(table.file, "", cause, "", "note"))
    return quotes, findings


def _cautions(file: str, curve: Curve, method: str, settings: CurveConfig) -> Iterator[Finding]:
    if method == "solvency2_2027" and settings.llfr_weights is None:
        cause = "The last liquid forward rate rests on the first smoothing point alone."
        remedy = "Where longer swaps are liquid, add them and curve.llfr_weights: long rates can move by several bp."
        yield Finding(file, "", cause, remedy, "warning")
    if isinstance(curve, NelsonSiegel) and curve.on_bound:
        cause = "A parameter of the curve ended on a bound."
        yield Finding(file, "", cause, "Look at the curve beyond the quotes.", "warning", "on_bound")
