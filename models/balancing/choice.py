"""Which scenarios of a pool were chosen, and which could as well have been."""

from dataclasses import dataclass

from scenarium.models.numerics import Indices

DEFAULT_POOL = 64
# The features of so many scenarios fit in memory.
LARGEST_POOL = 2**17
MOST_SETS = 16


@dataclass(frozen=True, eq=False)
class Choice:
    """`sets` holds numbers in the pool, from 0, by (set, scenario). The first is stored; the rest are siblings."""

    multiple: int  # the pool's size over a set's
    sets: Indices

    @property
    def members(self) -> Indices:
        return self.sets[0]

    @property
    def siblings(self) -> Indices:
        return self.sets[1:]

    @property
    def pool_size(self) -> int:
        return self.multiple * int(self.sets.shape[1])


def pool_multiple(scenarios: int, wanted: int) -> int:
    """The wanted power of two, or the largest below it that fits."""
    while wanted > 1 and wanted * scenarios > LARGEST_POOL:
        wanted //= 2
    return wanted
