"""The configuration's models, fitted in the order of the cascade."""

from dataclasses import replace

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.calibration.fit import Fit, fit_rates
from scenarium.models.calibration.formula_correction import RunTerms, corrected
from scenarium.models.calibration.trials import Trials
from scenarium.models.inflation.model import INFLATION
from scenarium.models.model import Model
from scenarium.models.numerics import as_array
from scenarium.models.parameters import Switches
from scenarium.models.rates import RATES_MODELS
from scenarium.models.simulation.correlation import RATES, Correlations
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.scenarios import Layout
from scenarium.models.validation.results import Thresholds
from scenarium.tasks.calibration.assets import calibrate_asset, calibrate_fund
from scenarium.tasks.calibration.cautions import correlation_repairs, rates_cautions
from scenarium.tasks.calibration.inflation import calibrate_inflation
from scenarium.tasks.calibration.market_quotes import MarketQuotes
from scenarium.tasks.calibration.premia import risk_premia
from scenarium.tasks.calibration.result import Calibration


def _run_terms(config: Config) -> RunTerms:
    settings = config.simulation
    extra = max(config.validation.thresholds.swaption_formula_bp - Thresholds().swaption_formula_bp, 0.0)
    return RunTerms(settings.steps_per_year, Layout(settings.output_times, as_array(settings.maturities), ()), extra)


def _way_of_pricing(switches: Switches, rates: Fit[Model], base: Calibration | None) -> str:
    """A stress is priced as its base was, so that they differ by the stress alone; but a new fit is checked anew."""
    if base and base.fits[RATES].correction:
        return "simulation"
    return "formula" if base and not rates.solution.bounds else switches.get("pricing", "formula")


def calibrate_market(
    market: Market, valuation_curve: ValuationCurve, source: MarketQuotes | None = None, base: Calibration | None = None
) -> Calibration:
    """`base` is the calibration that this one is a stress of."""
    config, file = market.config, market.inputs.config_file.source
    if config.rates is None:
        raise InputError.at(file, RATES, "This section is missing.", 'Add [rates] with, say, model = "hull_white".')
    source, curve = source or MarketQuotes(market), valuation_curve.curve
    with blaming(file, RATES):
        quotes = source.rates(curve)
        rates = fit_rates(RATES_MODELS[config.rates.model], curve, quotes, config.rates.search, config.rates.switches)
        pricing = _way_of_pricing(config.rates.switches, rates, base)
        rates = corrected(rates, config.rates.search, pricing, _run_terms(config))
    notes = rates_cautions(file, rates.model, curve, quotes)
    with blaming(file, "correlations"):
        within, level = rates.model.driver_correlation, rates.model.level_weights
        correlations = Correlations.assemble(config.pairs, within, level, config.drivers)

    notes += correlation_repairs(file, config)

    assets = {}
    for name, settings in config.assets.items():
        with blaming(file, f"assets.{name}"):
            if settings.is_fund:
                assets[name] = calibrate_fund(settings, rates.model)
            else:
                trials = Trials(rates.model, correlations.with_rates(name), config.simulation.steps_per_year)
                income, options = source.asset(name, rates.model.curve)
                assets[name] = calibrate_asset(name, settings, income, options, trials, config.simulation.years)
    economy = Economy(rates.model, {name: found.asset for name, found in assets.items()}, correlations)
    fits: dict[str, Fit[Model]] = {RATES: rates, **{name: found.fit for name, found in assets.items()}}
    targets = {f"Long-term volatility of {name}": found.target for name, found in assets.items() if found.target}
    if config.inflation and config.inflation.model:
        with blaming(file, INFLATION):
            inflation = calibrate_inflation(source, config.inflation, rates.model, correlations)
        with blaming(file, "correlations"):
            pairs = {**config.pairs, **inflation.own_pairs}
            correlations = Correlations.assemble(pairs, within, level, config.drivers)
        economy = replace(economy, correlations=correlations, inflation=inflation.fit.model)
        fits[INFLATION], targets, notes = inflation.fit, targets | inflation.repriced, notes + inflation.findings
    with blaming(file, ""):
        premia, on_premia = risk_premia(config, economy, file)
    return Calibration(
        market, valuation_curve, fits, replace(economy, premia=premia), (*source.notes, *notes, *on_premia), targets
    )
