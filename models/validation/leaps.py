"""Single corrupt values in a set made elsewhere. One of them would widen the bands until nothing could fail."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.validation.ranges import RANGE
from scenarium.models.validation.results import Outcome

# A leap is both this many times in one period, and this many of its series' usual moves.
_RISE, _FALL, _USUAL_MOVES = 20.0, 1000.0, 15.0
_KEY = "leap\0"


def count_leaps(scenarios: Scenarios, start: int) -> Counter[str]:
    """The largest of each series, under a key that describes it."""
    layout, found = scenarios.layout, Counter[str]()
    series = {name: scenarios.total_return_index[:, :, column] for column, name in enumerate(layout.assets)}
    plain = (name for name, variable in layout.variables.items() if not variable.dimensions and variable.above == 0)
    for name, values in (series | {name: scenarios.variables[name] for name in plain}).items():
        moves = np.nan_to_num(np.diff(np.log(values)), posinf=0, neginf=0)
        if not moves.size:
            continue
        usual = _USUAL_MOVES * np.median(np.abs(moves), axis=0)
        leaps = ((moves > np.log(_RISE)) | (moves < -np.log(_FALL))) & (np.abs(moves) > usual)
        # Once rates have exploded, cash and the deflator move so in every period.
        leaps &= np.abs(moves) > _USUAL_MOVES * np.abs(np.pad(moves, ((0, 0), (1, 0)))[:, :-1]) / 3
        if leaps.any():
            row, period = np.unravel_index(np.argmax(np.abs(moves) * leaps), moves.shape)
            where = f"in the period to year {layout.times[period + 1]:.4g}, in scenario {start + row + 1} of the file"
            found[f"{_KEY}{name} is multiplied by {np.exp(moves[row, period]):.3g} {where}"] = int(leaps.sum())
    return found


def judge_leaps(counts: Counter[str]) -> Iterator[Outcome]:
    if leaps := {key.removeprefix(_KEY): count for key, count in counts.items() if key.startswith(_KEY)}:
        finding = f"{next(iter(leaps))}; {sum(leaps.values())} such in all. Check that these values are not corrupt."
        yield Outcome(RANGE, "Leaps", "failed", finding)
