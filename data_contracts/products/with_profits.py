"""The keys of with-profits savings."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.data_contracts.products.holdings import HOLDINGS, HoldingsFiles, HoldingsSource, ImpairmentSettings
from scenarium.data_contracts.products.settings import (
    TRUE_FOR_DEFAULTS,
    Age,
    Amount,
    Fee,
    ProductSettings,
    RatesByDuration,
    Share,
    Years,
    Yield,
    whole,
)
from scenarium.models.errors import ModelError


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
    dynamic: Annotated[RateGapLapse | None, TRUE_FOR_DEFAULTS] = None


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
    assets: Annotated[Amount, Field(gt=0)] | None = None
    """Their market value on the base curve."""
    holdings: HoldingsFiles = ()
    """Or an [asset file](../methods/with-profits.md#the-asset-file), or a list of them. It replaces `assets`,
    `unrealised_gains` and `bond_coupon`."""
    allocation: Annotated[dict[Literal["bonds", "equity", "property", "cash"], Share], AfterValidator(whole)] = Field(
        default_factory=dict
    )
    """Of `bonds`, `equity`, `property` and `cash`, restored every year. Needed with `assets`; with `holdings`, the
    default is their mix."""
    impairment: Annotated[ImpairmentSettings | None, TRUE_FOR_DEFAULTS] = ImpairmentSettings()
    asset_names: dict[Literal["equity", "property"], str] = Field(default_factory=dict)
    """The run's names for `equity` and `property`, where they differ. They may be foreign: `"USD.equity"`."""
    unrealised_gains: dict[Literal["equity", "property"], Annotated[Rate, Field(ge=-5, le=1)]] = Field(
        default_factory=dict
    )
    """As shares of their market value."""
    bond_maturity: int = Field(10, ge=1, le=50)
    """Of the bonds that are bought. With `assets`, equal nominals mature in each year up to it."""
    bond_coupon: Yield | None = None
    """Of those, which stand at par in the books. Default: today's par rates."""
    reserves: Amount | None = None
    """Of a single model point, with `age` and `guaranteed_rate`."""
    age: Age | None = None
    """See `reserves`."""
    count: Amount | None = None
    """The number of policies in that model point. `expense_per_policy` and `regular_premium` need it."""
    regular_premium: Amount = 0.0
    """A year for each policy, at the start of each year while it is in force, from the valuation date on."""
    premium_years: Annotated[int, Field(ge=0, le=150)] | None = None
    """How many of those are still to be paid. Default: until the term."""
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
    lapse: SavingsLapse | None = None
    """With `dynamic = true`, or a table, lapses follow last year's credited rate less the expected one."""
    last_rate_gap: Yield = 0.0
    """That gap, for the year before the valuation."""
    target: Target = Target()

    @property
    def holdings_files(self) -> dict[str, HoldingsSource]:
        """By role. Those of a list count from 1."""
        if len(self.holdings) == 1:
            return {HOLDINGS: self.holdings[0]}
        return {f"{HOLDINGS}.{number}": source for number, source in enumerate(self.holdings, 1)}

    @property
    def tables(self) -> dict[str, TableSource]:
        return super().tables | self.holdings_files

    @model_validator(mode="after")
    def _has_one_opening(self) -> Self:
        given = self.model_fields_set
        if self.holdings:
            for key in sorted(given & {"assets", "unrealised_gains", "bond_coupon"}):
                raise ModelError("The asset file under holdings replaces this key.", "Remove one of the two.", key)
        elif self.assets is None:
            raise ModelError("This key is missing.", "Add it, or an asset file under holdings.", "assets")
        elif not self.allocation:
            raise ModelError("This key is missing.", "Add it.", "allocation")
        elif self.impairment and "impairment" in given:
            raise ModelError(
                "Only the rows of an asset file are impaired.", "Remove it, or give holdings.", "impairment"
            )
        return self

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.policies and self.count is not None:
            raise ModelError("This is for a single model point.", "Give the policy file a column count.", "count")
        if self.reserves is not None and self.count is None and (self.expense_per_policy or self.regular_premium):
            raise ModelError("Amounts for each policy need the number of policies.", "Add this key.", "count")
        if (self.reserves is None) == (self.policies is None):
            raise ModelError("This needs exactly one of reserves and policies.", "Give one.")
        if self.policies is None and self.age is None and (self.mortality or (self.lapse and self.lapse.file)):
            raise ModelError("This key is missing.", "Add it.", "age")
        return self
