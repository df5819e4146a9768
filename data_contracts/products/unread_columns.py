"""Columns that no product reads, though they would change the value."""

from scenarium.data_contracts.tables.schemas import Unmodelled

FREQUENCY = Unmodelled(
    r"freq|periodicit|fractionnement|payments? (per year|mode)",
    "Every payment is taken as yearly: give the amount, or the rate, of a whole year.",
    r"1|1y|12m|a|y|annual(ly)?|year(ly)?|annuel(le)?|single|unique",
)
TERM = Unmodelled(
    r"^(remaining |residual |policy )?(terme?|maturit[ye]|echeance)\b|(end|expiry) date|duree (restante|residuelle)"
    r"|years to maturity|date d echeance",
    "Every row runs to the product's term. Value rows of another term as a product of their own.",
)
FUND = Unmodelled(
    r"^(funds?|fonds?|supports?|assets?|isin)( (name|code|id|type))?$",
    "It does not choose a row's assets. Give each asset in fund a column of its name, with the row's share.",
)
ACCRUED_INTEREST = Unmodelled(
    r"accrued|\bcourus?\b", "market_value and book_value must include accrued interest: add it if they do not.", "0"
)
COUPON_TYPE = Unmodelled(
    r"(coupon|rate|interest) (type|kind)|type (de |of )?(coupon|taux)|float|\bfrn\b|callable",
    "Every bond is valued with a fixed coupon to its maturity. Floating, indexed and callable bonds are not modelled.",
    r"fix(ed?)?( rate)?|taux fixe|zero( coupon)?|no?|non|false|0",
)
