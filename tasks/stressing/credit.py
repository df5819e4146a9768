"""Credit under a stress: the quotes that it is fitted to again, and the instant change in what its bonds are worth."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.credit import CREDIT, credit_model_name
from scenarium.data_contracts.config.stresses import StressConfig
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.credit.cds import hazard_from_cds
from scenarium.models.credit.fund import CorporateBondFund
from scenarium.models.credit.migration import Migration
from scenarium.models.credit.risk import Credit
from scenarium.models.credit.spread_stress import QualityStep, loss, modified_duration
from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import scalar
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.credit import credit_risks
from scenarium.tasks.calibration.credit_quotes import BondPrices, CreditQuotes, credit_quotes
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.definitions import Stress
from scenarium.tasks.stressing.shocked_curves import stressed_curve

# Of a fund's value: further than this from the standard formula's loss, the reader is told.
_LARGEST_DEPARTURE = 0.0025


def stressed_quotes(
    market: Market, base: ValuationCurve, stress: Stress, name: str, notes: list[Finding]
) -> CreditQuotes:
    """Spreads stay the same over the stressed curve without volatility adjustment, but for the stress's own moves."""
    unadjusted = replace(stress, changes=stress.changes.model_copy(update={"volatility_adjustment": False}))
    quotes = credit_quotes(market, name, stressed_curve(market, base, unadjusted).curve, notes)
    with blaming(market.inputs.config_file.source, f"stresses.{stress.name}"):
        quotes = _shifted(quotes, name, stress.changes)
    if stress.changes.spreads and quotes.bonds:
        return replace(quotes, bonds=_after_spread_up(quotes.bonds, name, market))
    return quotes


def _shifted(quotes: CreditQuotes, name: str, changes: StressConfig) -> CreditQuotes:
    bonds, cds = quotes.bonds, quotes.cds
    shifts = changes.spread_shift.get(name, 0.0) if isinstance(changes.spread_shift, dict) else changes.spread_shift
    if not shifts:
        return quotes
    quoted = bonds.rating if bonds else (quotes.issuer,)
    by_rating = shifts if isinstance(shifts, dict) else dict.fromkeys(quoted, shifts)
    for rating in by_rating:
        one_of(rating, set(quoted), "quoted rating", f"spread_shift.{name}")
    if bonds:
        yields = bonds.price ** (-1 / bonds.maturity) + [by_rating.get(rating, 0.0) for rating in bonds.rating]
        bonds = replace(bonds, price=yields**-bonds.maturity)
    if cds:
        cds = replace(cds, spread=cds.spread + by_rating[quotes.issuer])
    return replace(quotes, bonds=bonds, cds=cds)


def with_cds_shocked(
    quotes: CreditQuotes, name: str, base: Calibration, changes: StressConfig, curve: Curve
) -> CreditQuotes:
    """The standard formula speaks of bonds, so CDS that are quoted alone give way to the bonds that they imply."""
    if not changes.spreads or quotes.bonds or not (cds := quotes.cds):
        return quotes
    own = credit_risks(base.economy)[name].model.recovery
    recovery = scalar(changes.parameters.get(credit_model_name(name), {}).get("recovery", own))
    survival = hazard_from_cds(quotes.issuer, curve, cds, recovery).discount(cds.maturity)
    prices = curve.discount(cds.maturity) * (recovery + (1 - recovery) * survival)
    table, count = base.market.tables[f"{credit_model_name(name)}.cds"], len(prices)
    implied = BondPrices((quotes.issuer,) * count, cds.maturity, prices, table.file, ("",) * count)
    return CreditQuotes(quotes.issuer, _after_spread_up(implied, name, base.market), None, recovery)


def _after_spread_up(bonds: BondPrices, name: str, market: Market) -> BondPrices:
    durations = modified_duration(bonds.maturity, bonds.price)
    steps = [_step(rating, name, market) for rating in bonds.rating]
    losses = as_array([loss(step, duration) for step, duration in zip(steps, durations, strict=True)])
    return replace(bonds, price=bonds.price * (1 - losses))


def _step(rating: str, name: str, market: Market) -> QualityStep:
    if (step := market.config.credit[name].quality_step(rating)) is None:
        cause, key = f"{rating} has no credit quality step.", f"{credit_model_name(name)}.quality_steps"
        remedy = 'Give it: 0 to 6, "unrated", or "exempt" for a member state in its own currency.'
        raise InputError.at(market.inputs.config_file.source, key, cause, remedy)
    return step


