"""From the [real_world] section to risk premia on the calibrated models."""

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding
from scenarium.models.calibration.premia import meeting_excess_returns
from scenarium.models.rates import cir_premium
from scenarium.models.rates.cirpp import Cirpp
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.real_world import RiskPremia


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
        reached = cir_premium.excess_over_forward(rates.factors[0], premium)
        missed = abs(reached - settings.excess_over_forward) > 1e-9
        cause = f"{'No premium gives this excess; the nearest' if missed else 'The premium'} is lambda = {premium:.4%}"
        place, cause = "real_world.excess_over_forward", f"{cause}, which gives {reached:.2%}."
        findings.append(Finding(file, place, cause, "", "warning" if missed else "note"))
    premia = RiskPremia(settings.excess_returns, settings.market_prices_of_risk, premium)
    return meeting_excess_returns(economy, premia, config.simulation.grid), findings
