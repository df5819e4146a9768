"""The accounts that a product's keys, or its in-force file, describe."""

import numpy as np

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.products.accounts import UnitLinkedSettings, VariableAnnuitySettings
from scenarium.data_contracts.products.in_force_schemas import account_schemas
from scenarium.models.liabilities.account_rows import AccountRows
from scenarium.models.numerics import Array, as_array
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.in_force import InForce, fund_shares


def read_accounts(given: UnitLinkedSettings, tables: Assumptions, basis: Basis) -> AccountRows:
    annuity = given if isinstance(given, VariableAnnuitySettings) else None
    file = InForce.read(tables, account_schemas(list(given.fund), annuity is not None, given.premium is not None))
    count = file.counts("account", "premium", "guaranteed", "death_guaranteed")
    if file.has("account") and not file.has("premium"):
        account = premium = file.column("account")
        if given.premium:
            file.warn("premium", "The policy file gives the accounts, so this key is not used.", "Remove it.")
    else:
        premium = file.column("premium", 0.0, per_key=count)
        account = file.column("account", premium * (1 - given.entry_fee))
    regular, paying = file.column("regular_premium") * count, file.column("premium_years", np.inf)
    file.refuse(np.floor(paying) != paying, "premium_years is a number of yearly premiums.", "Write a whole number.")
    if file.table and not (account.any() or regular.any()):
        raise InputError.at(file.table.file, "", "Every account is empty.", "Check the column of accounts.")
    if file.has("account"):
        file.warn_of_large_premiums(regular * (paying > 0), account)
    age, men = file.lives(given.needs_age)
    guaranteed, on_death, base = _guarantees(file, annuity, premium, count)
    if annuity and (annuity.ratchet or (annuity.death_benefit and annuity.death_benefit.ratchet)):
        cause = "The ratchet has no base to rise from."
        file.refuse((base == 0) & (account > 0), cause, "Give guaranteed or ratchet_base above 0.")
    shares = fund_shares(file.table, given.fund, account + regular > 0) if file.table else [list(given.fund.values())]
    return AccountRows(
        count,
        age,
        men,
        file.column("duration", 0.0),
        file.terms(basis),
        account,
        guaranteed,
        on_death,
        base,
        regular,
        paying,
        as_array(shares),
    )


def _guarantees(
    file: InForce, annuity: VariableAnnuitySettings | None, premium: Array, count: Array
) -> tuple[Array, Array, Array]:
    """At the term, on death, and the ratchet's base."""
    if annuity and set(annuity.guarantees) == {"gmdb"} and file.has("death_guaranteed"):
        premium = file.column("death_guaranteed")
    elif annuity and file.has("account") and not (annuity.guaranteed or file.has("guaranteed") or file.has("premium")):
        cause = "Nothing gives the guarantees' level, so each is taken as today's account."
        file.warn("guaranteed", cause, "Add a column guaranteed or premium to the policy file.")
    guaranteed = file.column("guaranteed", premium, per_key=count)
    return guaranteed, file.column("death_guaranteed", guaranteed), file.column("ratchet_base", guaranteed)
