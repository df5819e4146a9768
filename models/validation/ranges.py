"""Impossible values, negative and extreme rates, and the quantiles behind the fan charts."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from scenarium.models.assets.funds import Cppi
from scenarium.models.numerics import Array, locate
from scenarium.models.risk import Risk
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.validation.correlations import level_rate
from scenarium.models.validation.results import Outcome
from scenarium.models.validation.returns import TAIL_LEVELS, describe_returns

RANGE = "range"
QUANTILES = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
# Quantiles cannot be summed block by block, so they are taken from the first scenarios only.
QUANTILE_SCENARIOS = 10_000

EXPLODED = 1.0  # a short rate of 100 %
SHORT_RATE_FAN = ("rate", "Short rate")
_OF_ASSET = ": total return index"


def asset_fan(name: str) -> tuple[str, str]:
    return "index", name + _OF_ASSET


def count_values(scenarios: Scenarios, extreme_rates: tuple[float, float]) -> Counter[str]:
    counts, declared = Counter[str](), scenarios.layout.variables
    for name, values in scenarios.variables.items():
        least = declared[name].above
        if values.size and not (values.min() > least and values.max() < np.inf):
            dates = np.nonzero(~((values > least) & (values < np.inf)))[1]
            counts[f"impossible {name} {scenarios.layout.times[dates.min()]:g}"] = len(dates)
    rates = _short_rate(scenarios)[:, 1:]
    extreme = (rates < extreme_rates[0]) | (rates > extreme_rates[1])
    counts.update(
        scenarios=len(rates),
        rates=rates.size,
        negative=int(np.count_nonzero(rates < 0)),
        extreme=int(np.count_nonzero(extreme)),
        exploding=int(np.count_nonzero((~(rates < EXPLODED)).any(axis=1))),
        ever_extreme=int(np.count_nonzero(extreme.any(axis=1))),
    )
    return counts


def _short_rate(scenarios: Scenarios) -> Array:
    """In a set that has none, the rate of the shortest bond stands for it."""
    if "short_rate" in scenarios.variables:
        return scenarios.short_rate
    return -np.log(scenarios.zero_coupon_price[:, :, :1] ** (1 / scenarios.layout.maturities[:1])).reshape(
        len(scenarios), -1
    )


def fan_series(scenarios: Scenarios, risks: Sequence[Risk]) -> dict[tuple[str, str], Array]:
    series = {SHORT_RATE_FAN: scenarios.short_rate} if "short_rate" in scenarios.variables else {}
    if len(scenarios.layout.maturities):
        maturity, rate = level_rate(scenarios)
        series["rate", f"{maturity:g}-year zero rate"] = np.expm1(rate)
    if scenarios.layout.has_deflator:
        series["index", "Deflator"] = scenarios.deflator
    for column, name in enumerate(scenarios.layout.assets):
        series[asset_fan(name)] = scenarios.total_return_index[:, :, column]
    for risk in risks:
        series |= risk.fans(scenarios)
    return {key: values.copy() for key, values in series.items()}


def judge_ranges(counts: Counter[str]) -> Iterator[Outcome]:
    found: dict[str, list[tuple[float, int]]] = {}
    for key in (key for key in counts if key.startswith("impossible")):
        found.setdefault(key.split()[1], []).append((float(key.split()[2]), counts[key]))
    faults = [f"{sum(n for _, n in each)} in {name} from year {min(each)[0]:g}" for name, each in found.items()]
    if faults:
        yield Outcome(RANGE, "Possible values", "failed", f"Not finite, or not positive: {', '.join(faults)}.")
    else:
        yield Outcome(RANGE, "Possible values", "passed", "Every value is finite; every price and index is positive.")


def describe_ranges(
    counts: Counter[str], samples: dict[tuple[str, str], Array], times: Array, extreme_rates: tuple[float, float]
) -> dict[str, Any]:
    return {
        "negative_rate_share": counts["negative"] / max(counts["rates"], 1),
        "extreme_rate_share": counts["extreme"] / max(counts["rates"], 1),
        "scenarios_ever_extreme_share": counts["ever_extreme"] / counts["scenarios"],
        "exploding_share": counts["exploding"] / counts["scenarios"],
        "extreme_rates": extreme_rates,
        "scenarios": counts["scenarios"],
        "quantile_scenarios": min(counts["scenarios"], QUANTILE_SCENARIOS),
        "quantile_levels": QUANTILES,
        "time": times,
        "fans": [
            {"kind": kind, "name": name, "quantiles": np.quantile(values[:QUANTILE_SCENARIOS], QUANTILES, axis=0)}
            for (kind, name), values in samples.items()
        ],
        "return_levels": TAIL_LEVELS,
        "returns": [
            row
            for (_, name), index in samples.items()
            if name.endswith(_OF_ASSET)
            for row in describe_returns(name.removesuffix(_OF_ASSET), index[:QUANTILE_SCENARIOS], times)
        ],
    }


def count_gaps(scenarios: Scenarios, funds: Mapping[str, Cppi]) -> Counter[str]:
    """Shortfalls at the end of each fund's first term, summed in millionths so that they can be counted."""
    counts: Counter[str] = Counter()
    for name, fund in funds.items():
        if (date := int(locate(scenarios.layout.times, fund.term))) >= 0:
            value = scenarios.total_return_index[:, date, scenarios.layout.assets.index(name)]
            shortfall = np.round(1e6 * np.maximum(fund.guarantee - value, 0))
            counts[f"gaps {name}"] = int(np.count_nonzero(shortfall))
            weight = scenarios.deflator[:, date] if scenarios.layout.has_deflator else 0.0
            counts[f"gap cost {name}"] = int(np.nan_to_num((shortfall * weight).sum(), posinf=0))
    return counts


def describe_gaps(counts: Counter[str], funds: Mapping[str, Cppi], times: Array) -> dict[str, dict[str, float]]:
    return {
        name: {
            "term": fund.term,
            "share": counts[f"gaps {name}"] / counts["scenarios"],
            "cost": counts[f"gap cost {name}"] / counts["scenarios"] / 1e6,
        }
        for name, fund in funds.items()
        if locate(times, fund.term) >= 0
    }
