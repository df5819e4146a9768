"""Credit's columns in a table, gathered again into the groups of a store."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from scenarium.data_contracts.findings import Finding
from scenarium.models.credit.claims import CREDIT, LIQUIDITY, PRICES, SURVIVING, TRANSITIONS, credit_group
from scenarium.models.credit.model import DEFAULT
from scenarium.models.numerics import Array, Indices, as_array, locate
from scenarium.models.scenario_set.variables import Coordinate, Group, Variable
from scenarium.tasks.exchange.left_out import left_out

SPREAD = "spread"
SPREAD_VARIABLE = Variable(("rating", "maturity"), "1/year", "zero spread over the riskless rate, annually compounded")
_ROUNDING, _SPREAD_AND_PRICE = 1e-4, "Spreads against prices"

Labels = tuple[str, ...]


def parsed(name: str) -> tuple[str, Labels] | None:
    """A column's variable and labels. Two ratings stay joined, since either may hold the underscore between them."""
    path, _, rest = name.partition("/")
    model, _, rest = rest.partition("/")
    if path != CREDIT or not model:
        return None
    if rest == LIQUIDITY:
        return name, ()
    for variable in (PRICES, SPREAD, TRANSITIONS, SURVIVING):
        if rest.startswith(f"{variable}_"):
            key, label = f"{path}/{model}/{variable}", rest[len(variable) + 1 :]
            if variable in (TRANSITIONS, SURVIVING):
                return key, (label,)
            rating, _, term = label.rpartition("_")
            try:
                years = float(term.replace(",", "."))
            except ValueError:
                return None
            return (key, (rating, repr(years).removesuffix(".0"))) if rating and 0 < years < np.inf else None
    return None


def spreads_of(risky: Array, riskless: Array, maturities: Array) -> Array:
    return as_array(risky ** (-1 / maturities) - riskless ** (-1 / maturities))


@dataclass(frozen=True, eq=False)
class CreditColumns:
    group: Group
    columns: dict[str, Indices]  # by variable of the whole set, in the shape of its own dimensions
    spreads: list[tuple[str, float, int, int]]  # each one's name, maturity, column, and its price's column

    def variables(self, values: Array) -> dict[str, Array]:
        return {key: values[:, :, columns] for key, columns in self.columns.items()}

    def disagreements(self, values: Array, riskless: Array, maturities: Array, file: str) -> Iterator[Finding]:
        for name, maturity, column, price in self.spreads:
            with np.errstate(all="ignore"):
                rate = riskless[:, :, int(locate(maturities, maturity))] ** (-1 / maturity)
                gaps = np.abs((rate + values[:, :, column]) ** -maturity - values[:, :, price])
            if not np.all(gaps <= _ROUNDING * (1 + maturity)):
                cause = f"{name} does not agree with the risky price and the riskless one."
                yield Finding(file, "", cause, "Give annually compounded spreads.", check=_SPREAD_AND_PRICE)


def credit_columns(
    columns: Mapping[tuple[str, Labels], int], riskless: Array, file: str
) -> tuple[list[CreditColumns], list[Finding]]:
    """`riskless` are the set's own maturities. A model with a column missing is left out, with a finding."""
    found, findings = [], []
    for path in dict.fromkeys(key.rpartition("/")[0] for key, _ in columns if key.startswith(f"{CREDIT}/")):
        own = {
            (key.rpartition("/")[2], labels): n for (key, labels), n in columns.items() if key.startswith(f"{path}/")
        }
        if {name for name, _ in own} == {SURVIVING}:
            ratings = Coordinate(tuple(labels[0] for _, labels in own), "1", "rating at time 0")
            shares = Variable(("rating",), "1", "share that has not defaulted", -np.inf)
            group = Group(path, {SURVIVING: shares}, {"rating": ratings})
            found.append(CreditColumns(group, {group.key(SURVIVING): np.array([*own.values()])}, []))
            continue
        bonds = [labels for name, labels in own if name == PRICES]
        states = [*dict.fromkeys(rating for rating, _ in bonds if rating != DEFAULT), DEFAULT]
        terms = sorted({term for _, term in bonds}, key=float) or ["1"]
        wanted: dict[str, list[Labels]] = {
            PRICES: list(product(states, terms)),
            TRANSITIONS: [("_".join(pair),) for pair in product(states, states)],
            LIQUIDITY: [()],
        }
        own = {(name, ("_".join(labels),) if name == TRANSITIONS else labels): n for (name, labels), n in own.items()}
        if missing := [(name, *each) for name, labels in wanted.items() for each in labels if (name, each) not in own]:
            cause = f"It lacks {'_'.join(missing[0])}, so none of its series is tested."
            findings.append(left_out(file, path, cause, "Add the prices, transitions and liquidity factor in full."))
            continue
        group = credit_group(path, states, as_array([float(term) for term in terms]))
        places = {}
        for name, labels in wanted.items():
            shape = [len(group.coordinates[dimension].labels) for dimension in group.variables[name].dimensions]
            places[group.key(name)] = np.array([own.pop((name, each)) for each in labels]).reshape(shape)
        spreads = []
        for (name, each), column in own.items():
            title, price = group.key("_".join((name, *each))), columns.get((group.key(PRICES), each))
            if name == SPREAD and price is not None and locate(riskless, float(each[1])) >= 0:
                spreads.append((title, float(each[1]), column, price))
            else:
                findings.append(
                    left_out(file, title, "It has no prices to go with it, and is not tested.", "Add them.")
                )
        found.append(CreditColumns(group, places, spreads))
    return found, findings
