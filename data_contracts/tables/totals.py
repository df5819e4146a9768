"""A total row is one whose amounts are the sums. Its label only says where to look."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.models.numerics import Array, Indices, Mask

_AVERAGE = re.compile(r"(?i)average|avg|mean|moyenne")
_MOST_NAMED, _MOST_ROUNDS = 1000, 100


def total_rows(reading: Reading, records: Records, amounts: Mapping[str, Array], keys: list[Array]) -> Mask:
    """The rows to leave out. `keys` are NaN where a row has no valid age or sex."""
    sums = _Sums(np.column_stack([*amounts.values()]))
    invalid = np.isnan(keys)
    valid, blank = np.asarray(~invalid.any(axis=0)), np.asarray(invalid.all(axis=0))
    labelled = np.full(len(valid), False)
    labelled[list(records.labels)] = True
    suspect = labelled | ~valid
    totals = np.full(len(valid), False)
    if suspect.any():
        # A label that also stands on rows of data is a product's name.
        fewest = np.where(blank | (labelled & (~valid | (keys[0] == np.roll(keys[0], 1)))), 1, np.where(labelled, 2, 3))
        totals = _matched(records, sums, labelled, valid, fewest)
        averages = [row for row, label in records.labels.items() if _AVERAGE.search(label)][:_MOST_NAMED]
        totals[averages] |= ~valid[averages] | sums.are_means(np.array(averages, np.intp), ~suspect)
        names = {records.labels[row] for row in np.flatnonzero(labelled & valid & ~totals).tolist()}
        totals[[row for row, label in records.labels.items() if label in names and not blank[row]]] = False
        reading.leave_out(_places(records, totals), "Its amounts are the sums or the means of other rows.")
        totals |= _unmatched(reading, records, labelled & ~totals, valid, names)
    return totals | _unlabelled(reading, records, sums, totals, valid & ~labelled)


def _matched(records: Records, sums: "_Sums", labelled: Mask, valid: Mask, fewest: Indices) -> Mask:
    """First as if every label meant a total; then, since products are called "Total Epargne" too, row by row."""
    totals = sums.matching(labelled | ~valid, fewest)
    uses = Counter(records.labels.values())
    rare = np.array([row for row, label in records.labels.items() if uses[label] <= _MOST_NAMED], np.intp)
    for _ in range(_MOST_ROUNDS):
        aside, before = totals | ~valid, totals.sum()
        totals |= sums.matching(aside, fewest)
        totals |= sums.matching_alone(rare[~aside[rare]], aside, fewest)
        if totals.sum() == before and labelled[0] and not aside[0]:
            aside[0] = True
            totals |= sums.matching(aside, fewest) | sums.matching_alone(rare[~aside[rare]], aside, fewest)
        if totals.sum() == before:
            break
    return totals


def _ends(mask: Mask) -> Mask:
    ends = np.full(len(mask), False)
    ends[[0, -1]] = True
    return mask & ends


def _places(records: Records, rows: Mask) -> list[str]:
    return [records.places[row] for row in np.flatnonzero(rows).tolist()]


def _unmatched(reading: Reading, records: Records, labelled: Mask, valid: Mask, names: set[str]) -> Mask:
    """Rows that say total and are none: a control total that fails, or data with an odd name."""
    failing = labelled & ~valid
    failing[[row for row in np.flatnonzero(failing).tolist() if records.labels[row] in names]] = False
    reason = "It is called a total, but the rows do not add up to it: check that none is missing."
    reading.leave_out(_places(records, failing), reason, "warning")
    if len(rows := np.flatnonzero(labelled & valid)):
        label = records.labels[int(rows[0])]
        cause = f"It is labelled {label!r}, but its amounts are not the sums of other rows, so it is read as data."
        (reading.warn if len(rows) == 1 else reading.report)(
            records.places[int(rows[0])], cause, "If it is not, remove it."
        )
    return failing


def _unlabelled(reading: Reading, records: Records, sums: "_Sums", totals: Mask, plain: Mask) -> Mask:
    """A first or last row may be the sum by chance, as in 10, 20, 30; less so the more digits agree."""
    found, setting, others = np.full(len(totals), False), reading.source.total_row, int((~totals).sum()) - 1
    for row in np.flatnonzero(_ends(plain)).tolist() if others >= 2 and setting is not False else ():
        if sums.is_grand_total(row, ~totals):
            remedy = f"To settle it, set {reading.key('total_row')} to true or false."
            digits = sum(len(f"{amount:.2f}".replace(".", "").strip("0")) for amount in set(sums.amounts[row]))
            if setting or others >= 5 or (others >= 3 and digits >= 3):
                found[row], reason = True, "Its amounts are the sums of all other rows."
                reading.leave_out(
                    [records.places[row]], reason if setting else f"{reason} {remedy}", "note" if setting else "warning"
                )
            else:
                reading.warn(
                    records.places[row], "It is read as data, though its amounts are the sums of the others.", remedy
                )
    return found


class _Sums:
    def __init__(self, amounts: Array) -> None:
        self.is_given, self.amounts = ~np.isnan(amounts), np.nan_to_num(amounts)
        head = self.amounts[:1000]
        self.rounding = np.where((head == np.round(head)).all(axis=0), 1.0, 0.01)

    def _equal(self, rows: Indices, sums: Array, counts: Array) -> Mask:
        """Within what rounding each row can add up to."""
        slack = np.minimum(self.rounding * np.sqrt(counts)[:, None], 1e-3 * np.abs(sums)) + 1e-9 * np.abs(sums)
        agrees = (np.abs(self.amounts[rows] - sums) <= slack) | ~self.is_given[rows]
        return np.asarray(agrees.all(axis=1) & self.amounts[rows].any(axis=1))

    def matching(self, aside: Mask, fewest: Indices) -> Mask:
        """Of the rows set aside, those that sum the others just above or below them, a section, or all."""
        rows, found = np.flatnonzero(aside), np.full(len(aside), False)
        if not len(rows):
            return found
        counted = np.column_stack([self.amounts, np.ones(len(aside))]) * ~aside[:, None]
        runs = np.add.reduceat(np.vstack([np.zeros_like(counted[0]), counted]), np.r_[0, rows + 1])
        above, below, so_far = runs[:-1], runs[1:], np.cumsum(runs[:-1], axis=0)
        sections = np.zeros_like(above)
        closing = np.flatnonzero(above[:, -1] == 0)
        sections[closing] = np.diff(so_far[closing], axis=0, prepend=0)
        for sums in (above, below, so_far, sections, np.broadcast_to(runs.sum(axis=0), above.shape)):
            found[rows] |= (sums[:, -1] >= fewest[rows]) & self._equal(rows, sums[:, :-1], sums[:, -1])
        return found

    def matching_alone(self, rows: Indices, aside: Mask, fewest: Indices) -> Mask:
        """The same for each of these rows, while the others among them count as data."""
        found = np.full(len(aside), False)
        if not len(rows):
            return found
        counted = np.column_stack([self.amounts, np.ones(len(aside))]) * ~aside[:, None]
        before = np.vstack([np.zeros_like(counted[0]), np.cumsum(counted, axis=0)])
        bounds = np.r_[-1, np.flatnonzero(aside), len(aside)]
        following = np.searchsorted(bounds, rows)
        above, below = before[rows] - before[bounds[following - 1] + 1], before[bounds[following]] - before[rows + 1]
        for sums in (above, below, before[rows], before[-1] - counted[rows]):
            found[rows] |= (sums[:, -1] >= fewest[rows]) & self._equal(rows, sums[:, :-1], sums[:, -1])
        return found

    def is_grand_total(self, row: int, counted: Mask) -> bool:
        sums = self.amounts.sum(axis=0, where=counted[:, None]) - self.amounts[row]
        return bool(self._equal(np.array([row]), sums[None], np.array([counted.sum() - 1.0]))[0])

    def are_means(self, rows: Indices, counted: Mask) -> Mask:
        means = self.amounts.sum(axis=0, where=counted[:, None]) / max(counted.sum(), 1)
        return self._equal(rows, np.tile(means, (len(rows), 1)), np.ones(len(rows)))
