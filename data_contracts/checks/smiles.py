"""The wings of a currency's smile."""

import numpy as np
import pandas as pd

from scenarium.data_contracts.checks.neighbours import distance_from_neighbours
from scenarium.data_contracts.checks.rules import Rule, between
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.currency_quotes import wing_quotes, wings
from scenarium.data_contracts.findings import Severity
from scenarium.data_contracts.tables.schemas import DELTAS, WINGS

_LOWEST, _ROUNDING = 1e-4, 2e-4
_FAINTEST = 0.01  # of the at-the-money volatility: the whole smile is then likely a hundred times too small
_UNIT = "Check its unit, and that of atm_vol."


def smile_rules(frame: pd.DataFrame, config: Config) -> tuple[pd.DataFrame, list[Rule]]:
    quoted = [name for name in WINGS if name in frame]
    derived: dict[str, pd.Series[float]] = {}
    rules = []

    def require(values: "pd.Series[float]", check: str, most: float, cause: str, remedy: str) -> None:
        derived[name := f"smile_{len(derived)}"] = values.astype(float)
        severity: Severity = "warning" if check in ("unusual", "neighbours") else "error"
        rules.append(between(check, name, None, most, cause.replace("{:", f"{{{name}:"), remedy, severity))

    level, given, tilts = frame["atm_vol"], frame.reindex(columns=list(WINGS)), []
    for delta in (delta for delta in DELTAS if any(name.endswith(str(delta)) for name in quoted)):
        for one, other in ((f"risk_reversal_{delta}", f"butterfly_{delta}"), (f"call_{delta}", f"put_{delta}")):
            if one in quoted or other in quoted:
                cause = f"Only one of {one} and {other} is given."
                require(given[one].isna() != given[other].isna(), "gaps", 0, cause, "Give both, or neither.")
        for side, (spread, direct) in wing_quotes(frame, delta).items():
            volatility, title = wings(frame, delta)[side], f"The {delta}-delta {side}'s volatility"
            if (apart := (spread - direct).abs()).notna().any():
                cause = f"{title} lies {{:.4f}} from what the risk reversal and the butterfly give."
                require(apart, "duplicates", _ROUNDING, cause, "Keep one of the two forms.")
            require(-volatility, "range", -_LOWEST, f"{title} is zero or less.", _UNIT)
            ratio = (volatility / level).where(volatility > 0)
            spike = np.exp(
                distance_from_neighbours(frame[ratio.notna()], ["maturity"], np.log(ratio.dropna().to_numpy()))
            )
            cause = f"{title}, over atm_vol, differs from its neighbours by a factor of {{:.2f}}."
            limit = config.threshold("neighbours", "volatility_ratio")
            require(pd.Series(spike, ratio.dropna().index), "neighbours", limit, cause, "Compare it with its source.")
            cause = f"{title} differs from atm_vol by a factor of {{:.1f}}."
            require(ratio.combine(1 / ratio, max), "unusual", 2, cause, _UNIT)
            tilts.append((ratio - 1).abs().max())
    if 0 < pd.Series(tilts, dtype=float).max() < _FAINTEST:
        first = pd.Series(frame.index == frame.index[0], frame.index)
        require(first, "unusual", 0, "The whole smile lies within a hundredth of atm_vol.", _UNIT)
    return frame.assign(**derived), rules
