"""What in-force files share: columns that default to the product's keys, and each row's deaths and lapses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.tables.reader import NOT_FOUND
from scenarium.data_contracts.tables.schemas import Schema
from scenarium.data_contracts.tables.table import Table
from scenarium.models.liabilities.decrements import AGES, FEMALE, MALE
from scenarium.models.numerics import Array, Indices, Mask
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis, refuse_rows


@dataclass(frozen=True, eq=False)
class InForce:
    """A product without a file is one row, with no column."""

    tables: Assumptions
    table: Table | None

    @classmethod
    def read(cls, tables: Assumptions, in_turn: Sequence[Schema]) -> "InForce":
        if "policies" not in tables.inputs.settings.tables:
            return cls(tables, None)
        refusals = []
        for schema in in_turn:
            try:
                return cls(tables, tables.inputs.table("policies", schema))
            except InputError as error:
                if not all(finding.cause.startswith(NOT_FOUND) for finding in error.findings):
                    raise
                refusals.append(error)
        raise refusals[0]

    def has(self, name: str) -> bool:
        return self.table is not None and name in self.table.frame

    def warn(self, key: str, cause: str, remedy: str) -> None:
        self.tables.inputs.findings.append(Finding(self.tables.inputs.file, key, cause, remedy, "warning"))

    def refuse(self, faulty: Mask, cause: str, remedy: str) -> None:
        """The keys of a single policy have checks of their own."""
        if self.table:
            refuse_rows(self.table, faulty, cause, remedy)

    def column(self, name: str, default: Array | float | None = None, per_key: Array | float = 1.0) -> Array:
        """Or else the key of that name times `per_key`, or else the default."""
        settings, rows = self.tables.inputs.settings, len(self.table.frame) if self.table else 1
        key: Any = getattr(settings, name, None)
        if self.table and self.has(name):
            values = self.table.column(name)
            stated = key is not None and name in settings.model_fields_set
            if stated and len(others := np.flatnonzero(~np.isclose(values, np.multiply(key, per_key), 1e-9, 0))):
                cause = (
                    f"{name} is {key:g} here, but differs in {len(others):,} of the {rows:,} rows of "
                    f"{self.table.file}, as in {self.table.places[others[0]]}. The file's column holds."
                )
                self.warn(name, cause, "Remove the key, or the column.")
            return values
        if key is not None:
            return np.full(rows, float(key)) * per_key
        if default is None:
            cause = f"Neither the policy file nor the product gives {name}."
            raise InputError.at(self.tables.inputs.file, name, cause, "Add the column, or the key.")
        return np.ones(rows) * default

    def counts(self, *amounts: str) -> Array:
        count = self.column("count", 1.0)
        replaced = {"premium"} if self.has("account") else set()
        keys = ("expense_per_policy", "regular_premium", *amounts)
        self.warn_if_uncounted(*(key for key in keys if not self.has(key) and key not in replaced))
        for name in amounts:
            if self.table and self.has(name):
                cause = f"The row has no policies, and yet its {name} is not 0."
                self.refuse((count == 0) & (self.table.column(name) > 0), cause, "Correct count.")
        return count

    def warn_if_uncounted(self, *keys: str) -> None:
        """These keys are amounts for one policy."""
        used = [key for key in keys if getattr(self.tables.inputs.settings, key, None)]
        if self.table and used and not self.has("count"):
            cause = f"{self.table.file} has no count, so each row is taken as one policy for {', '.join(used)}."
            self.warn(used[0], cause, "Add a column count. If that is so, set policies.constants = { count = 1 }.")

    def warn_of_large_premiums(self, yearly: Array, reserves: Array) -> None:
        """Both are of whole rows. A row's premium given for that of one policy is multiplied by its count again."""
        if self.has("count") and yearly.sum() > reserves.sum() > 0:
            cause = f"A year's premiums, {yearly.sum():,.0f}, exceed the reserves of {reserves.sum():,.0f}."
            self.warn("regular_premium", cause, "Check that it is for one policy: it is multiplied by count.")

    def terms(self, basis: Basis) -> Array:
        term = self.column("term")
        if self.has("term"):
            self.refuse(term <= 0, "The term is 0, so the policy is no longer in force.", "Remove the row.")
            cause = f"The term is beyond the scenarios, which run for {basis.horizon:g} years."
            remedy = f"Run with simulation.years = {np.ceil(term.max()):g}. A term is in years from the valuation date."
            self.refuse(term > basis.horizon, cause, remedy)
        return term

    def lives(self, needs_age: bool) -> tuple[Array, Array]:
        """Ages, and shares of men."""
        mortality, age = self.tables.mortality, self.column("age", None if needs_age else 0.0)
        men = 1 - self.column("sex") if self.has("sex") else np.full(len(age), mortality.male_share)
        for sex, share in ((MALE, men), (FEMALE, 1 - men)):
            rows, uncovered = mortality.look_up(age, np.full(len(age), sex))
            cause = "The mortality table does not cover this life, at its age and every later one."
            self.refuse(uncovered & (share > 0), cause, "Complete the table, or correct the row.")
            closed = mortality.rates[sex, np.where(uncovered, 0, rows), np.maximum(age.astype(np.intp) - 1, 0)] >= 1
            cause = "By the mortality table, nobody lives to this age."
            self.refuse(
                closed & (share == 1 if self.has("sex") else share > 0), cause, "Extend it, or correct the age."
            )
        return age, men


def fund_shares(table: Table, fund: Mapping[str, float], invested: Mask) -> Array:
    """By (row, asset): the file's, if it has a column for any asset, and else the product's."""
    names = [schemas.share_column(position) for position in range(len(fund))]
    if not any(name in table.frame for name in names):
        return np.tile(list(fund.values()), (len(table.frame), 1))
    shares = np.column_stack([table.column(name, 0.0) for name in names])
    cause = f"The shares of {', '.join(fund)} do not add up to 1."
    remedy = "Shares are read only for the assets in the product's fund. Add any other with 0, and give each a column."
    refuse_rows(table, (np.abs(shares.sum(axis=1) - 1) > 0.002) & invested, cause, remedy)
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)


def kinds_of(age: Array, other: Array | Indices) -> tuple[Indices, Indices]:
    """One row of each kind, and each row's kind. A rate holds for a whole year of age."""
    return np.unique(other * AGES + age.astype(np.intp), return_index=True, return_inverse=True)[1:]


def deaths_by_kind(tables: Assumptions, age: Array, men: Array, years: int, basis: Basis) -> tuple[Array, Indices]:
    """Yearly rates by (kind of life, year to come), and each row's kind."""
    first, kinds = kinds_of(age, np.unique(men, return_inverse=True)[1])
    return np.array([tables.deaths(age[row], years, basis, men[row]) for row in first]).reshape(-1, years), kinds


def lapses_by_kind(tables: Assumptions, age: Array, duration: Array, years: int, basis: Basis) -> tuple[Array, Indices]:
    first, kinds = kinds_of(age, np.floor(duration))
    return np.ascontiguousarray(tables.lapse_rates(age[first], duration[first], years, basis).T), kinds
