"""What the gate reads back from Wilkie's scenarios: the series that are exactly normal, and the long yield."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from scenarium.models.assets.wilkie import WilkieShare
from scenarium.models.numerics import Array
from scenarium.models.rates.wilkie import Wilkie
from scenarium.models.rates.wilkie_equations import FLOOR
from scenarium.models.rates.wilkie_laws import Laws, law_on_nodes
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.estimates import Moments
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import ROUNDING, Outcome
from scenarium.models.validation.screen import Bands, Gaps, Screen, judge_gaps
from scenarium.models.validation.targets import TARGET, Target

# A bond must owe this many years to the long yield, or rounding would hide that yield in its price.
_LEAST_EXPOSURE = 0.25
_QUADRATURE_ROOM = 0.03  # in deviations


@dataclass(frozen=True, eq=False)
class _LongYield:
    """ln(1 + C), from the short rate and the stored bond that depends on it most."""

    column: int
    on_short: float
    on_long: float

    @classmethod
    def of(cls, economy: Economy, layout: Layout) -> "_LongYield | None":
        if not isinstance(economy.rates, Wilkie):
            return None
        short = economy.rates.short_weight(layout.maturities)
        column = int(np.abs(long := layout.maturities - short).argmax())
        return cls(column, short[column], long[column]) if abs(long[column]) >= _LEAST_EXPOSURE else None

    def __call__(self, scenarios: Scenarios) -> Array:
        log_price = np.log(scenarios.zero_coupon_price[:, :, self.column])
        return -(log_price + self.on_short * scenarios.short_rate) / self.on_long


@dataclass(frozen=True, eq=False)
class _Derived(Target):
    read: Callable[[Scenarios], Array] = field(kw_only=True)

    def _observed(self, scenarios: Scenarios) -> Array:
        return self.read(scenarios)


def _log_yield(column: int, scenarios: Scenarios) -> Array:
    return np.log(np.expm1(scenarios.variables["income_yield"][:, :, column]))


def _log_share_price(column: int, scenarios: Scenarios) -> Array:
    income = scenarios.variables["income_yield"][:, :, column]
    return np.log(scenarios.total_return_index[:, :, column]) - np.cumsum(income, axis=1) + income[:, :1]


def _log_spread(long: _LongYield, scenarios: Scenarios) -> Array:
    return np.log(np.expm1(long(scenarios)) / np.expm1(scenarios.short_rate))


def wilkie_targets(economy: Economy, layout: Layout) -> Iterator[Probe | Outcome]:
    """Beside the log price index, which the model declares as any other does."""
    if not isinstance(economy.rates, Wilkie):
        return
    times, spread = layout.times, "Log of the long yield over the one-year rate"
    laws = Laws(economy.rates, round(times[-1]))
    for name in (name for name, fund in economy.funds.items() if isinstance(fund, WilkieShare)):
        at = layout.assets.index(name)
        yield _Derived(
            f"{name}: log yield", "other", at, times, laws.log_yield.law(times), read=partial(_log_yield, at)
        )
        price = laws.log_share_price.law(times)
        yield _Derived(f"{name}: log share price", "other", at, times, price, read=partial(_log_share_price, at))
    if long := _LongYield.of(economy, layout):
        yield _Derived(spread, "other", -1, times, laws.log_spread.law(times), read=partial(_log_spread, long))
    else:
        reason = "No stored bond shows the long yield, so neither it nor its floor is seen. Add a longer maturity."
        yield Outcome.not_tested(TARGET, spread, reason)


@dataclass(frozen=True, eq=False)
class _LongYieldScreen(Screen):
    """The long yield is not normal, and no target depends on its real part."""

    name: str
    long: _LongYield
    nodes: Array
    shares: Array

    def values(self, scenarios: Scenarios) -> list[Array]:
        gaps = self.long(scenarios) - law_on_nodes(self.nodes, self.shares).mean
        return [gaps, np.abs(gaps)]

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        (gaps, sizes), law = moments, law_on_nodes(self.nodes, self.shares)
        size = law_on_nodes(np.abs(self.nodes - law.mean[:, None]), self.shares).mean
        allowed = bands.of(law.deviation, gaps.count) + _QUADRATURE_ROOM * law.deviation + ROUNDING
        return judge_gaps(
            self.name,
            "Against its law, by quadrature.",
            Gaps(gaps.mean, allowed, lambda year: f"its mean at year {year}"),
            Gaps(sizes.mean - size, allowed, lambda year: f"its mean distance from that at year {year}"),
        )


def wilkie_screens(economy: Economy, layout: Layout) -> Iterator[Screen]:
    if isinstance(economy.rates, Wilkie) and (long := _LongYield.of(economy, layout)):
        yield _LongYieldScreen("Long yield", long, *Laws(economy.rates, round(layout.times[-1])).long_yield_nodes())


def count_floored(economy: Economy, scenarios: Scenarios) -> Counter[str]:
    if (long := _LongYield.of(economy, scenarios.layout)) is None:
        return Counter()
    floored = long(scenarios)[:, 1:] <= np.log1p(FLOOR) + ROUNDING
    return Counter(floorable=floored.size, floored=int(floored.sum()), ever_floored=int(floored.any(axis=1).sum()))


def describe_floored(counts: Counter[str]) -> dict[str, float]:
    if not counts["floorable"]:
        return {}
    return {
        "floor": FLOOR,
        "floored_share": counts["ever_floored"] / counts["scenarios"],
        "floored_years_share": counts["floored"] / counts["floorable"],
    }
