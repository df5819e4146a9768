"""Real-world scenarios beside the history: moments, quantiles and correlations of yearly figures."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from scenarium.models.inflation.risk import PRICE_INDEX_FAN
from scenarium.models.laws import LEVELS
from scenarium.models.numerics import Array, locate
from scenarium.models.validation.results import Outcome

HISTORY = "history"
SHORT_RATE, RATE_CHANGE, INFLATION_RATE = "Short rate", "Short rate: change in a year", "Inflation in a year"
OTHER_INDICES = {INFLATION_RATE: PRICE_INDEX_FAN}  # beside the assets, with the fan that holds each

_FEWEST_MONTHS, _BLOCKS = 48, 8
_STATISTICS: dict[str, Callable[[Array], float]] = {
    "mean": lambda values: float(values.mean()),
    "deviation": lambda values: float(values.std()),
    **{f"{p:.0%} quantile": partial(lambda p, values: float(np.quantile(values, p)), p) for p in LEVELS},
}


def return_name(asset: str) -> str:
    return f"{asset}: log return in a year"


@dataclass(frozen=True)
class Comparison:
    series: str
    statistic: str
    simulated: float
    historical: float
    standard_error: float  # of the historical figure

    @property
    def distance(self) -> float:
        return abs(self.simulated - self.historical) / max(self.standard_error, 1e-12)


def yearly_figures(times: Array, short_rate: Array, indices: Mapping[str, Array]) -> dict[str, Array]:
    """Pooled over scenarios and whole years. `indices` are under the names of their yearly log changes."""
    years = locate(times, np.arange(int(times[-1]) + 1))
    figures = {SHORT_RATE: short_rate[:, years[1:]], RATE_CHANGE: np.diff(short_rate[:, years])}
    figures |= {name: np.diff(np.log(index[:, years])) for name, index in indices.items()}
    return {name: values.ravel() for name, values in figures.items()}


def compare(simulated: Mapping[str, Array], history: Mapping[str, Array]) -> Iterator[Comparison]:
    """The histories share their months, and are NaN where they do not reach."""
    names = [name for name in history if name in simulated]
    for name in names:
        for statistic, function in _STATISTICS.items():
            yield from _compared(name, statistic, function, simulated[name][:, None], history[name][:, None])
    for pair in combinations([name for name in names if name != SHORT_RATE], 2):
        ours, theirs = (np.column_stack([source[name] for name in pair]) for source in (simulated, history))
        yield from _compared(
            " / ".join(pair), "correlation", lambda x: float(np.asarray(np.corrcoef(x.T))[0, 1]), ours, theirs
        )


def _compared(
    series: str, statistic: str, function: Callable[[Array], float], simulated: Array, history: Array
) -> Iterator[Comparison]:
    """Yearly figures taken each month overlap, so the error is the jackknife's over long blocks."""
    history = history[~np.isnan(history.sum(axis=1))]
    if len(history) >= _FEWEST_MONTHS:
        blocks = np.array_split(np.arange(len(history)), min(_BLOCKS, len(history) // 12))
        error = np.sqrt(len(blocks) - 1) * np.std([function(np.delete(history, block, axis=0)) for block in blocks])
        yield Comparison(series, statistic, function(simulated), function(history), float(error))


def judge_history(comparisons: list[Comparison], limit: float) -> Iterator[Outcome]:
    for series in dict.fromkeys(comparison.series for comparison in comparisons):
        far = max((c for c in comparisons if c.series == series), key=lambda comparison: comparison.distance)
        finding = (
            f"Furthest: the {far.statistic}, {far.simulated:.4g} against {far.historical:.4g}. That is "
            f"{far.distance:.1f} standard errors, allowed {limit:g}."
        )
        yield Outcome.judged(HISTORY, series, far.distance / limit, finding)
