"""A kind of risk that is a whole economy. The gate puts it, in its own terms, through every test of the home one."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from scenarium.models.calibration.pricing import Pricing
from scenarium.models.numerics import Array
from scenarium.models.risk import Risk
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.estimates import Estimate, Moments
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import Outcome
from scenarium.models.validation.screen import Bands, Screen

View = Callable[[Scenarios], Scenarios]


class EconomyRisk(Risk):
    economy: Economy  # as if it were alone
    pricings: Mapping[str, Pricing]
    targets: Mapping[str, Pricing]

    @abstractmethod
    def own_layout(self, layout: Layout) -> Layout: ...

    @abstractmethod
    def own_scenarios(self, scenarios: Scenarios) -> Scenarios:
        """With its own deflator."""

    @abstractmethod
    def link_share(self, start: float, end: float) -> float:
        """The correlation between the driver that bears its name and the log of its cash over the home one."""

    @abstractmethod
    def premium_probes(self, layout: Layout) -> list[Probe]:
        """Of its cash over the home one, in the real world."""


def economies_among(risks: Sequence[Risk]) -> list[EconomyRisk]:
    return [risk for risk in risks if isinstance(risk, EconomyRisk)]


def labelled(outcome: Outcome, economy: str) -> Outcome:
    return replace(outcome, name=f"{economy}: {outcome.name}", data=outcome.data | {"economy": economy})


@dataclass(frozen=True, eq=False)
class _ViewedProbe(Probe):
    inner: Probe
    economy: str
    view: View
    family: str
    name: str

    def values(self, scenarios: Scenarios) -> Array:
        return self.inner.values(self.view(scenarios))

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        return labelled(self.inner.judge(estimate, significance), self.economy)


@dataclass(frozen=True, eq=False)
class _ViewedScreen(Screen):
    inner: Screen
    economy: str
    view: View
    name: str

    def values(self, scenarios: Scenarios) -> list[Array]:
        return self.inner.values(self.view(scenarios))

    def judge(self, moments: list[Moments], bands: Bands) -> Outcome:
        return labelled(self.inner.judge(moments, bands), self.economy)


def viewed_probes(tests: Sequence[Probe | Outcome], economy: str, view: View) -> Iterator[Probe | Outcome]:
    """Tests of one economy alone, as tests of the whole set."""
    for test in tests:
        if isinstance(test, Outcome):
            yield labelled(test, economy)
        else:
            yield _ViewedProbe(test, economy, view, test.family, test.name)


def viewed_screens(tests: Sequence[Screen | Outcome], economy: str, view: View) -> Iterator[Screen | Outcome]:
    for test in tests:
        yield labelled(test, economy) if isinstance(test, Outcome) else _ViewedScreen(test, economy, view, test.name)
