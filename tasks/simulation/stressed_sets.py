"""The stages of stressed sets. Each set takes the base set's random numbers, and goes through the same gate."""

from dataclasses import dataclass, replace
from functools import partial

from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.names import store_name
from scenarium.data_contracts.runs.receipts import Receipt, this_environment
from scenarium.data_contracts.runs.store import ScenarioStore
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.economy_risk import economies_among, labelled
from scenarium.models.validation.gate import FAMILIES, Verdict
from scenarium.models.validation.outside import Expectations, OutsideGate
from scenarium.models.validation.results import Thresholds
from scenarium.models.validation.screens import exact_income
from scenarium.tasks.compute import Compute
from scenarium.tasks.progress import one_by_one
from scenarium.tasks.simulation.storing import StoredSet, store_scenarios
from scenarium.tasks.simulation.validating import validate_stored
from scenarium.tasks.stage import stage
from scenarium.tasks.stressing.sets import StressedSet


@dataclass(frozen=True, eq=False)
class TestedStress:
    stressed: StressedSet
    stored: StoredSet
    verdict: Verdict


@stage
def stress_sets(sets: list[StressedSet], work: Folder, progress: Folder, compute: Compute) -> list[TestedStress]:
    """Simulate, store and validate each stressed set."""
    jobs = [(each.stress.name, partial(_tested, each, work, progress, compute)) for each in sets]
    return one_by_one("stressed set", jobs)


def _tested(stressed: StressedSet, work: Folder, progress: Folder, compute: Compute) -> TestedStress:
    if stressed.is_certain:
        return _certain(stressed, work)
    stored = store_scenarios(stressed.calibration, work, progress, compute, stressed)
    return TestedStress(stressed, stored, validate_stored(stressed.calibration, stored, compute))


def _certain(stressed: StressedSet, work: Folder) -> TestedStress:
    calibration, name = stressed.calibration, store_name(stressed.stress.name)
    engine, economy = calibration.engine()[0], calibration.economy
    certain = certainty_equivalent(engine.layout, economy, engine.income_yield)
    layout, thresholds = certain.layout, calibration.config.validation.thresholds
    store = ScenarioStore(work / name, layout, 1, 1, calibration.config.simulation.dtype)
    metadata = store.lay_out(calibration.market.inputs, {"stress": stressed.stress.name, "measure": "risk_neutral"})
    hashes = store.write(0, certain)
    written = store.read(0, hashes)
    verdict = _judged_as_certain(written, economy, thresholds)
    for other in economies_among(economy.risks):
        own = _judged_as_certain(other.own_scenarios(written), other.economy, thresholds).outcomes
        verdict = replace(verdict, outcomes=[*verdict.outcomes, *(labelled(each, other.name) for each in own)])
    verdict.outcomes.sort(key=lambda outcome: FAMILIES.index(outcome.family))
    stored = StoredSet(name, store, metadata, [Receipt(hashes, this_environment())], {})
    return TestedStress(stressed, stored, verdict)


def _judged_as_certain(written: Scenarios, economy: Economy, thresholds: Thresholds) -> Verdict:
    curve, real = economy.rates.curve, economy.inflation.curve if economy.inflation else None
    incomes = {name: exact_income(asset.income, written.layout.times) for name, asset in economy.assets.items()}
    gate = OutsideGate(written, Expectations(thresholds, curve, real, incomes=incomes, risks=economy.other_risks))
    return gate.judge([gate.tally(written, 0)])
