"""The keys of a product's file."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.model_points import Bands

Share = Annotated[Rate, Field(ge=0, le=1)]
Fee = Annotated[Rate, Field(ge=0, le=0.2)]
Yield = Annotated[Rate, Field(ge=-0.1, le=0.2)]
Amount = Annotated[float, Field(ge=0, le=1e15)]
Age = Annotated[float, Field(ge=0, le=120)]
Years = Annotated[int, Field(ge=1, le=150)]
PerYear = Annotated[int, Field(ge=1, le=366)]


def _whole(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 1e-9:
        raise ModelError(f"The shares add up to {sum(shares.values()):g}.", "Make them add up to 1.")
    return shares


Mix = Annotated[dict[str, Share], AfterValidator(_whole)]
_TRUE_FOR_DEFAULTS = BeforeValidator(lambda value: {} if value is True else None if value is False else value)


class _MayHaveFile(TableSource):
    file: str = ""

    def _one_of(self, *keys: str) -> Self:
        if sum(bool(getattr(self, key)) or getattr(self, key) == 0.0 for key in keys) != 1:
            raise ModelError(f"This needs exactly one of {', '.join(keys)}.", "Give one.")
        return self


class MortalitySettings(_MayHaveFile):
    law: Literal["gompertz", "makeham"] | None = None
    """In place of a `file`: the yearly rate is `constant + level x exp(growth x (age reached - age))`."""
    level: Share = 0.0
    """Of the law."""
    age: Age = 0.0
    """Of the law."""
    growth: float = Field(0.0, ge=0, le=1)
    """Of the law."""
    constant: Share = 0.0
    """Of the law."""
    male_share: Share = 0.5
    """Mixes the sexes' rates, for lives whose sex is not given."""
    factor: Annotated[Rate, Field(ge=0, le=10)] = 1.0
    """Multiplies every rate: 0.8 is a reduction of a fifth."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        for key in sorted({"level", "age", "growth"} - self.model_fields_set if self.law else ()):
            raise ModelError("This key is missing.", "Add it.", key)
        return self._one_of("file", "law")


class RatesByDuration(_MayHaveFile):
    rate: Share | None = None
    """One yearly rate. A `file` gives them by `age`, `duration` or both."""
    rates: tuple[Share, ...] = ()
    """One for each year of the policy; the last continues."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        return self._one_of("file", "rate", "rates")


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
    dynamic: Annotated[MoneynessLapse | None, _TRUE_FOR_DEFAULTS] = None


