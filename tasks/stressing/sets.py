"""A stressed set: its calibration, its shocks at time 0, and what its reader must be told."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.stresses import CERTAINTY_EQUIVALENT, StressConfig
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.models.curves import Curve
from scenarium.tasks.calibration.cautions import correction_findings
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.definitions import Stress, define
from scenarium.tasks.stressing.recalibration import recalibrated
from scenarium.tasks.stressing.shocked_curves import stressed_curve


@dataclass(frozen=True, eq=False)
class StressedSet:
    stress: Stress
    calibration: Calibration  # the base one itself, where no model moves
    initial_shock: dict[str, float]
    findings: tuple[Finding, ...] = ()
    market_curve: Curve | None = None  # that bonds are worth their price on, where the set's own curve is another

    @property
    def is_certain(self) -> bool:
        return self.stress.name == CERTAINTY_EQUIVALENT

    @property
    def description(self) -> str:
        return (
            "One scenario, in which every asset earns today's forward rates." if self.is_certain else str(self.stress)
        )


def stressed_sets(base: Calibration) -> list[StressedSet]:
    return [stressed_set(base, name) for name in (base.config.stresses.names if base.config.stresses else ())]


def stressed_set(base: Calibration, name: str) -> StressedSet:
    inputs = base.market.inputs
    with blaming(inputs.config_file.source, "stresses"):
        stress = define(name, base.config, inputs.date)
    return under(base, stress)


def under(base: Calibration, stress: Stress) -> StressedSet:
    file = base.market.inputs.config_file.source
    try:
        with blaming(file, ""):
            calibration = recalibrated(base, stress)
            market = _market_curve(base, stress)
    except InputError as error:
        raise InputError(_naming(stress, error.findings)) from None
    if calibration is not base:
        calibration = replace(calibration, choice=base.choice)
    findings = list(_cautions(file, base.config, stress))
    if calibration is not base:
        findings += _naming(stress, correction_findings(file, calibration.fits["rates"]))
    shocks = _initial_shocks(base, market or calibration.economy.rates.curve, stress.changes)
    return StressedSet(stress, calibration, shocks, tuple(findings), market)


def _naming(stress: Stress, findings: Iterable[Finding]) -> list[Finding]:
    return [replace(finding, cause=f"Under the stress {stress.name}: {finding.cause}") for finding in findings]


def _cautions(file: str, config: Config, stress: Stress) -> Iterator[Finding]:
    if stress.name == "equity_down" and (config.stresses is None or config.stresses.symmetric_adjustment is None):
        cause, remedy = "The equity shock takes a symmetric adjustment of 0.", "Give EIOPA's for the date."
        yield Finding(file, "stresses.symmetric_adjustment", cause, remedy, "warning")
    if stress.name.endswith("no_va") and not config.curve.volatility_adjustment:
        cause = f"The curve has no volatility adjustment for {stress.name} to remove."
        yield Finding(file, "stresses.standard", cause, "", "note")


def _market_curve(base: Calibration, stress: Stress) -> Curve | None:
    """The adjustment is a rule for discounting liabilities, so prices follow the stress without its change to that."""
    adjustment = stress.changes.volatility_adjustment
    if adjustment is None or adjustment == base.config.curve.volatility_adjustment:
        return None
    rest = replace(stress, changes=stress.changes.model_copy(update={"volatility_adjustment": None}))
    if not base.economy.rates.curve_parameters:
        return stressed_curve(base.market, base.valuation_curve, rest).curve
    return recalibrated(base, rest).economy.rates.curve


def _initial_shocks(base: Calibration, after: Curve, changes: StressConfig) -> dict[str, float]:
    """A fund moves with what it holds, bonds included."""
    shocks, before = dict(changes.initial_shock), base.economy.rates.curve
    for name, fund in base.economy.funds.items():
        holdings = sum(share * shocks.get(held, 0.0) for held, share in fund.holdings.items())
        shocks.setdefault(name, fund.instant_change(holdings, before, after))
    return {name: float(shocks[name]) for name in base.economy.assets if shocks.get(name)}
