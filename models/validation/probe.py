"""A test of means: what to average over the scenarios, and how to judge the averages."""

from abc import ABC, abstractmethod

from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.validation.estimates import Estimate
from scenarium.models.validation.results import Outcome


class Probe(ABC):
    family: str
    name: str

    @abstractmethod
    def values(self, scenarios: Scenarios) -> Array:
        """A row a scenario, a column for each mean."""

    @abstractmethod
    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        """`significance` is for one mean: it is already corrected for testing many."""
