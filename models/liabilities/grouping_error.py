"""The error of grouping, from a sample of rows that is valued both one by one and grouped.

Whole model points are drawn, and not single rows: within a point the rows' errors nearly cancel, and what is left of
them would be lost in the noise of single rows.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarium.models.liabilities.decrements import Mortality
from scenarium.models.liabilities.model_points import Groups, Policies
from scenarium.models.numerics import Array, Indices

_SEED, _DRAWS, _ROWS_A_DRAW = 1, 256, 32
_MOST_ROWS_IN_FULL = 4096


@dataclass(frozen=True, eq=False)
class Draw:
    """Rows of some model points, with the factors that make their errors add up to an estimate of the whole."""

    rows: Indices
    factors: Array
    edges: Indices
    is_complete: bool

    @classmethod
    def of(cls, edges: Indices, sizes: Array, seed: int = _SEED) -> "Draw":
        """Points are drawn by size, with replacement, and so are the rows of a large point."""
        counts = np.diff(edges)
        shared = counts > 1  # a point of one row has no error
        if counts[shared].sum() <= _MOST_ROWS_IN_FULL:
            rows = np.flatnonzero(np.repeat(shared, counts))
            return cls(rows, np.ones(len(rows)), _edges(counts[shared]), is_complete=True)
        random, chances = np.random.default_rng(seed), np.add.reduceat(sizes, edges[:-1]) * shared
        chances /= chances.sum()
        chosen, factors = [], []
        for point in random.choice(len(counts), _DRAWS, p=chances):
            members, factor = np.arange(*edges[point : point + 2]), np.ones(counts[point])
            if len(members) > _ROWS_A_DRAW:
                within = sizes[members] / sizes[members].sum()
                drawn = random.choice(len(members), _ROWS_A_DRAW, p=within)
                members, factor = members[drawn], 1 / (_ROWS_A_DRAW * within[drawn])
            chosen.append(members)
            factors.append(factor / (_DRAWS * chances[point]))
        drawn_edges = _edges(np.array([len(each) for each in chosen]))
        return cls(np.concatenate(chosen), np.concatenate(factors), drawn_edges, is_complete=False)

    def estimate(self, errors: Array, best_estimate: float) -> dict[str, Any]:
        """`errors` are each sampled point's value less that of its rows. Percentages are of the ungrouped value."""
        amount, spread = errors.sum(), 0.0 if self.is_complete else errors.std(ddof=1) * np.sqrt(len(errors))
        whole = abs(best_estimate - amount)
        return {
            "amount": amount,
            "standard_error": spread,
            "percent": 100 * amount / whole if whole else None,
            "percent_standard_error": 100 * spread / whole if whole else None,
            "rows_sampled": len(self.rows),
        }


@dataclass(frozen=True, eq=False)
class Sample:
    """Of policies with a death floor."""

    groups: Groups
    draw: Draw

    @classmethod
    def of(cls, groups: Groups, mortality: Mortality, seed: int = _SEED) -> "Sample":
        draw = Draw.of(groups.edges, row_sizes(groups.rows, mortality), seed)
        return cls(Groups(groups.rows.at(draw.rows).scaled(draw.factors), draw.edges), draw)

    def shocked(self, shocks: Array) -> "Sample":
        return replace(self, groups=self.groups.shocked(shocks))


def _edges(counts: Indices) -> Indices:
    return np.concatenate([[0], counts.cumsum()]).astype(np.intp)


def row_sizes(rows: Policies, mortality: Mortality) -> Array:
    """Roughly as a row's error goes. It is never zero, so that any row can be drawn."""
    rate = mortality.rates[rows.sex, mortality.generations(rows.age, rows.sex), rows.age.astype(np.intp)]
    units = rows.units.sum(axis=1)
    moneyness = np.minimum(rows.premiums / (units + rows.euro_fund + 1e-9), 1)
    return (np.sqrt(rate) + 0.01) * (units + 0.01 * rows.premiums) * (moneyness**2 + 0.01) + 1e-12
