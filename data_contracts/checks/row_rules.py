"""Rules on single rows: gaps, duplicates, and values outside any plausible range."""

import pandas as pd

from scenarium.data_contracts.checks.rules import Rule, between
from scenarium.data_contracts.tables.schemas import FORWARDS, HISTORY, SPOTS, WINGS
from scenarium.data_contracts.tables.table import AT_THE_MONEY, Table

RATES = ("zero_rate", "par_rate", "zero_coupon_rate", "year_on_year_rate", "rate")
CREDIT_SPREADS = ("spread", "cds_spread")
VOLATILITIES = ("normal_vol", "lognormal_vol", "implied_vol", "atm_vol")

# Outside these a value is taken for a slip or a wrong unit.
_PLAUSIBLE = {
    **dict.fromkeys(RATES, (-0.05, 1.0)),
    "maturity": (0.001, 150),
    "expiry": (0.001, 100),
    "tenor": (0.001, 100),
    "period": (0.08, 1),
    "discount_factor": (1e-12, 3),
    "strike": (-0.1, 0.2),
    "strike_offset": (-0.15, 0.15),
    "shift": (0, 0.2),
    "normal_vol": (0.0002, 0.06),
    "lognormal_vol": (0.01, 10),
    "price": (0, 3),
    "moneyness": (0.01, 10),
    "forward": (0.01, 100),
    "implied_vol": (0.01, 2),
    "atm_vol": (0.0005, 2),
    **{name: (-0.3, 0.3) if name.startswith(("risk", "butterfly")) else (0.0005, 2) for name in WINGS},
    "spot": (1e-7, 1e7),
    "index": (1e-9, 1e15),
    "weight": (0, 1e12),
    **dict.fromkeys(("age", "duration"), (0, 130)),
    **dict.fromkeys(("qx", "yearly_rate", "share"), (0, 1)),
    **dict.fromkeys(("lx", "reserves", "premiums", "euro_fund", "unit_fund", "count"), (0, 1e15)),
    "spread": (-0.05, 2),
    "cds_spread": (1e-6, 2),
    "recovery": (0, 0.99),
    "probability": (0, 1),
    **dict.fromkeys(("account", "premium", "guaranteed", "death_guaranteed", "ratchet_base", "pension"), (0, 1e15)),
    "regular_premium": (0, 1e15),
    **dict.fromkeys(("term", "deferral", "premium_years"), (0, 150)),
    "indexation": (0, 1),
    "generation": (1850, 2200),
    "guaranteed_rate": (-0.05, 0.1),
}
# With no unit stated, 0.35 is more likely 0.35 % than 35 %, and 2.5 more likely 2.5 % than 250 %.
_GREATEST_UNMARKED = {**dict.fromkeys((*RATES, *CREDIT_SPREADS), 0.2), "lognormal_vol": 2.0, "atm_vol": 1.0}
# Outside these it is possible, but rare enough to ask.
_USUAL = {**dict.fromkeys(RATES[:4], (-0.02, 0.15)), "normal_vol": (0.0005, 0.04), "implied_vol": (0.02, 1)}
_USUAL["atm_vol"] = (0.002, 0.35)


def cell_rules(table: Table) -> list[Rule]:
    rules = [_duplicates(table)] if table.schema.unique else []
    for name in (name for name in table.frame.columns if not table.schema.columns[name].sparse):
        remedy = "Fill it in, or remove the row."
        if name not in WINGS:  # some maturities are quoted at the money alone
            rules.append(Rule("gaps", "ExpectColumnValuesToNotBeNull", {"column": name}, f"{name} is empty.", remedy))
        if (name in _PLAUSIBLE and (name != "spot" or table.schema is SPOTS)) or name.startswith("share_"):
            rules.append(_range(table, name))
    return rules


def with_ranged_columns(table: Table) -> pd.DataFrame:
    """The mark of an at-the-money strike is no rate, so ranges are checked on copies that leave it out."""
    frame = table.frame
    return frame.assign(**{f"ranged_{name}": frame[name].where(frame[name] != AT_THE_MONEY) for name in frame})


def unusual_rules(table: Table) -> list[Rule]:
    if table.value not in _USUAL:
        return []
    name, (low, high) = table.value, _USUAL[table.value]
    cause = f"{name} = {{{name}:g}} is outside the usual range, {low:g} to {high:g}."
    return [between("unusual", name, low, high, cause, "Check its unit.", "warning")]


def _range(table: Table, name: str) -> Rule:
    low, high = _PLAUSIBLE.get(name, _PLAUSIBLE["share"])
    if table.schema is FORWARDS and name == "forward":  # not over its spot, as an asset's is
        low, high = _PLAUSIBLE["spot"]
    column, key = table.schema.columns[name], f"{table.role}.unit"
    if name == table.value and not table.unit_stated and (column.is_rate or table.schema is HISTORY):
        high = _GREATEST_UNMARKED.get(name, high)
        remedy = f'Its unit is ambiguous, as none is stated: correct the value, or set {key} to "%", "bp" or "decimal".'
    elif name != table.value and column.is_rate:
        remedy = f'Correct the value, or state its unit, as in {key} = {{ {name} = "%" }}.'
    else:
        remedy = "Correct it; terms are in years." if column.kind == "term" else "Correct the value or its unit."
    if name == table.value and not table.frame[name].dropna().empty:
        remedy = _other_kind(table, table.frame[name].median(), high) or remedy
    cause = f"{name} = {{{name}:g}} is outside the plausible range, {low:g} to {high:g}."
    return between("range", f"ranged_{name}", low, high, cause, remedy)


def _other_kind(table: Table, typical: float, high: float) -> str | None:
    """Where most values are out of range, the cause may be what they are taken for, and not their unit."""
    quote = f"{table.role}.quote"
    if typical <= high:
        return None
    if table.value == "implied_vol" and not table.provenance.quote_stated and typical > 100:
        return f'They may be prices: then set {quote} = "price".'
    if table.value not in ("normal_vol", "lognormal_vol"):
        return None
    unit = ' with unit = "%"' if typical > _GREATEST_UNMARKED["lognormal_vol"] and not table.unit_stated else ""
    if not table.provenance.quote_stated:
        normal = f' If they are normal, set quote = "normal_vol" with unit = "{"bp" if unit else "%"}".'
        return f'The quotes may be log-normal: then set {quote} = "lognormal_vol"{unit}.' + normal * (
            not table.unit_stated
        )
    if table.value == "normal_vol" and table.unit_stated:
        return "The quotes may be log-normal: then call them lognormal_vol. If not, correct their unit."
    return None


def _duplicates(table: Table) -> Rule:
    keys = table.keys
    cause = "Another row has the same " + " and ".join(keys) + "."
    if len(keys) == 1:
        return Rule("duplicates", "ExpectColumnValuesToBeUnique", {"column": keys[0]}, cause, "Keep one of them.")
    return Rule("duplicates", "ExpectCompoundColumnsToBeUnique", {"column_list": keys}, cause, "Keep one of them.")