def _prices(economy: Economy, name: str, maturities: Array) -> Array:
    """By (state, maturity)."""
    return credit_risks(economy)[name].model.price_ratios(maturities) * economy.rates.curve.discount(maturities)


def with_rating_shocks(economy: Economy, before: Economy, after: Economy) -> Economy:
    """The stressed economy, with the change in every rating's bonds between two sets of market prices."""

    def shocked(risk: Credit) -> Credit:
        old, new = (_prices(each, risk.name.removeprefix(f"{CREDIT}."), risk.maturities) for each in (before, after))
        # Without recovery, a defaulted bond has no value to change.
        return replace(risk, initial_shock=np.divide(new - old, old, out=np.zeros_like(old), where=old > 0))

    return replace(economy, other_risks=tuple(shocked(r) if isinstance(r, Credit) else r for r in economy.other_risks))


def _flow_values(economy: Economy, name: str, fund: CorporateBondFund, rating: str) -> tuple[Array, Array]:
    times, amounts = fund.flows()
    return times, amounts * _prices(economy, name, times)[credit_risks(economy)[name].model.ratings.index(rating)]


def _holding(base: Calibration, asset: str) -> tuple[str, CorporateBondFund, str]:
    fund = base.economy.funds[asset]
    assert isinstance(fund, CorporateBondFund)
    assert fund.rating
    return fund.credit, fund, fund.rating


def corporate_fund_shocks(base: Calibration, after: Economy) -> dict[str, float]:
    held = {asset: _holding(base, asset) for asset, settings in base.config.assets.items() if settings.credit}
    return {
        asset: float(_flow_values(after, *holding)[1].sum() / _flow_values(base.economy, *holding)[1].sum() - 1)
        for asset, holding in held.items()
    }


def new_cautions(base: Calibration, stressed: Calibration) -> Iterator[Finding]:
    """What a model has to absorb under the stress, where that differs from the base."""
    before = credit_risks(base.economy)
    for name, risk in credit_risks(stressed.economy).items():
        for caution in (caution for caution in risk.model.cautions() if caution not in before[name].model.cautions()):
            yield Finding(base.market.inputs.config_file.source, credit_model_name(name), caution, "", "warning")


def spread_up_cautions(base: Calibration, stress: Stress, shocks: dict[str, float]) -> Iterator[Finding]:
    """Only quotes are shocked, so a bond that has none need not lose what the standard formula says."""
    file, alone = base.market.inputs.config_file.source, stress.changes == StressConfig(spreads="spread_up")
    if stress.rules != 2015:
        cause = f"{stress.name} applies the spread shocks of 2015: those of {stress.rules} are not built in."
        yield Finding(file, "stresses", cause, "Check them against the rules in force.", "warning")
    for name, risk in credit_risks(base.economy).items():
        if isinstance(risk.model, Migration) and (unquoted := ", ".join(risk.model.unquoted)):
            cause = f"{stress.name} has no quote of {unquoted} to shock, so their default rates stay as they were."
            yield Finding(file, credit_model_name(name), cause, "Quote their spreads.", "warning")
    for asset in (asset for asset, settings in base.config.assets.items() if settings.credit and alone):
        name, fund, rating = _holding(base, asset)
        due = float(loss(_step(rating, name, base.market), _duration(base.economy, name, fund, rating)))
        if abs(due + shocks.get(asset, 0.0)) > _LARGEST_DEPARTURE:
            cause = (
                f"Under {stress.name}, {asset} loses {-shocks.get(asset, 0.0):z.2%} on the shocked spreads, where the "
                f"standard formula gives {due:.2%} at its duration."
            )
            remedy = "Quote its rating near its maturity, or give its initial_shock in a stress of your own."
            yield Finding(file, f"assets.{asset}", cause, remedy, "warning")


def _duration(economy: Economy, name: str, fund: CorporateBondFund, rating: str) -> Array:
    """Modified, for a parallel move of the zero rates."""
    times, values = _flow_values(economy, name, fund, rating)
    return as_array(np.average(modified_duration(times, values / fund.flows()[1]), weights=values))
