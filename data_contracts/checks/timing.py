"""Contracts in time: the quotes' date against the run's, and this month's values against last month's."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from scenarium.data_contracts import ecb
from scenarium.data_contracts.business_days import last_business_day
from scenarium.data_contracts.checks.row_rules import CREDIT_SPREADS, RATES, VOLATILITIES
from scenarium.data_contracts.checks.rules import apply_rules, between
from scenarium.data_contracts.checks.waivers import adjusted
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.tables.schemas import HISTORY, TRANSITIONS, WINGS
from scenarium.data_contracts.tables.table import Table

_REMEDY = "Compare it with its source."
_EXCHANGE_RATE_JUMP = 1.1


def check_date(table: Table, date: dt.date, config: Config) -> list[Finding]:
    if table.quoted_on is None or table.quoted_on == date:
        return []
    age, allowed = (date - table.quoted_on).days, config.threshold("stale", "days")
    cause = f"The latest values up to {date} are dated {table.quoted_on}."
    if table.schema is HISTORY:
        steps = np.diff(np.unique(table.column("date")))
        allowed += 2 * (np.nanmedian(steps) if len(steps) else 0)
    if age > allowed:
        remedy = "The series has gone stale: bring it up to date, or check that it is still published."
        return [Finding(table.file, "", cause, remedy, check="stale")]
    if table.schema is HISTORY:
        return []
    due = last_business_day(date, "EUR" if table.file.startswith(ecb.SCHEME) else config.currency)
    if table.quoted_on >= due:
        return [Finding(table.file, "", cause, "That is the last business day before it.", "note")]
    remedy = f"The last business day is {due}: use its quotes, or check that this market was closed."
    if ecb.comes_every_target_day(table.file):
        remedy = f"The ECB publishes those of {due} by about noon on the next TARGET day: run again then."
    return [Finding(table.file, "", cause, remedy, "warning", "quote_date")]


def still_to_come(tables: Mapping[str, Table], date: dt.date, config: Config) -> list[str]:
    """The ECB's daily series, histories too, that lack the last TARGET day. A waiver of quote_date excuses one."""
    late = [
        adjusted([Finding(table.file, "", "", "", "warning", "quote_date")], role, config)[0]
        for role, table in tables.items()
        if ecb.comes_every_target_day(table.file) and (table.quoted_on or date) < last_business_day(date, "EUR")
    ]
    return [finding.file for finding in late if finding.severity != "note"]


def check_against_last_month(table: Table, previous: Table, config: Config) -> list[Finding]:
    name = table.value
    if table.schema is TRANSITIONS:  # agencies publish one a year
        return []
    if table.frame.equals(previous.frame):
        cause = f"Every value is the same as last month's, in {previous.file}."
        return [Finding(table.file, "", cause, "Check that the file was refreshed.", "warning", "unchanged")]
    if previous.value != name or previous.keys != table.keys:
        return [Finding(table.file, "", "Last month's table has other columns, and is not compared.", "", "note")]
    known = previous.frame.dropna(subset=[column for column in previous.frame if column not in WINGS])
    before = known.drop_duplicates(table.keys)[[*table.keys, name]].rename(columns={name: "before"})
    frame = table.frame.merge(before, on=table.keys, how="left")
    cause = f"{name} moved from {{before:g}} to {{{name}:g}} since last month."
    if name in VOLATILITIES:
        move, limit = np.maximum(frame[name] / frame.before, frame.before / frame[name]), "volatility_ratio"
    elif name in (*RATES, *CREDIT_SPREADS):
        move, limit = 1e4 * (frame[name] - frame.before).abs(), "rate_bp"
    elif name == "discount_factor":
        move, limit = 1e4 * np.log(frame[name] / frame.before.where(frame.before > 0)).abs() / frame.maturity, "rate_bp"
    elif name in ("spot", "forward"):
        move, limit = np.maximum(frame[name] / frame.before, frame.before / frame[name]), ""
    else:
        return []
    most = config.threshold("jump", limit) if limit else _EXCHANGE_RATE_JUMP
    rule = between("jump", "move", None, most, cause, _REMEDY, "warning")
    return [finding for _, finding in apply_rules(table, frame.assign(move=move), [rule])]