class RateGapLapse(Section):
    """The defaults are the midpoint of the French supervisor's 2013 guidance as commonly quoted. They are not law."""

    thresholds: tuple[Yield, Yield, Yield, Yield] = (-0.05, -0.01, 0.01, 0.03)
    """Of the credited rate less the expected one: `most` below the first, none between the middle two, `least` above
    the last."""
    most: Share = 0.30
    """Added to the lapse rate."""
    least: Annotated[Rate, Field(ge=-1, le=0)] = -0.05
    """Likewise."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        alpha, beta, gamma, delta = self.thresholds
        if not alpha < beta <= gamma < delta:
            raise ModelError("The thresholds do not increase.", "Sort them.", "thresholds")
        return self


class SavingsLapse(RatesByDuration):
    dynamic: Annotated[RateGapLapse | None, _TRUE_FOR_DEFAULTS] = None


class ProductSettings(Section):
    kind: str
    """`unit_linked`, `variable_annuity`, `death_floor`, `indexed_pension` or `with_profits`."""
    mortality: MortalitySettings | None = None
    """Absent: nobody dies."""
    own_assets: dict[str, Annotated[float, Field(ge=-1e15, le=1e15)]] = Field(default_factory=dict)
    """For the capital study: amounts that the insurer holds besides, as `{ cash = 10, equity = 2 }`."""
    sensitivities: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """For the sensitivity study: named cases, each a table of keys and values."""

    @property
    def tables(self) -> dict[str, TableSource]:
        return {name: value for name, value in self if isinstance(value, TableSource) and value.file}


class UnitLinkedSettings(ProductSettings):
    premium: Annotated[Amount, Field(gt=0)]
    """A single premium, paid on the valuation date."""
    term: Years
    """In years."""
    age: Age | None = None
    """Needed with `mortality`."""
    entry_fee: Fee = 0.0
    """Taken from the premium."""
    management_fee: Fee = 0.0
    """A year, on the account."""
    surrender_charge: Fee = 0.0
    """On the account of those who lapse."""
    fund: Mix
    """Shares of the run's assets, or of `cash`."""
    fund_fees: dict[str, Fee] = Field(default_factory=dict)
    """A year, on each of them."""
    lapse: AccountLapse | None = None
    """With `dynamic = true`, or a table, lapses follow the account over the guarantee."""
    steps_per_year: PerYear | None = None
    """Default: every date that the run stores."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in sorted(set(self.fund_fees) - set(self.fund)):
            raise ModelError(f"The fund does not hold {name}.", "Remove its fee, or correct its name.", "fund_fees")
        if self.age is None and (self.mortality or (self.lapse and self.lapse.file)):
            raise ModelError("This key is missing.", "Add it.", "age")
        return self


class Ratchet(Section):
    step: Annotated[Rate, Field(ge=0, le=10)] = 0.0
    """The guarantee rises in steps of this share of the premium. 0 locks in the account itself."""
    cap: Annotated[Rate, Field(ge=1)] | None = None
    """As a multiple of the premium."""
    per_year: PerYear = 1
    """Dates a year on which it can rise."""


class GuaranteeBase(Section):
    roll_up: Fee = 0.0
    """The guarantee's yearly growth. With a `ratchet` too, the greater of the two holds."""
    ratchet: Annotated[Ratchet | None, _TRUE_FOR_DEFAULTS] = None


class Withdrawal(Section):
    rate: Share
    """A year, of the guarantee at the first withdrawal."""
    years: Annotated[float, Field(gt=0, le=150)] | None = None
    """A fraction makes the last payment a part. Default: for life, up to the term."""
    deferral: int = Field(0, ge=0, le=150)
    """Years before they begin."""
    per_year: PerYear = 1
    """Payments a year, in arrears."""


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
        return self


class Grouping(Section):
    age: float = Field(Bands.age, gt=0)
    """The width of a band, in years."""
    duration: float = Field(Bands.duration, gt=0)
    """Likewise."""
    moneyness: Annotated[Rate, Field(gt=0)] = Bands.moneyness
    """Of the log of premiums over funds."""
    share: Annotated[Rate, Field(gt=0)] = Bands.share
    """Of units in the funds, and of each asset in the units."""


class RollForward(Section):
    years: Annotated[float, Field(gt=0, le=5)]
    """From the file's date to the valuation date."""
    returns: dict[str, Annotated[Rate, Field(gt=-1, le=10)]]
    """Each asset's total return over that time."""


