"""Which tests of means, and which screens, an economy's scenarios get."""

from collections.abc import Iterator, Mapping

from scenarium.models.assets.funds import InverseDeflator
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.scenario_set.scenarios import Grid, Layout
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.cross_correlations import cross_correlation_screens
from scenarium.models.validation.economy_risk import economies_among, viewed_screens
from scenarium.models.validation.martingales import claim_probes, martingale_probes
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.real_world import premium_probes
from scenarium.models.validation.repricing import REPRICING, Repricing, judge_bias, judge_fit
from scenarium.models.validation.results import Outcome, Thresholds
from scenarium.models.validation.risk_screens import correlation_screens
from scenarium.models.validation.screen import Screen
from scenarium.models.validation.screens import Known, Screens, screens_of
from scenarium.models.validation.targets import target_probes
from scenarium.models.validation.wilkie import wilkie_screens, wilkie_targets


def repricing_probe(name: str, pricing: Pricing, layout: Layout, tolerance: float) -> Probe | Outcome:
    stored = pricing.quotes.priced_by(layout)
    if not stored.any():
        return Outcome.not_tested(REPRICING, name, "The quotes' dates or maturities are not stored.")
    return Repricing(name, pricing, stored, tolerance * pricing.quotes.tolerance_share + pricing.formula_error)


def tests_of_means(
    economy: Economy,
    pricings: Mapping[str, Pricing],
    targets: Mapping[str, Pricing],
    layout: Layout,
    limits: Thresholds,
) -> Iterator[Probe | Outcome]:
    for name, pricing in pricings.items():
        yield from (judge_fit(name, pricing, limits), *judge_bias(name, pricing, limits.volatility_bias))
    if layout.has_deflator:
        for name, pricing in {**pricings, **targets}.items():
            yield repricing_probe(name, pricing, layout, limits.formula_tolerance(pricing.quotes.unit))
        inverses = [name for name, fund in economy.funds.items() if isinstance(fund, InverseDeflator)]
        yield from martingale_probes(economy.rates.curve, layout, inverses)
        yield from claim_probes(economy.risks, layout)
    else:
        yield from target_probes(economy, layout)
        yield from wilkie_targets(economy, layout)
    yield from premium_probes(economy, layout)


def screens_for(economy: Economy, stored: Layout, grid: Grid, limits: Thresholds) -> Screens:
    bias, tolerance = limits.volatility_bias, limits.correlation_tolerance
    others: list[Screen | Outcome] = [*correlation_screens(economy, grid, stored, tolerance)]
    others += wilkie_screens(economy, stored)
    for other in economies_among(economy.risks):
        own = other.own_layout(stored)
        tests = screens_of(own, Known.of(other.economy, own, grid, bias, drifts=True))
        tests += correlation_screens(other.economy, grid, own, tolerance)
        others += viewed_screens(tests, other.name, other.own_scenarios)
    others += cross_correlation_screens(economy, grid, stored, tolerance)
    return Screens(stored, Known.of(economy, stored, grid, bias), others=others)
