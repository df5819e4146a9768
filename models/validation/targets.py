"""A set with no deflator against the laws that its models should give: means, spreads and quantiles, date by date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenarium.models.laws import LEVELS, Law, Series
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.estimates import Estimate
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import Outcome, worst

TARGET = "target"

# Room for the time step and for a numerical target: in deviations, in variances, and in probability.
_MEAN_ROOM, _VARIANCE_ROOM, _PROBABILITY_ROOM = 0.02, 0.05, 0.01
_STILL = 1e-7


@dataclass(frozen=True, eq=False)
class Target(Probe):
    name: str
    series: Series
    asset: int
    times: Array
    law: Law
    family: str = TARGET

    def _observed(self, scenarios: Scenarios) -> Array:
        if self.series == "short rate":
            return scenarios.short_rate
        if self.series == "log price index":
            return np.log(scenarios.cpi)
        index = scenarios.total_return_index[:, :, self.asset]
        return np.log(index if self.series == "log return" else index / scenarios.cash_index)

    @property
    def _scale(self) -> Array:
        return np.maximum(self.law.deviation[1:], 1e-4)

    def values(self, scenarios: Scenarios) -> Array:
        """Each has mean zero: the score, its square less 1, and whether it lies below each quantile."""
        observed, moves = self._observed(scenarios)[:, 1:], self.law.deviation[1:] > _STILL
        scores = (observed - self.law.mean[1:]) / self._scale
        columns = [scores, scores**2 - (self.law.deviation[1:] / self._scale) ** 2]
        if self.law.quantiles is not None:
            columns += [((observed <= q[1:]) - p) * moves for p, q in zip(LEVELS, self.law.quantiles, strict=True)]
        return np.hstack(columns)

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        dates = len(self.times) - 1
        gaps, band = estimate.mean.reshape(-1, dates), estimate.band(significance).reshape(-1, dates)
        room = np.r_[_MEAN_ROOM, _VARIANCE_ROOM, [_PROBABILITY_ROOM] * len(LEVELS)][: len(gaps), None]
        position, usage = worst(gaps.ravel(), (band + room).ravel())
        statistic = ["mean", "variance", *(f"{level:.0%} quantile" for level in LEVELS)][position // dates]
        unit = ("deviations", "variances", "in probability")[min(position // dates, 2)]
        mean = self.law.mean[1:] + gaps[0] * self._scale
        deviation = np.sqrt(np.maximum(self.law.deviation[1:] ** 2 + (gaps[1] - gaps[0] ** 2) * self._scale**2, 0))
        finding = (
            f"At the horizon, mean {mean[-1]:.4g} against {self.law.mean[-1]:.4g}, deviation {deviation[-1]:.4g} "
            f"against {self.law.deviation[-1]:.4g}. Tightest: the {statistic} at year "
            f"{self.times[1 + position % dates]:g}, off by {gaps.flat[position]:+.3f} {unit}, "
            f"allowed {(band + room).flat[position]:.3f}."
        )
        return Outcome.judged(
            self.family,
            self.name,
            usage,
            finding,
            time=self.times[1:],
            mean=mean,
            deviation=deviation,
            target_mean=self.law.mean[1:],
            target_deviation=self.law.deviation[1:],
            share_below_target_quantiles=gaps[2:] + LEVELS[: len(gaps) - 2, None],
        )


def target_probes(economy: Economy, layout: Layout) -> Iterator[Probe]:
    laws = [("", economy.rates.laws(layout.times)), *(("", risk.laws(layout.times)) for risk in economy.risks)]
    for name, own in (*laws, *((name, model.laws(layout.times)) for name, model in economy.driven.items())):
        for series, law in own.items():
            title = f"{name}: {series}" if name else series.capitalize()
            yield Target(title, series, layout.assets.index(name) if name else -1, layout.times, law)
