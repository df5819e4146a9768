"""A stressed set: its calibration, its shocks at time 0, and what its reader must be told."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.stresses import CERTAINTY_EQUIVALENT, StressConfig
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.models.curves import Curve
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.cautions import correction_findings
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.credit import corporate_fund_shocks, new_cautions, spread_up_cautions, with_rating_shocks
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
            priced = _market_prices(base, stress, calibration)
    except InputError as error:
        raise InputError(_naming(stress, error.findings)) from None
    if calibration is not base:
        economy = with_rating_shocks(calibration.economy, base.economy, priced)
        calibration = replace(calibration, choice=base.choice, economy=economy)
    findings = list(_cautions(file, base.config, stress))
    if calibration is not base:
        findings += _naming(stress, correction_findings(file, calibration.fits["rates"]))
    shocks = _initial_shocks(base, market or calibration.economy.rates.curve, priced, stress.changes)
    if stress.changes.spreads:
        findings += spread_up_cautions(base, stress, shocks)
    if calibration is not base:
        findings += _naming(stress, new_cautions(base, calibration))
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


def _as_the_market_sees_it(base: Calibration, stress: Stress) -> Stress | None:
    """The adjustment is a rule for discounting liabilities, so prices follow the stress without its change to that."""
    adjustment = stress.changes.volatility_adjustment
    if adjustment is None or adjustment == base.config.curve.volatility_adjustment:
        return None
    return replace(stress, changes=stress.changes.model_copy(update={"volatility_adjustment": None}))


def _market_prices(base: Calibration, stress: Stress, stressed: Calibration) -> Economy:
    """The economy whose risky bonds are worth their market price under the stress."""
    rest = _as_the_market_sees_it(base, stress) if base.config.credit else None
    return (recalibrated(base, rest) if rest else stressed).economy


def _market_curve(base: Calibration, stress: Stress) -> Curve | None:
    if (rest := _as_the_market_sees_it(base, stress)) is None:
        return None
    if not base.economy.rates.curve_parameters:
        return stressed_curve(base.market, base.valuation_curve, rest).curve
    return recalibrated(base, rest).economy.rates.curve


def _initial_shocks(base: Calibration, after: Curve, priced: Economy, changes: StressConfig) -> dict[str, float]:
    """A fund moves with what it holds, bonds included."""
    shocks, before = corporate_fund_shocks(base, priced) | changes.initial_shock, base.economy.rates.curve
    for name, fund in base.economy.funds.items():
        if name in shocks:
            continue
        holdings = sum(share * shocks.get(held, 0.0) for held, share in fund.holdings.items())
        shocks[name] = fund.instant_change(holdings, before, after)
    return {name: float(shocks[name]) for name in base.economy.assets if shocks.get(name)}
