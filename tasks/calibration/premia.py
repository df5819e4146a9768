"""From the [real_world] section to risk premia on the calibrated models."""

from collections.abc import Iterator

import numpy as np

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding
from scenarium.models.calibration.premia import meeting_every_year, meeting_excess_returns
from scenarium.models.currency.names import at_home
from scenarium.models.rates import cir_premium
from scenarium.models.rates.cirpp import Cirpp
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.real_world import RiskPremia
from scenarium.models.square_root import SquareRoot

# The effective number of scenarios shrinks by exp(-price^2) a year.
_LARGEST_PRICE_OF_RISK = 1.0
_LARGEST_MISS = 0.0005


def risk_premia(config: Config, economy: Economy, file: str) -> tuple[RiskPremia | None, list[Finding]]:
    settings, rates = config.real_world, economy.rates
    if config.simulation.measure != "real_world":
        return None, []
    if settings is None:
        return RiskPremia(), []
    premium, findings = None, []
    if settings.excess_over_forward is not None:
        assert isinstance(rates, Cirpp)
        premium = cir_premium.solve_premium(rates.factors[0], settings.excess_over_forward)
        findings = list(_premium_findings(rates.factors[0], premium, settings.excess_over_forward, file))
    returns, prices = (
        at_home(each, config.economies) for each in (settings.excess_returns, settings.market_prices_of_risk)
    )
    premia, misses = _met(config, economy, RiskPremia(returns, prices, premium), file)
    return premia, findings + misses


def currency_premium(config: Config, code: str, cash: Economy, file: str) -> tuple[RiskPremia | None, list[Finding]]:
    """`cash` has that currency's cash for its one asset."""
    if config.simulation.measure != "real_world" or config.real_world is None:
        return None, []
    return _met(config, cash, RiskPremia({code: config.real_world.excess_returns.get(code, 0.0)}), file)


def _met(config: Config, economy: Economy, premia: RiskPremia, file: str) -> tuple[RiskPremia, list[Finding]]:
    if config.real_world and config.real_world.excess_returns_met == "every_year":
        return in_every_year(economy, premia, config.simulation.grid, file)
    return meeting_excess_returns(economy, premia, config.simulation.grid), []


def in_every_year(economy: Economy, premia: RiskPremia, grid: Grid, file: str) -> tuple[RiskPremia, list[Finding]]:
    """Premia that earn their targets in each year of the grid, and a warning for each asset that cannot."""
    (met, earned), findings = meeting_every_year(economy, premia, grid), []
    for name, returns in earned.items():
        target = premia.excess_returns[name]
        if (misses := np.abs(returns - target)).max() > _LARGEST_MISS:
            year = int(misses.argmax())
            cause = f"No drift was found that earns {target:.2%} in year {year + 1}: {name} earns {returns[year]:.2%}."
            remedy = "Its volatility is too often near zero. Lower the target, or bound the volatility's parameters."
            findings.append(Finding(file, f"real_world.excess_returns.{name}", cause, remedy, "warning"))
    return met, findings


def _premium_findings(factor: SquareRoot, premium: float, excess: float, file: str) -> Iterator[Finding]:
    place, reached = "real_world.excess_over_forward", cir_premium.excess_over_forward(factor, premium)
    missed = abs(reached - excess) > 1e-9
    cause = f"{'No premium gives this excess; the nearest' if missed else 'The premium'} is lambda = {premium:.4%}"
    yield Finding(file, place, f"{cause}, which gives {reached:.2%}.", "", "warning" if missed else "note")
    price = premium * factor.initial**0.5 / factor.volatility
    if abs(price) > _LARGEST_PRICE_OF_RISK:
        cause = (
            f"The factor starts at {factor.initial:.1%}, so today's market price of risk is {price:.1f}: "
            "within a few years one scenario holds all the deflator's weight, and no price can be recovered."
        )
        remedy = "Swaptions hardly settle that start. Give rates.parameters.initial_rate, near today's short rate."
        yield Finding(file, place, cause, remedy, "warning")
