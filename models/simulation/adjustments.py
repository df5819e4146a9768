"""Moment matching and resampling. Both make martingale tests pass by construction, so both are off by default."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from scenarium.models.numerics import SAME_TIME, Array
from scenarium.models.scenario_set.claims import Claim, Matched, nominal_claim
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.noise import Noise

Adjustment = Literal["none", "moment_matching", "resampling"]

_MOST_REDRAWS = 20


def matched_series(economy: Economy, layout: Layout, with_bonds: bool) -> list[Matched]:
    """The deflator, the assets, each risk's claims, and then any bonds."""
    times, nominal = layout.times[:, None], nominal_claim(economy.rates.curve, layout)
    claims = [claim for risk in economy.risks for claim in risk.claims(layout) if claim.variable]

    def plain(claim: Claim, base: str | None) -> Matched:
        assert claim.variable
        assert claim.curve
        today = claim.curve.discount(times)
        return Matched(claim.variable, base, 1, lambda scenarios: claim.value(scenarios)[:, :, None] / today)

    def bonds(claim: Claim) -> Iterator[Matched]:
        if with_bonds and claim.curve and (ladder := claim.bonds) and ladder.variable:
            today, width = claim.curve.discount(times + ladder.maturities), len(ladder.maturities)
            yield Matched(ladder.variable, claim.variable, width, lambda each: ladder.value(slice(None), each) / today)

    assets = Matched(
        "total_return_index",
        "deflator",
        len(layout.assets),
        lambda each: each.deflator[:, :, None] * each.total_return_index,
    )
    ladders = [found for claim in (nominal, *claims) for found in bonds(claim)]
    ladders += [found for risk in economy.risks for found in risk.matched(layout, with_bonds)]
    return [plain(nominal, None), assets, *(plain(claim, "deflator") for claim in claims), *ladders]


def deflated_values(economy: Economy, scenarios: Scenarios, with_bonds: bool) -> Array:
    """By (scenario, date, series), each over its price today."""
    return np.concatenate(
        [each.deflated(scenarios) for each in matched_series(economy, scenarios.layout, with_bonds)], axis=2
    )


@dataclass(frozen=True, eq=False)
class Rescaling:
    """Divides each deflated series by its mean over the whole set. The short rate is left as it was."""

    economy: Economy
    means: Array  # of `deflated_values`, with bonds

    def apply(self, scenarios: Scenarios) -> Scenarios:
        matched = matched_series(self.economy, scenarios.layout, with_bonds=True)
        parts = np.split(self.means, np.cumsum([each.width for each in matched])[:-1], axis=1)
        means = {each.variable: part for each, part in zip(matched, parts, strict=True)}
        deflator = means["deflator"][:, 0]
        changed = {"deflator": scenarios.deflator / deflator, "cash_index": scenarios.cash_index * deflator}
        for each in matched:
            if each.variable != "deflator":
                values = scenarios.variables[each.variable]
                factors = (means[each.base] if each.base else 1) / means[each.variable]
                shape = (len(factors), *[1] * (values.ndim - 3), each.width)[: values.ndim - 1]
                changed[each.variable] = values * factors.reshape(shape)
        return Scenarios(scenarios.layout, scenarios.variables | changed)


def resample(noise: Noise, times: Array, failing: Callable[[Noise], Array]) -> Noise:
    """Redraw the period before the first date that fails, until it passes or has had its tries; then go on."""
    steps = np.searchsorted(noise.grid.times, times - SAME_TIME).tolist()
    tries: dict[int, int] = {}
    while dates := [int(date) for date in np.flatnonzero(failing(noise)) if tries.get(int(date), 0) < _MOST_REDRAWS]:
        tries[dates[0]] = tries.get(dates[0], 0) + 1
        noise = replace(
            noise, redraws=tuple((steps[date - 1], steps[date], count) for date, count in sorted(tries.items()))
        )
    return noise
