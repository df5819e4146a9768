"""A stress across economies: each one's part of it, the exchange rates' shocks, and what holders abroad then lose."""

from collections.abc import Mapping
from dataclasses import replace

from scenarium.data_contracts.config.driver_names import pairs_within
from scenarium.data_contracts.config.root import Config
from scenarium.models.currency.names import economy_of, own_name, within
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.currency.views import hedged_shock
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.currencies import foreign_economies
from scenarium.tasks.stressing.definitions import Stress

_BY_ECONOMY = ("curve", "curve_shift", "volatility_adjustment", "spreads")


def part_of(stress: Stress, config: Config, code: str | None = None) -> Stress:
    """As it bears on one foreign economy alone, or else on the home one with its exchange rates."""
    if not config.economies:
        return stress
    changes, economy = stress.changes, config.economies[code] if code else config
    is_moved = changes.currencies is None or (code or config.currency) in changes.currencies
    edits: dict[str, object] = {} if is_moved else dict.fromkeys(_BY_ECONOMY)
    if code and changes.currencies is None and not isinstance(changes.volatility_adjustment, bool):
        edits["volatility_adjustment"] = None
    if isinstance(changes.spread_shift, dict):
        edits["spread_shift"] = within(code, changes.spread_shift) if code else changes.spread_shift
    elif not is_moved:
        edits["spread_shift"] = None
    if not economy.credit:
        edits |= {"spreads": None, "spread_shift": None}
    if code:
        edits |= {
            key: within(code, getattr(changes, key)) for key in ("volatility_shift", "parameters", "initial_shock")
        }
        edits |= {
            "correlations": pairs_within(code, changes.correlations),
            "exchange_rate_shock": {},
            "currencies": None,
        }
    return replace(stress, changes=changes.model_copy(update=edits))


def with_currency_shocks(
    economy: Economy, own: Mapping[str, Mapping[str, float]], rates: Mapping[str, float]
) -> Economy:
    """`own` has each foreign economy's shocks to its assets."""
    risks = [
        replace(risk, initial_shock=own[risk.code], rate_shock=rates.get(risk.code, 0.0))
        if isinstance(risk, ForeignEconomy)
        else risk
        for risk in economy.other_risks
    ]
    return replace(economy, other_risks=tuple(risks))


def converted_shock(economy: Economy, holding: str, hedge_ratio: float) -> float:
    """In the home currency, of a holding such as `USD.equity`."""
    abroad, name = foreign_economies(economy)[str(economy_of(holding))], own_name(holding)
    return hedged_shock(abroad.initial_shock.get(name, 0.0), abroad.rate_shock, hedge_ratio)
