"""What calibration.json and validation.json hold. The report and the summary are made from these and nothing else."""

from dataclasses import asdict

import numpy as np

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.runs.names import FORMAT_VERSION
from scenarium.data_contracts.runs.records import Record, plain
from scenarium.models.assets.funds import CorporateBondFund, Fund
from scenarium.models.calibration.fit import Fit
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.calibration.trials import Trials
from scenarium.models.currency.names import foreign_name
from scenarium.models.curves.curve import PUBLISHED_MATURITIES, Curve
from scenarium.models.inflation.model import INFLATION
from scenarium.models.model import Model
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.rates.lmm import Lmm
from scenarium.models.rates.volatility_surface import TERMS
from scenarium.models.simulation.economy import Asset
from scenarium.models.validation.gate import Verdict
from scenarium.tasks.calibration.assets import term_structure
from scenarium.tasks.calibration.currencies import foreign_economies, trials_of
from scenarium.tasks.calibration.result import Calibration, quotes_title
from scenarium.tasks.reporting.currency_records import cross_records, currency_record
from scenarium.tasks.stressing.sets import StressedSet


def curve_record(curve: Curve, parameters: Record) -> Record:
    quarters = np.arange(0, 150.25, 0.25)
    return {
        "parameters": parameters,
        "maturity": PUBLISHED_MATURITIES,
        "zero_rate": curve.zero_rate(PUBLISHED_MATURITIES),
        "forward": {"maturity": quarters, "rate": curve.forward(quarters)},
    }


def calibration_record(calibration: Calibration) -> Record:
    market, correlations = calibration.market, calibration.economy.correlations
    record = {
        "format_version": FORMAT_VERSION,
        "inputs": [
            {
                "role": role,
                "source": file.source,
                "sha256": sha256(file.content),
                "rows": len(market.tables[role].frame) if role in market.tables else None,
                "quoted_on": str(market.tables[role].quoted_on or "") if role in market.tables else "",
            }
            for role, file in market.inputs.files.items()
        ],
        "tables": market.described(),
        "estimates": [asdict(estimate) for estimate in market.estimates],
        "market_price_of_risk": market.price_of_risk,
        "findings": [asdict(finding) for finding in calibration.findings],
        **_economy_record(calibration),
        "pool": calibration.choice and calibration.choice.pool_size,
        "correlations": {"drivers": correlations.names, "matrix": correlations.matrix},
    }
    if calibration.abroad:
        record["economies"] = {
            code: _economy_record(own) | currency_record(code, calibration) for code, own in calibration.abroad.items()
        }
        record["crosses"] = cross_records(calibration)
    return dict(plain(record))


def _economy_record(calibration: Calibration) -> Record:
    valuation, own = calibration.valuation_curve, calibration.economy.rates.curve
    return {
        "curve": curve_record(valuation.curve, valuation.parameters)
        | {"quotes": {"maturity": valuation.quotes.maturities, "zero_rate": valuation.zero_rates}},
        "model_curve": None if own is valuation.curve else {"zero_rate": own.zero_rate(PUBLISHED_MATURITIES)},
        "models": {name: _model_record(name, fit, calibration) for name, fit in calibration.fits.items()},
    }


def _model_record(name: str, fit: Fit[Model], calibration: Calibration) -> Record:
    config, economy = calibration.config, calibration.economy
    path, section = config.model_sections[name]
    record: Record = {
        "model": section.model,
        "title": fit.model.title,
        "method": fit.model.method,
        "parameters": fit.model.values(),
        "switches": section.switches,
        "given": list(section.parameters),
        "estimated": [
            e.key.rsplit(".", 1)[1]
            for e in calibration.market.estimates
            if e.given is None and e.key.startswith(".".join((*path, "parameters")))
        ],
        "formula_error": fit.pricing.formula_error if fit.pricing else fit.model.formula_error,
        "bounds": fit.solution.bounds,
        "on_bound": fit.solution.on_bound,
        "converged": fit.solution.converged,
        "evaluations": fit.solution.evaluations,
        "fit": _fit_record(name, fit.pricing) if fit.pricing else None,
    }
    if isinstance(fit.model, Lmm) and (surface := fit.model.volatility_surface):
        record["surface"] = {
            "from_year": (0.0, *surface.breaks),
            "term": TERMS,
            "roughness_penalty": fit.smoothing and fit.smoothing.penalty,
        }
    if fit.left_out_errors is not None:
        record["fit"] |= {"left_out_rms_error": fit.left_out_rms_error, "left_out_error": fit.left_out_errors}
    if abroad := foreign_economies(economy).get(name):
        return record | _priced_asset(name, abroad.rate, trials_of(calibration, name), config.simulation.years)
    shown = INFLATION if fit.model is economy.rates and economy.inflation and not economy.inflation.drivers else name
    for risk in (risk for risk in economy.risks if risk.name == shown):
        figures, charts = risk.section(economy.rates.curve)
        return record | figures | {"charts": [chart._asdict() for chart in charts]}
    if name not in economy.assets:
        return record | {"volatility_times": economy.rates.volatility_breaks}
    asset = economy.assets[name]
    if isinstance(asset.model, Fund):
        if isinstance(fund := asset.model, CorporateBondFund):
            record["switches"] = {**section.switches, "credit": fund.credit, "rating": fund.rating}
        return record | {"holdings": fund.holdings} | ({"hedge_ratio": fund.hedge_ratio} if fund.hedge_ratio else {})
    if not asset.model.has_deflator:
        return record
    trials = Trials(economy.rates, economy.correlations.with_rates(name), config.simulation.steps_per_year)
    return record | _priced_asset(name, asset, trials, config.simulation.years)


def _priced_asset(name: str, asset: Asset, trials: Trials, years: int) -> Record:
    return {
        "volatility_times": getattr(asset.model, "volatility_times", ()),
        "tail": {"start": asset.tail_start, "scale": asset.tail_scale},
        "term_structure": term_structure(name, asset, trials, years),
    }


def quotes_record(quotes: Quotes) -> Record:
    return {
        "kind": quotes.kind,
        "measure": quotes.measure,
        "unit": quotes.unit,
        "per_unit": quotes.per_unit,
        "terms": quotes.terms(),
        "weight": quotes.weight,
        "market_volatility": quotes.volatility,
        "market_price": quotes.prices,
    }


def _fit_record(name: str, pricing: Pricing) -> Record:
    return quotes_record(pricing.quotes) | {
        "title": quotes_title(name, pricing),
        "rms_error": pricing.rms_error,
        "largest_error": np.abs(pricing.errors[pricing.quotes.weight > 0]).max(),
        "mean_price_error": pricing.mean_price_error,
        "relative_price_error": pricing.relative_price_errors,
        "formula_volatility": pricing.volatility,
        "formula_price": pricing.prices,
    }


def stress_record(stressed: StressedSet) -> Record:
    stress = stressed.stress
    record = {"stress": stress.name, "description": stressed.description, "hold": stress.hold, "rules": stress.rules}
    return record | {
        "changes": stress.changes.model_dump(mode="json", exclude_defaults=True, warnings=False),
        "initial_shock": stressed.initial_shock
        | {foreign_name(code, n): x for code, own in stressed.abroad.items() for n, x in own.initial_shock.items()},
    }


def validation_record(verdict: Verdict) -> Record:
    record = {
        "format_version": FORMAT_VERSION,
        "passed": not verdict.failures,
        "bands": verdict.bands,
        "adjustment": verdict.adjustment,
        "tests": [asdict(outcome) for outcome in verdict.outcomes],
        "ranges": verdict.ranges,
    }
    return dict(plain(record))
