"""The [rates] section, calibrated on the valuation curve."""

from scenarium.data_contracts.config.models import RatesConfig
from scenarium.data_contracts.config.root import Config
from scenarium.models.calibration.fit import Fit, fit_rates
from scenarium.models.calibration.formula_correction import RunTerms, corrected
from scenarium.models.curves import Curve
from scenarium.models.model import Model
from scenarium.models.numerics import as_array
from scenarium.models.parameters import Switches
from scenarium.models.rates import RATES_MODELS
from scenarium.models.rates.model import RatesModel, RatesQuotes
from scenarium.models.scenario_set.scenarios import Layout
from scenarium.models.validation.results import Thresholds


def calibrate_rates(
    settings: RatesConfig, curve: Curve, quotes: RatesQuotes | None, config: Config, base: Fit[Model] | None
) -> Fit[RatesModel]:
    """Fit by formula, then correct it where the run's scenarios would price otherwise. `base` is the unstressed fit."""
    fit = fit_rates(RATES_MODELS[settings.model], curve, quotes, settings.search, settings.switches)
    return corrected(fit, settings.search, _way_of_pricing(settings.switches, fit, base), _run_terms(config))


def _run_terms(config: Config) -> RunTerms:
    settings = config.simulation
    extra = max(config.validation.thresholds.swaption_formula_bp - Thresholds().swaption_formula_bp, 0.0)
    return RunTerms(settings.steps_per_year, Layout(settings.output_times, as_array(settings.maturities), ()), extra)


def _way_of_pricing(switches: Switches, rates: Fit[Model], base: Fit[Model] | None) -> str:
    """A stress is priced as its base was, so that they differ by the stress alone; but a new fit is checked anew."""
    if base and base.correction:
        return "simulation"
    return "formula" if base and not rates.solution.bounds else switches.get("pricing", "formula")
