"""Tables written in a test, read alone, under a small configuration, or as a product's."""

import datetime as dt

import pytest

from scenarium import InputError
from scenarium.data_contracts.checks.contracts import check_cells
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import raise_on_errors
from scenarium.data_contracts.tables.reader import read_table
from support.commands import write_config
from support.data import DATE

FLAT_RATE = 0.03
CURVE = 'curve = { file = "curve.csv", method = "log_linear" }\n'
GIVEN_RATES = 'rates = { model = "hull_white", parameters = { mean_reversion = 0.05, volatility = 0.005 } }\n'
EQUITY = GIVEN_RATES + 'assets.equity = { model = "black_scholes", options.file = "options.csv" }\n'


def read(content, role, schema=None, spot=None, **options):
    content = content.encode() if isinstance(content, str) else content
    source, date = TableSource(file="file", **options), dt.date.fromisoformat(DATE)
    table = read_table("file", content, role, source, date, schema, spot)
    raise_on_errors(table.findings)
    return table


def checked(content, role, schema, **options):
    """As a product's table is."""
    table = read(content, role, schema, **options)
    raise_on_errors(check_cells(table))
    return table


def rows(table, *names):
    return table.frame[list(names or table.frame)].to_numpy().tolist()


def said(findings, severity):
    return "\n".join(str(finding) for finding in findings if finding.severity == severity)


def only_error(action, *arguments, **options):
    with pytest.raises(InputError) as refusal:
        action(*arguments, **options)
    errors = [str(finding) for finding in refusal.value.findings if finding.severity == "error"]
    assert len(errors) == 1, errors
    return errors[0]


def on_flat_curve(folder, settings, **tables):
    """A configuration, with each table in a CSV file of its name."""
    flat = "maturity,zero_rate\n" + "".join(f"{years},{FLAT_RATE}\n" for years in (1, 5, 10, 30))
    for name, text in ({"curve": flat} | tables).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return write_config(folder, CURVE + settings)
