"""The rows of an in-force file of accounts, and which of them share a model point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from scenarium.models.liabilities.bands import in_order, joined
from scenarium.models.numerics import Array, Indices

_AMOUNTS = ("count", "account", "guaranteed", "death_guaranteed", "ratchet_base", "regular_premium")
_MOST_POINTS, _FEWEST_ROWS_A_POINT = 2000, 4
_ANNUITY_AGES = 4  # the width of a band of ages at the term, where an annuity then begins


@dataclass(frozen=True, eq=False)
class AccountRows:
    """Amounts are those of the whole row, and times are counted from the valuation date."""

    count: Array
    age: Array
    male_share: Array
    duration: Array
    term: Array
    account: Array
    guaranteed: Array
    death_guaranteed: Array
    ratchet_base: Array
    regular_premium: Array
    premium_years: Array
    shares: Array  # by (row, asset)

    def __len__(self) -> int:
        return len(self.age)

    @property
    def premiums_to_come(self) -> Array:
        return self.regular_premium * np.minimum(self.premium_years, np.ceil(self.term))

    @property
    def sizes(self) -> Array:
        """Never zero, so that any row can be drawn."""
        level = np.maximum(self.account, np.maximum(self.guaranteed, self.death_guaranteed))
        return level + self.premiums_to_come + 1e-9 * (1 + self.count)

    def at(self, rows: Indices | slice) -> "AccountRows":
        return AccountRows(*(getattr(self, each.name)[rows] for each in fields(self)))

    def scaled(self, factors: Array) -> "AccountRows":
        """So many times each row: the policies in it stay as they are."""
        return replace(self, **{name: getattr(self, name) * factors for name in _AMOUNTS})

    def shocked(self, shocks: Array) -> "AccountRows":
        """After an instant change in each asset's value."""
        change = sum(share * shock for share, shock in zip(self.shares.T, shocks, strict=True))
        return replace(self, account=self.account * (1 + change))


@dataclass(frozen=True)
class _Bands:
    """Age, term and duration hardly move a point's value, since each row keeps its own exits."""

    moneyness: float
    share: float
    age: float
    term: float
    duration: float = np.inf


_FINEST_FIRST = (
    _Bands(0.02, 0.05, 10, 5),
    _Bands(0.03, 0.1, 20, 10),
    _Bands(0.04, 0.125, 30, 15),
    _Bands(0.05, 0.2, np.inf, 20),
    _Bands(0.05, 0.25, np.inf, np.inf),
    _Bands(0.075, 0.34, np.inf, np.inf),
)


def grouped_accounts(
    rows: AccountRows, widths: Mapping[str, float], has_options: bool, has_annuity: bool
) -> tuple[AccountRows, Indices]:
    """One point after another, and the points' edges: in the finest bands that leave few enough of them."""
    most = min(_MOST_POINTS, len(rows) // _FEWEST_ROWS_A_POINT)
    for bands in dict.fromkeys(replace(each, **widths) for each in _FINEST_FIRST):
        order, edges = in_order(joined(np.zeros(len(rows), np.intp), _keys(rows, bands, has_options, has_annuity)))
        if len(edges) - 1 <= most:
            break
    return rows.at(order), edges


def _keys(rows: AccountRows, bands: _Bands, has_options: bool, has_annuity: bool) -> Iterator[Array]:
    yield from (rows.age / bands.age, rows.term / bands.term, rows.duration / bands.duration)
    yield np.sign(rows.account)  # nobody lapses an empty account
    for column in rows.shares.T[1:]:
        yield (column / bands.share - 1e-6).clip(0)
    to_come = rows.premiums_to_come
    yield np.ceil(to_come / (rows.account + to_come + 1e-9) / (2 * bands.share))
    if has_options:
        # Premiums raise the account and the guarantees alike.
        account, living, death, base = (
            np.log(level + to_come + 1e-9)
            for level in (rows.account, rows.guaranteed, rows.death_guaranteed, rows.ratchet_base)
        )
        yield np.arcsinh(2 * (living - account)).clip(-3, 3) / (2 * bands.moneyness)
        for level in (death, base):
            yield np.round((level - living).clip(-3, 3) / (3 * bands.moneyness))
    if has_annuity:
        yield from (2 * rows.male_share, (rows.age + rows.term) / _ANNUITY_AGES)
