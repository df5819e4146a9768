"""Holding one exchange rate's spot against its forwards and its history."""

from collections.abc import Mapping

from scenarium.data_contracts.checks.contracts import check_table
from scenarium.data_contracts.checks.exchange_rates import check_forwards, check_spot, history_in_terms
from scenarium.data_contracts.checks.timing import check_date
from scenarium.data_contracts.checks.waivers import adjusted
from scenarium.data_contracts.currency_quotes import history_roles, quoted_spot, role_of
from scenarium.data_contracts.findings import Finding, InputError, raise_on_errors
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.tables.currency_tables import read_history
from scenarium.data_contracts.tables.table import Table
from scenarium.models.curves import Curve


def examine_exchange_rate(
    inputs: Inputs, code: str, sound: dict[str, Table], curves: Mapping[str, Curve | None]
) -> tuple[dict[str, Table], list[Finding]]:
    """Its history, by role, and the findings. `sound` are the tables without errors; `curves` are by currency."""
    config, role = inputs.config, role_of(code, "spot")
    settings, source = config.economies[code].exchange_rate, sound.get(role)
    if not (source or isinstance(settings.spot, float)):
        return {}, []
    spot = quoted_spot(Market(inputs, sound, ()), code)
    file, place = (source.file, source.places[0]) if source else (inputs.config_file.source, role)
    findings = adjusted(check_spot(settings.pair, spot, file, place), role, config)
    first, second = curves[settings.pair[:3]], curves[settings.pair[3:]]
    if (forwards := sound.get(role_of(code, "forwards"))) and first and second:
        maturity, limit = forwards.column("maturity"), config.threshold("forward_gap", "rate_bp")
        found = check_forwards(forwards, spot, first.discount(maturity) / second.discount(maturity), settings, limit)
        findings += adjusted(found, forwards.role, config)
    history, told = _history(inputs, code, spot)
    return history, findings + told


def _history(inputs: Inputs, code: str, spot: float) -> tuple[dict[str, Table], list[Finding]]:
    config, tables = inputs.config, dict[str, Table]()
    name = config.estimation.exchange_rates.get(code) if config.estimation else None
    if name is None or (role := f"histories.{name}") not in inputs.files:
        return tables, []
    pair, key = config.economies[code].exchange_rate.pair, history_roles(config)[code]
    try:
        table, named = read_history(inputs.files[role], role, config.tables[role], inputs.date, pair, code)
        tables[key] = table
        found = check_table(table, config, None) + check_date(table, inputs.date, config)
        own = raise_on_errors(adjusted(found, role, config))
    except InputError as error:
        return tables, list(error.findings)
    tables[key], found = history_in_terms(table, pair, named, spot, inputs.date.toordinal())
    return tables, [*own, *adjusted(found, role, config)]
