"""Rules on single rows: gaps, duplicates, and values outside any plausible range."""

from scenarium.data_contracts.checks.rules import Rule, between
from scenarium.data_contracts.tables.table import Table

_IN_YEARS = "Terms are in years."
_IN_DECIMALS = "Values are decimals: 3.1 % is 0.031, and 85 bp is 0.0085. Correct the value or its unit."

# Outside these a value is taken for a slip or a wrong unit.
_PLAUSIBLE = {
    "maturity": (0.001, 150, _IN_YEARS),
    "expiry": (0.001, 100, _IN_YEARS),
    "tenor": (0.001, 100, _IN_YEARS),
    "zero_rate": (-0.05, 0.6, _IN_DECIMALS),
    "discount_factor": (1e-12, 3, "A discount factor is the price of 1."),
    "strike_offset": (-0.1, 0.1, _IN_DECIMALS),
    "normal_vol": (0.0002, 0.06, _IN_DECIMALS),
    "moneyness": (0.01, 10, "Moneyness is the strike over the spot: 1 at the money."),
    "implied_vol": (0.01, 2, _IN_DECIMALS),
    "weight": (0, 1e12, "A weight is zero or more."),
}
# Outside these it is possible, but rare enough to ask.
_USUAL = {"zero_rate": (-0.02, 0.15), "normal_vol": (0.0005, 0.03), "implied_vol": (0.02, 1)}


def cell_rules(table: Table) -> list[Rule]:
    rules = [_duplicates(table.keys)]
    for name in table.frame.columns:
        remedy = "Fill it in, or remove the row."
        rules.append(Rule("gaps", "ExpectColumnValuesToNotBeNull", {"column": name}, f"{name} is empty.", remedy))
        low, high, remedy = _PLAUSIBLE[name]
        cause = f"{name} = {{{name}:g}} is outside the plausible range, {low:g} to {high:g}."
        rules.append(between("range", name, low, high, cause, remedy))
    return rules


def unusual_rules(table: Table) -> list[Rule]:
    if table.value not in _USUAL:
        return []
    name, (low, high) = table.value, _USUAL[table.value]
    cause = f"{name} = {{{name}:g}} is outside the usual range, {low:g} to {high:g}."
    return [between("unusual", name, low, high, cause, "Check its unit.", "warning")]


def _duplicates(keys: list[str]) -> Rule:
    cause = "Another row has the same " + " and ".join(f"{key} ({{{key}:g}})" for key in keys) + "."
    if len(keys) == 1:
        return Rule("duplicates", "ExpectColumnValuesToBeUnique", {"column": keys[0]}, cause, "Keep one of them.")
    return Rule("duplicates", "ExpectCompoundColumnsToBeUnique", {"column_list": keys}, cause, "Keep one of them.")
