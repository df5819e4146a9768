"""The keys of unit-linked savings and variable annuities."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.driver_names import FOREIGN_NAMES
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.data_contracts.products.settings import (
    TRUE_FOR_DEFAULTS,
    Age,
    Amount,
    Fee,
    Mix,
    PerYear,
    ProductSettings,
    RatesByDuration,
    Share,
    Years,
)
from scenarium.models.errors import ModelError


class MoneynessLapse(Section):
    slope: float = Field(3.539, gt=0, le=100)
    """The rate is multiplied by `slope x (account / guarantee - pivot)`, between `floor` and `cap`."""
    pivot: float = Field(0.681, ge=-10, le=10)
    """See `slope`."""
    floor: float = Field(0.375, ge=0, le=1)
    """See `slope`."""
    cap: float = Field(2.5, ge=1, le=100)
    """See `slope`."""


class AccountLapse(RatesByDuration):
    dynamic: Annotated[MoneynessLapse | None, TRUE_FOR_DEFAULTS] = None


class AccountGrouping(Section):
    moneyness: Annotated[Rate, Field(gt=0)] | None = None
    """The width of a band of the guarantee over the account, near the money. Default: 0.02 to 0.075."""
    share: Annotated[Rate, Field(gt=0)] | None = None
    """Of each asset in the fund. Default: 0.05 to 0.34."""
    age: float | None = Field(None, gt=0)
    """In years. Default: 10, or wider if that leaves too many model points."""
    term: float | None = Field(None, gt=0)
    """Likewise. Default: 5, or wider."""
    duration: float | None = Field(None, gt=0)
    """Likewise. Default: no bands."""


class UnitLinkedSettings(ProductSettings):
    policies: TableSource | None = None
    """An in-force file. A column that it lacks takes the key of the same name."""
    premium: Annotated[Amount, Field(gt=0)] | None = None
    """A single premium, paid on the valuation date. Needed without `policies` or `regular_premium`."""
    term: Years | None = None
    """In years. Needed unless `policies` gives it."""
    age: Age | None = None
    """Needed with `mortality`, unless `policies` gives it."""
    regular_premium: Amount = 0.0
    """A year for each policy in force, at the start of each year from the valuation date on."""
    premium_years: int | None = Field(None, ge=0, le=150)
    """How many of those are still to be paid. Default: until the term."""
    entry_fee: Fee = 0.0
    """Taken from each premium."""
    management_fee: Fee = 0.0
    """A year, on the account."""
    surrender_charge: Fee = 0.0
    """On the account of those who lapse."""
    fund: Mix
    """Shares of the run's assets, of `cash`, or of foreign ones such as `"USD.equity"`."""
    fund_fees: Annotated[dict[str, Fee], FOREIGN_NAMES] = Field(default_factory=dict)
    """A year, on each of them."""
    lapse: AccountLapse | None = None
    """With `dynamic = true`, or a table, lapses follow the account over the guarantee."""
    steps_per_year: PerYear | None = None
    """Default: every date that the run stores."""
    grouping: Annotated[AccountGrouping | None, TRUE_FOR_DEFAULTS] = None
    """`true`, or a table. Default: only files of more than 5,000 rows are grouped; `false` forbids it."""

    @property
    def needs_age(self) -> bool:
        return bool(self.mortality or (self.lapse and self.lapse.file))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in sorted(set(self.fund_fees) - set(self.fund)):
            raise ModelError(f"The fund does not hold {name}.", "Remove its fee, or correct its name.", "fund_fees")
        if self.policies:
            return self
        needed = {"premium": not self.regular_premium or self.premium_years == 0, "term": True, "age": self.needs_age}
        for key in (key for key, is_needed in needed.items() if is_needed and getattr(self, key) is None):
            raise ModelError("This key is missing.", "Add it.", key)
        if self.grouping:
            raise ModelError("There are no rows to group.", "Add policies, or remove this key.", "grouping")
        return self


class Ratchet(Section):
    step: Annotated[Rate, Field(ge=0, le=10)] = 0.0
    """The guarantee rises in steps of this share of its level at the start: `guaranteed`, which defaults to the
    premium. 0.1 is 10 %, and 0 locks in the account itself."""
    cap: Annotated[Rate, Field(ge=1)] | None = None
    """The most that it locks in, as a multiple of that same level: 1.5 is 150 %."""
    per_year: PerYear = 1
    """Dates a year on which it can rise."""


class GuaranteeBase(Section):
    roll_up: Fee = 0.0
    """The guarantee's yearly growth. With a `ratchet` too, the greater of the two holds."""
    ratchet: Annotated[Ratchet | None, TRUE_FOR_DEFAULTS] = None


class Withdrawal(Section):
    rate: Share
    """A year, of the guarantee at the first withdrawal."""
    years: Annotated[float, Field(gt=0, le=150)] | None = None
    """A fraction makes the last payment a part. Default: for life, up to the term."""
    deferral: int = Field(0, ge=0, le=150)
    """Years before they begin."""
    per_year: PerYear = 1
    """Payments a year, in arrears."""


class Exercise(Section):
    waiting_years: int = Field(ge=0, le=150)
    """From the valuation date to the first yearly date on which the annuity can be taken."""
    threshold: Annotated[Rate, Field(ge=1, le=100)] = 1.0
    """It is taken when it is worth more than this multiple of the account."""
    rate: Share = 1.0
    """The share of those in force who then take it, on each such date."""


class VariableAnnuitySettings(UnitLinkedSettings, GuaranteeBase):
    guarantees: tuple[Literal["gmab", "gmdb", "gmib", "gmwb"], ...] = Field(min_length=1)
    """Any of `gmab`, `gmdb`, `gmib` and `gmwb`."""
    guaranteed: Annotated[Amount, Field(gt=0)] | None = None
    """The guarantee at the start. Default: the premium."""
    guarantee_fee: Fee = 0.0
    """A year, on the account."""
    death_benefit: GuaranteeBase | None = None
    """The GMDB's own `roll_up` and `ratchet`, where they differ."""
    withdrawal: Withdrawal | None = None
    annuity_ratio: Annotated[Rate, Field(gt=0, le=10)] | None = None
    """GMIB: the annuity's market value for each unit of guarantee."""
    annuity_rate: Share | None = None
    """Or its yearly payment for each unit, valued on the simulated curve at the term."""
    annuity_years: Years = 30
    """How long that annuity is paid to survivors."""
    exercise: Exercise | None = None
    """Lets the GMIB be taken before the term."""
    var_level: Annotated[Rate, Field(gt=0, lt=1)] = 0.995
    """Of the hedge cost's VaR and TVaR."""

    @model_validator(mode="after")
    def _guarantees_are_described(self) -> Self:
        if ("gmwb" in self.guarantees) != bool(self.withdrawal):
            raise ModelError("gmwb and this key go together.", "Give both, or neither.", "withdrawal")
        if ("gmib" in self.guarantees) != (self.annuity_ratio is not None) + (self.annuity_rate is not None):
            raise ModelError(
                "gmib goes with one of annuity_ratio and annuity_rate.", "Give both, or neither.", "guarantees"
            )
        if self.exercise and "gmib" not in self.guarantees:
            raise ModelError("Only a gmib can be exercised.", "Add it to guarantees, or remove this key.", "exercise")
        if self.exercise and self.term and not self.policies and self.exercise.waiting_years > self.term:
            raise ModelError("The wait outlasts the term.", "Shorten it.", "exercise.waiting_years")
        return self
