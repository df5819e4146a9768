"""The accounting rules of French with-profits savings (Code des assurances), each for one year."""

from typing import NamedTuple

from scenarium.models.numerics import Array, kernel

VINTAGES = 8


class DynamicLapse(NamedTuple):
    """Extra lapses, by the credited rate less the expected one: `most` up to alpha, none from beta to gamma."""

    alpha: float = -0.05
    beta: float = -0.01
    gamma: float = 0.01
    delta: float = 0.03
    least: float = -0.05
    most: float = 0.30


@kernel
def dynamic_lapse(gap: float, law: DynamicLapse) -> float:
    below, above = (gap - law.beta) / (law.alpha - law.beta), (gap - law.gamma) / (law.delta - law.gamma)
    return law.most * min(max(below, 0.0), 1.0) + law.least * min(max(above, 0.0), 1.0)


@kernel
def legal_profit_sharing(financial: float, technical: float, interest: float, debit: float) -> tuple[float, float]:
    """A132-11: the least that is owed beyond the interest already credited, and the debit to carry."""
    balance = 0.85 * financial + 0.9 * max(technical, 0.0) + min(technical, 0.0) - debit
    return max(balance - interest, 0.0), max(-balance, 0.0)


@kernel
def capitalisation_reserve(reserve: float, gain: float) -> tuple[float, float]:
    """R343-14: it takes the gains on bond sales, and bears their losses while it can. The rest is the year's loss."""
    return max(reserve + gain, 0.0), min(reserve + gain, 0.0)


@kernel
def risk_reserve(reserve: float, unrealised_loss: float) -> float:
    """R343-5: the provision pour risque d'exigibilité gains a third of the loss a year, and never exceeds it."""
    loss = max(unrealised_loss, 0.0)
    return min(reserve + loss / 3, loss)


@kernel
def is_presumed_impaired(market: float, cost: float, threshold: float) -> bool:
    return market < (1 - threshold) * cost


@kernel
def impairment(market: float, cost: float, provision: float, is_lasting: bool) -> float:
    """The provision pour dépréciation durable: the whole of a lasting loss. It is written back as the loss shrinks."""
    loss = max(cost - market, 0.0)
    return loss if is_lasting else min(provision, loss)


@kernel
def release_profit_reserve(vintages: Array, added: float, wanted: float) -> float:
    """A132-16: the oldest vintage, which comes first, must go. The rest serve what is wanted, oldest first."""
    released = vintages[0]
    for age in range(VINTAGES):
        following = vintages[age + 1] if age + 1 < VINTAGES else added
        taken = min(following, max(wanted - released, 0.0))
        vintages[age], released = following - taken, released + taken
    return float(released)


@kernel
def traded(market: float, book: float, target: float) -> tuple[float, float]:
    """The book value after buying or selling to the target, and the gain that this realises."""
    if target >= market:
        return book + target - market, 0.0
    sold = 1 - target / market
    return book * (1 - sold), sold * (market - book)


@kernel
def common_rate(reserves: Array, guaranteed: Array, amount: float) -> float:
    """The rate to which `amount` lifts every contract whose guaranteed rate is below it. Those rates increase."""
    total = weighted = 0.0
    for point in range(len(reserves)):
        total, weighted = total + reserves[point], weighted + reserves[point] * guaranteed[point]
        if total > 0 and (point + 1 == len(reserves) or amount + weighted <= total * guaranteed[point + 1]):
            return (amount + weighted) / total
    return 0.0
