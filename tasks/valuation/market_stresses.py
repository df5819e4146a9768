"""The stressed worlds of the standard formula's market module."""

from dataclasses import dataclass, field

from scenarium.data_contracts.checks.spared_assets import FALLS, spared_by
from scenarium.data_contracts.config.stresses import CURRENCY_MOVES, SPREAD_UP, StressConfig, StressesConfig
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.definitions import Stress, currency_move, define, falls, rules_on
from scenarium.tasks.stressing.sets import StressedSet, under
from scenarium.tasks.valuation.held_models import rates_with_fixed_curves

# Of the solvency capital requirement, whatever the configuration.
_ALWAYS_OUT = (
    "market concentration",
    "disability and revision",
    "counterparty default",
    "health",
    "non-life",
    "intangible assets",
    "operational risk",
    "deferred tax",
)


@dataclass
class MarketStresses:
    sets: dict[str, StressedSet] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)  # modules and sub-modules
    findings: list[Finding] = field(default_factory=list)


def market_stresses(base: Calibration) -> MarketStresses:
    found = MarketStresses()
    for add in (_interest, _equity_and_property, _spread, _currencies):
        add(base, found)
    found.left_out += _ALWAYS_OUT
    return found


def _under(base: Calibration, name: str, changes: StressConfig) -> StressedSet:
    """Not by its name, which a stress of the user's own may have."""
    hold = (base.config.stresses or StressesConfig()).hold
    return under(base, Stress(name, changes, hold, rules_on(base.market.inputs.date, base.config)))


def _interest(base: Calibration, found: MarketStresses) -> None:
    config, inputs = base.config, base.market.inputs
    if fixed := rates_with_fixed_curves(base):
        cause, section = (
            "The rates model cannot follow a shocked curve",
            ".".join(config.all_model_sections[fixed[0]][0]),
        )
        cause += ", so the interest charge is left out."
        found.findings.append(Finding(inputs.config_file.source, section, cause, "Use hull_white.", "warning"))
        found.left_out.append("interest")
    else:
        for name in ("rates_up", "rates_down"):
            found.sets[name] = under(base, define(name, config, inputs.date))
            found.findings += [finding for finding in found.sets[name].findings if finding.check == "own_curve"]


def _equity_and_property(base: Calibration, found: MarketStresses) -> None:
    config, file = base.config, base.market.inputs.config_file.source
    settings, rules = config.stresses or StressesConfig(), rules_on(base.market.inputs.date, config)
    equities = falls("equity_down", config, rules)
    classes = {
        "equity_type_1": {name: fall for name, fall in equities.items() if name not in settings.equity_type_2},
        "equity_type_2": {name: equities[name] for name in settings.equity_type_2},
        "property": falls("property_down", config, rules),
    }
    if equities and settings.symmetric_adjustment is None:
        cause, remedy = "The equity shock takes a symmetric adjustment of 0.", "Give EIOPA's for the date."
        found.findings.append(Finding(file, "stresses.symmetric_adjustment", cause, remedy, "warning"))
    found.findings += spared_by(FALLS, config, file)
    found.sets |= {name: _under(base, name, StressConfig(initial_shock=x)) for name, x in classes.items() if x}


def _spread(base: Calibration, found: MarketStresses) -> None:
    if not any(economy.credit for economy in (base.config, *base.config.economies.values())):
        found.left_out.append("spread (the configuration has no credit model)")
        return
    try:
        found.sets[SPREAD_UP] = _under(base, SPREAD_UP, StressConfig(spreads="spread_up"))
        found.findings += found.sets[SPREAD_UP].findings
    except InputError as error:
        first = error.findings[0]
        cause = f"The spread charge is left out. {first.cause}"
        found.findings.append(Finding(first.file, first.place, cause, first.remedy, "warning"))
        found.left_out.append("spread")


def _currencies(base: Calibration, found: MarketStresses) -> None:
    for code, move in ((code, move) for code in base.config.economies for move in CURRENCY_MOVES):
        changes = StressConfig(exchange_rate_shock={code: currency_move(move, code, base.config)})
        found.sets[f"{move}_{code}"] = _under(base, f"{move}_{code}", changes)
