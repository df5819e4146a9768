"""A stressed set: its calibration, its shocks at time 0, and what its reader must be told."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from scenarium.data_contracts.config.foreign_keys import from_abroad, speaking_of
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.stresses import CERTAINTY_EQUIVALENT, StressConfig
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.models.currency.names import at_home, economy_of
from scenarium.models.curves import Curve
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.cautions import correction_findings
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.progress import one_by_one
from scenarium.tasks.stressing.credit import corporate_fund_shocks, new_cautions, spread_up_cautions, with_rating_shocks
from scenarium.tasks.stressing.currencies import converted_shock, part_of, with_currency_shocks
from scenarium.tasks.stressing.definitions import Stress, define
from scenarium.tasks.stressing.inflation import indexed_fund_shocks, indexed_funds, missed_shock
from scenarium.tasks.stressing.recalibration import recalibrated
from scenarium.tasks.stressing.shocked_curves import stressed_curve


@dataclass(frozen=True, eq=False)
class StressedSet:
    stress: Stress
    calibration: Calibration  # the base one itself, where no model moves
    initial_shock: dict[str, float]
    findings: tuple[Finding, ...] = ()
    market_curve: Curve | None = None  # that bonds are worth their price on, where the set's own curve is another
    abroad: Mapping[str, "StressedSet"] = field(default_factory=dict)  # each foreign economy alone
    market_economy: Economy | None = None  # whose credit models give risky bonds their market price

    @property
    def is_certain(self) -> bool:
        return self.stress.name == CERTAINTY_EQUIVALENT

    @property
    def description(self) -> str:
        return (
            "One scenario, in which every asset earns today's forward rates." if self.is_certain else str(self.stress)
        )


def stressed_sets(base: Calibration) -> list[StressedSet]:
    return one_by_one("calibrate", [(name, partial(stressed_set, base, name)) for name in base.config.stress_names])


def stressed_set(base: Calibration, name: str) -> StressedSet:
    inputs = base.market.inputs
    with blaming(inputs.config_file.source, "stresses"):
        stress = define(name, base.config, inputs.date)
    return under(base, stress)


def under(base: Calibration, stress: Stress) -> StressedSet:
    file, abroad = base.market.inputs.config_file.source, {}
    for code, own in base.abroad.items():
        with speaking_of(code, file):
            abroad[code] = _moved(own, part_of(stress, base.config, code), {})
    found = _moved(base, part_of(stress, base.config), abroad)
    foreign = [finding for code, each in abroad.items() for finding in from_abroad(code, each.findings, file)]
    return replace(found, stress=stress, findings=(*_cautions(file, base.config, stress), *found.findings, *foreign))


def _moved(base: Calibration, stress: Stress, abroad: Mapping[str, StressedSet]) -> StressedSet:
    file, findings = base.market.inputs.config_file.source, list[Finding]()
    try:
        with blaming(file, ""):
            calibration = recalibrated(base, stress, {code: each.calibration for code, each in abroad.items()})
            market = _market_curve(base, stress, calibration)
            priced = _market_prices(base, stress, calibration)
    except InputError as error:
        raise InputError(_naming(stress, error.findings)) from None
    if calibration is not base:
        economy = with_rating_shocks(calibration.economy, base.economy, priced)
        calibration = replace(calibration, choice=base.choice, economy=economy)
        findings += _naming(stress, correction_findings(file, calibration.fits["rates"]))
        findings += _naming(stress, [*new_cautions(base, calibration), *missed_shock(base, calibration)])
    own, of_rates = {code: each.initial_shock for code, each in abroad.items()}, stress.changes.exchange_rate_shock
    if any(own.values()) or of_rates:
        calibration = replace(calibration, economy=with_currency_shocks(calibration.economy, own, of_rates))
    shocks = _initial_shocks(base, calibration.economy, market, priced, stress.changes)
    if stress.changes.spreads:
        findings += spread_up_cautions(base, stress, shocks)
    return StressedSet(stress, calibration, shocks, tuple(findings), market, abroad, priced)


def _naming(stress: Stress, findings: Iterable[Finding]) -> list[Finding]:
    return [replace(finding, cause=f"Under the stress {stress.name}: {finding.cause}") for finding in findings]


def _cautions(file: str, config: Config, stress: Stress) -> Iterator[Finding]:
    if stress.name == "equity_down" and (config.stresses is None or config.stresses.symmetric_adjustment is None):
        cause, remedy = "The equity shock takes a symmetric adjustment of 0.", "Give EIOPA's for the date."
        yield Finding(file, "stresses.symmetric_adjustment", cause, remedy, "warning")
    changes = stress.changes
    named = at_home({**changes.initial_shock, **changes.volatility_shift, **changes.parameters}, config.economies)
    if named and changes.currencies and config.currency not in changes.currencies:
        cause = f"currencies leaves out {config.currency}, but the stress still moves its {', '.join(named)}."
        remedy = f'For the foreign one, write "{changes.currencies[0]}.{next(iter(named))}".'
        yield Finding(file, f"stresses.{stress.name}", cause, remedy, "warning")
    for name, (_, section) in config.all_model_sections.items():
        if name in changes.volatility_shift and getattr(section, "long_term_volatility", None):
            cause = f"{stress.name} keeps the long_term_volatility of {name}, so its shift fades after the quotes."
            yield Finding(file, f"stresses.{stress.name}", cause, "To move that too, make another run.", "warning")
    adjusted = any(economy.curve.volatility_adjustment for economy in (config, *config.economies.values()))
    if stress.name.endswith("no_va") and not adjusted:
        cause = f"The curve has no volatility adjustment for {stress.name} to remove."
        yield Finding(file, "stresses.standard", cause, "", "note")


def _as_the_market_sees_it(base: Calibration, stress: Stress) -> Stress | None:
    """The adjustment is a rule for discounting liabilities, so prices follow the stress without its change to that."""
    adjustment = stress.changes.volatility_adjustment
    if adjustment is None or adjustment == base.config.curve.volatility_adjustment:
        return None
    return replace(stress, changes=stress.changes.model_copy(update={"volatility_adjustment": None}))


def _market_prices(base: Calibration, stress: Stress, stressed: Calibration) -> Economy:
    """The economy whose risky and indexed bonds are worth their market price under the stress."""
    rest = _as_the_market_sees_it(base, stress) if base.config.credit or indexed_funds(base.economy) else None
    return (recalibrated(base, rest, stressed.abroad) if rest else stressed).economy


def _market_curve(base: Calibration, stress: Stress, stressed: Calibration) -> Curve | None:
    if (rest := _as_the_market_sees_it(base, stress)) is None:
        return None
    if not base.economy.rates.curve_parameters:
        return stressed_curve(base.market, base.valuation_curve, rest).curve
    return recalibrated(base, rest, stressed.abroad).economy.rates.curve


def _initial_shocks(
    base: Calibration, stressed: Economy, market: Curve | None, priced: Economy, changes: StressConfig
) -> dict[str, float]:
    """A fund moves with what it holds, bonds and currencies included."""
    before, after = base.economy.rates.curve, market or stressed.rates.curve
    shocks = corporate_fund_shocks(base, priced) | indexed_fund_shocks(base.economy, priced) | changes.initial_shock
    for name, fund in base.economy.funds.items():
        if name in shocks:
            continue
        holdings = sum(
            share * (converted_shock(stressed, held, fund.hedge_ratio) if economy_of(held) else shocks.get(held, 0.0))
            for held, share in fund.holdings.items()
        )
        shocks[name] = fund.instant_change(holdings, before, after)
    return {name: float(shocks[name]) for name in base.economy.assets if shocks.get(name)}
