"""One [credit.NAME] section, fitted to today's spreads on the calibrated rates."""

from dataclasses import replace

import numpy as np

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.credit import CREDIT, CreditConfig, credit_model_name
from scenarium.data_contracts.config.models import AssetConfig
from scenarium.data_contracts.credit_tables import transition_matrix
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.market import Market
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.calibration.fit import Fit
from scenarium.models.calibration.least_squares import Solution
from scenarium.models.credit.cirpp import BOND_RECOVERY, CDS_RECOVERY
from scenarium.models.credit.cirpp_fit import fit_cirpp
from scenarium.models.credit.generator import generator_of
from scenarium.models.credit.migration import Migration
from scenarium.models.credit.migration_fit import fit_migration
from scenarium.models.credit.model import CreditModel, SpreadQuotes
from scenarium.models.credit.risk import FIT_LIMITS_BP, Credit
from scenarium.models.errors import ModelError
from scenarium.models.numerics import as_array
from scenarium.models.parameters import Values, scalar
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.credit_quotes import BondPrices, CreditQuotes
from scenarium.tasks.calibration.result import Calibration

_UNCORRELATED = 1e-9
_HISTORICAL_YEARS = np.arange(1.0, 21)


def credit_risks(economy: Economy) -> dict[str, Credit]:
    """Under the NAME of their sections."""
    return {risk.name.removeprefix(f"{CREDIT}."): risk for risk in economy.other_risks if isinstance(risk, Credit)}


def check_ratings(market: Market, name: str, issuer: str) -> None:
    """That those which the configuration names are the model's, without fitting it."""
    config, file, full_name = market.config, market.inputs.config_file.source, credit_model_name(name)
    table = market.tables.get(f"{full_name}.transitions")
    ratings = transition_matrix(table)[0] if table else (issuer,)
    with blaming(file, full_name):
        _check_quality_steps(config.credit[name], ratings)
    for asset, settings in config.assets.items():
        if settings.credit == name and settings.rating:
            with blaming(file, f"assets.{asset}"):
                one_of(settings.rating, ratings, "rating", "rating")


def _check_quality_steps(settings: CreditConfig, ratings: tuple[str, ...]) -> None:
    for rating in settings.quality_steps if isinstance(settings.quality_steps, dict) else ():
        one_of(rating, ratings, "rating", "quality_steps")


def calibrate_credit(
    name: str, quotes: CreditQuotes, calibration: Calibration
) -> tuple[Credit, Fit[CreditModel], list[Finding]]:
    config, settings, full_name = calibration.config, calibration.config.credit[name], credit_model_name(name)
    recovery, notes = _recovery(settings, quotes, calibration, full_name)
    values = settings.parameters | {"recovery": recovery}
    has_cds = quotes.cds is not None
    bonds = _over_riskless(quotes.bonds, calibration, recovery, full_name, has_cds) if quotes.bonds else None
    model: CreditModel
    if settings.transitions:
        assert bonds
        model = _migration(settings, bonds, values, calibration, full_name)
    else:
        model = _intensity(settings, quotes, bonds, values, calibration, full_name)
    _check_quality_steps(settings, model.ratings)
    risk = Credit(
        full_name,
        model,
        calibration.economy.rates.curve,
        as_array(config.simulation.credit_maturities),
        bonds or quotes.cds,
        config.validation.spread_fit_bp or FIT_LIMITS_BP[settings.switches.get("fit", "exact")],
        model.generator.default_probabilities(_HISTORICAL_YEARS) if isinstance(model, Migration) else None,
        fits_on_average=settings.switches.get("fit") == "premium",
    )
    return risk, Fit(model, _solution(model, settings), None), notes


def _recovery(
    settings: CreditConfig, quotes: CreditQuotes, calibration: Calibration, name: str
) -> tuple[float, list[Finding]]:
    if "recovery" not in settings.parameters:
        return (CDS_RECOVERY if settings.cds else BOND_RECOVERY) if quotes.recovery is None else quotes.recovery, []
    given = scalar(settings.parameters["recovery"])
    if quotes.recovery in (None, given):
        return given, []
    cause = f"The CDS are quoted with a recovery of {quotes.recovery:g}, but {given:g} is used."
    file = calibration.market.inputs.config_file.source
    return given, [Finding(file, f"{name}.parameters.recovery", cause, "Remove the key to use theirs.", "warning")]


def _over_riskless(
    bonds: BondPrices, calibration: Calibration, recovery: float, name: str, has_cds: bool
) -> SpreadQuotes:
    """Over the valuation curve, so that a rates model's own curve does not pass its misfit off as default."""
    ratios = bonds.price / calibration.valuation_curve.curve.discount(bonds.maturity)
    # Beside CDS, the basis takes whatever default does not explain.
    rows = np.flatnonzero(~(ratios > (0 if has_cds else recovery)))
    if len(rows):
        raise InputError(
            Finding(
                bonds.file,
                bonds.places[row],
                f"No default rate gives the spread of {bonds.rating[row]} at {bonds.maturity[row]:g} years: the bond "
                f"is worth {ratios[row]:.1%} of a riskless one, and certain default would leave {recovery:.1%}.",
                f"Check the spread and its unit, leave the quote out, or lower {name}.parameters.recovery.",
            )
            for row in rows
        )
    return SpreadQuotes(bonds.rating, bonds.maturity, ratios)


def _migration(
    settings: CreditConfig, bonds: SpreadQuotes, values: Values, calibration: Calibration, name: str
) -> Migration:
    if (with_rates := np.abs(calibration.economy.correlations.with_rates(name)).max()) > _UNCORRELATED:
        cause = f"The repair of the correlations ties it to rates, by {with_rates:.2g}, which migration cannot be."
        raise ModelError(cause, "Give correlations that hold together without a repair.")
    ratings, matrix = transition_matrix(calibration.market.tables[f"{name}.transitions"])
    generator = generator_of(matrix, settings.switches["withdrawn"])
    return fit_migration(ratings, generator, bonds, values, settings.switches["fit"])


def _intensity(
    settings: CreditConfig,
    quotes: CreditQuotes,
    bonds: SpreadQuotes | None,
    values: Values,
    calibration: Calibration,
    name: str,
) -> CreditModel:
    rates, with_rates = calibration.economy.rates, calibration.economy.correlations.with_rates(name)
    model = fit_cirpp(
        quotes.issuer,
        calibration.valuation_curve.curve,
        values,
        bonds,
        quotes.cds,
        positive=settings.positive,
        liquidity=settings.liquidity.model if settings.liquidity and quotes.cds else None,
        exposure=RatesExposure(rates, with_rates) if with_rates.any() else None,
    )
    # A path takes the type of its start, and a fit may end on a whole-number bound.
    return replace(model, initial_level=float(model.initial_level))


def _solution(model: CreditModel, settings: CreditConfig) -> Solution:
    """An exact fit of migration moves default rates, and no parameter."""
    values, fit = model.values(), settings.switches.get("fit")
    held = ("recovery", *settings.parameters, *(values if fit == "exact" else ()))
    bounds = {parameter.name: parameter.bounds for parameter in model.parameters if parameter.name not in held}
    on_bound = tuple(name for name, ends in bounds.items() if fit and np.isclose(values[name], ends, rtol=1e-3).any())
    return Solution(values, bounds, on_bound)


def rated_fund(settings: AssetConfig, economy: Economy) -> AssetConfig:
    """A corporate bond fund, with a rating that its model has."""
    ratings = credit_risks(economy)[str(settings.credit)].model.ratings
    return settings.model_copy(update={"rating": one_of(settings.rating or ratings[0], ratings, "rating", "rating")})