class DeathFloorSettings(ProductSettings):
    policies: TableSource
    """Policies or model points."""
    term: Years = 40
    """The horizon, in years."""
    fund: Mix
    """The units' assets, and their shares in rows that give none."""
    unit_fee: Fee = 0.0
    """A year, on the units."""
    euro_rate: Yield = 0.0
    """Credited to the euro fund each year, net of fees."""
    lapse: RatesByDuration | None = None
    top_up: RatesByDuration | None = None
    """Yearly new premiums, as a share of the funds."""
    premium_rate: Fee = 0.0
    """The reinsurance premium a year, on the funds."""
    risk_premium: Annotated[Rate, Field(ge=0, le=10)] = 0.0
    """Or as a multiple of the sum at risk times the rate of death."""
    claim_cap: Amount | None = None
    """For one policy."""
    last_age: Age | None = None
    """The age at which cover ends."""
    roll_forward: RollForward | None = None
    grouping: Annotated[Grouping | None, _TRUE_FOR_DEFAULTS] = None
    """`true`, or a table. Default: only files of more than 20,000 rows are grouped; `false` forbids it."""
    steps_per_year: PerYear | None = None
    """Default: quarters if the run stores them, or else its own dates."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.mortality is None:
            raise ModelError("A death floor needs deaths.", "Add a table or a law.", "mortality")
        if self.roll_forward and set(self.roll_forward.returns) != set(self.fund):
            raise ModelError("These are not the fund's assets.", "Give each one's return.", "roll_forward.returns")
        return self


class PensionSettings(ProductSettings):
    indexation: Share = 1.0
    """The share of each payment that follows the price index."""
    payments: tuple[Amount, ...] = Field((), max_length=150)
    """Expected at the end of years 1, 2, ..., in today's money."""
    pension: Amount | None = None
    """Or the yearly amount, paid to a survivor of this `age` for this `term`."""
    age: Age | None = None
    """See `pension`."""
    term: Years | None = None
    """See `pension`."""
    deferral: int = Field(0, ge=0, le=150)
    """Years before that pension begins."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        described = [self.pension is not None, self.term is not None, self.age is not None or not self.mortality]
        if (self.mortality or any(described[:2])) if self.payments else not all(described):
            raise ModelError(
                "The payments are not settled.", "Give payments alone; or pension, term, and age with mortality."
            )
        return self


class Target(Section):
    maturity: int = Field(10, ge=1, le=50)
    """Savers expect `share` of the zero rate of this maturity, plus `spread`. The insurer aims to credit that."""
    share: Annotated[Rate, Field(ge=0, le=2)] = 0.85
    """See `maturity`."""
    spread: Yield = 0.0
    """See `maturity`."""


class WithProfitsSettings(ProductSettings):
    term: Years
    """The horizon, at which everything is paid out."""
    assets: Annotated[Amount, Field(gt=0)]
    """Their market value on the base curve."""
    allocation: Annotated[dict[Literal["bonds", "equity", "property", "cash"], Share], AfterValidator(_whole)]
    """Of `bonds`, `equity`, `property` and `cash`, restored every year."""
    asset_names: dict[Literal["equity", "property"], str] = Field(default_factory=dict)
    """The run's names for `equity` and `property`, where they differ."""
    unrealised_gains: dict[Literal["equity", "property"], Annotated[Rate, Field(ge=-5, le=1)]] = Field(
        default_factory=dict
    )
    """As shares of their market value."""
    bond_maturity: int = Field(10, ge=1, le=50)
    """Of the bonds that are bought. At the start, equal nominals mature in each year up to it."""
    bond_coupon: Yield | None = None
    """Of those, which stand at par in the books. Default: today's par rates."""
    reserves: Amount | None = None
    """Of a single model point, with `age` and `guaranteed_rate`."""
    age: Age | None = None
    """See `reserves`."""
    guaranteed_rate: Yield = 0.0
    """Before the loading."""
    policies: TableSource | None = None
    """Or a file of model points."""
    profit_share: Annotated[Rate, Field(ge=0.5, le=1)] = 0.85
    """Of the financial balance, by contract. The legal minimum holds in any case."""
    profit_reserve: tuple[Amount, ...] = Field((), max_length=8)
    """By vintage, from last year's backward."""
    capitalisation_reserve: Amount = 0.0
    """At the start."""
    loading: Fee = 0.0
    """A year, on the reserves."""
    expenses: Fee = 0.0
    """Likewise."""
    lapse: SavingsLapse | None = None
    """With `dynamic = true`, or a table, lapses follow last year's credited rate less the expected one."""
    last_rate_gap: Yield = 0.0
    """That gap, for the year before the valuation."""
    target: Target = Target()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.reserves is None) == (self.policies is None):
            raise ModelError("This needs exactly one of reserves and policies.", "Give one.")
        if self.policies is None and self.age is None and (self.mortality or (self.lapse and self.lapse.file)):
            raise ModelError("This key is missing.", "Add it.", "age")
        return self


KINDS: dict[str, type[ProductSettings]] = {
    "unit_linked": UnitLinkedSettings,
    "variable_annuity": VariableAnnuitySettings,
    "death_floor": DeathFloorSettings,
    "indexed_pension": PensionSettings,
    "with_profits": WithProfitsSettings,
}
