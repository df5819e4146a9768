"""The holdings of a with-profits fund that follow an index: their trades, and their impairment one by one."""

from typing import NamedTuple

from scenarium.models.liabilities import french_rules as rules
from scenarium.models.numerics import Array, Indices, kernel


class Lines(NamedTuple):
    """By line, one class after another."""

    market: Array
    book: Array  # net of the provision
    provision: Array
    year_ends_low: Array  # for how many in a row it has been below the threshold of impairment
    asset: Indices  # that it follows
    starts: Indices  # of each class, and the end of the last


class Impairment(NamedTuple):
    threshold: float = 1.0  # which nothing reaches
    year_ends: int = 1


@kernel
def trade_lines(lines: Lines, targets: Array) -> float:
    """Bring each class to its target, by a slice of each of its lines. Return the gain."""
    realised = 0.0
    for group, target in enumerate(targets):
        first, last = lines.starts[group], lines.starts[group + 1]
        total = lines.market[first:last].sum()
        for line in range(first, last):
            market = lines.market[line]
            wanted = target * (market / total if total else 1 / (last - first))
            lines.book[line], gain = rules.traded(market, lines.book[line], wanted)
            if wanted < market:
                lines.provision[line] *= wanted / market
            lines.market[line], realised = wanted, realised + gain
    return realised


@kernel
def impair(lines: Lines, rule: Impairment) -> float:
    """At a year's end. Return the charge, less what is written back."""
    charge = 0.0
    for line in range(len(lines.market) if rule.threshold < 1 else 0):
        market, before = lines.market[line], lines.provision[line]
        cost = lines.book[line] + before
        is_low = rules.is_presumed_impaired(market, cost, rule.threshold)
        lines.year_ends_low[line] = lines.year_ends_low[line] + 1 if is_low else 0
        provision = rules.impairment(market, cost, before, lines.year_ends_low[line] >= rule.year_ends)
        lines.book[line], lines.provision[line], charge = cost - provision, provision, charge + provision - before
    return charge
