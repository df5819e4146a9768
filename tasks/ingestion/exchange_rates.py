"""Reading and checking the tables of one [economies.CODE.exchange_rate]."""

from scenarium.data_contracts.config.economy import EXCHANGE_RATE
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.tables.reader import read_table
from scenarium.data_contracts.tables.schemas import EXCHANGE_RATE_TABLES
from scenarium.data_contracts.tables.table import Table
from scenarium.models.currency.names import section_of
from scenarium.models.curves import Curve


def examine_exchange_rate(
    inputs: Inputs, code: str, home: Curve | None, foreign: Curve | None
) -> tuple[dict[str, Table], list[Finding]]:
    """The tables that could be read, by role. A curve is None where it could not be built."""
    tables, findings = {}, list[Finding]()
    for key, source in inputs.config.economies[code].exchange_rate.tables.items():
        if file := inputs.files.get(role := f"{section_of(code)}.{EXCHANGE_RATE}.{key}"):
            try:
                tables[role] = read_table(
                    file.source, file.content, role, source, inputs.date, EXCHANGE_RATE_TABLES[key]
                )
                findings += tables[role].findings
            except InputError as error:
                findings += error.findings
    return tables, findings
