"""A rates model's prices from its own scenarios, for where its formula is only an approximation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.calibration.trials import REPLICATE
from scenarium.models.numerics import SAME_TIME, Array, Mask, locate
from scenarium.models.quotes.caps import Caps
from scenarium.models.rates.model import RatesModel, RatesQuotes
from scenarium.models.scenario_set.scenarios import Grid, Layout
from scenarium.models.scenario_set.substeps import substeps
from scenarium.models.simulation.correlation import RATES, Correlations
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import spans

# Independent scramblings, whose spread is the error of their mean.
SETS, SET_SIZE = 8, 2048
# An option that ends in the money more rarely than this has a price that is mostly noise.
_RAREST_EXERCISE = 0.005
_MOST_STEPS_PER_MONTH = 4


@dataclass(frozen=True, eq=False)
class SimulatedPrices:
    quotes: RatesQuotes
    formula: Array
    by_set: Array  # by (set, quote); the formula's price where a quote is not simulated
    simulated: Mask

    @cached_property
    def prices(self) -> Array:
        return np.where(self.simulated, self.by_set.mean(axis=0), self.formula)

    @cached_property
    def volatility(self) -> Array:
        return self.quotes.implied(self.prices)

    @cached_property
    def formula_volatility(self) -> Array:
        return self.quotes.implied(self.formula)

    @property
    def gaps(self) -> Array:
        """Scenarios less formula, in the quotes' unit."""
        return (self.volatility - self.formula_volatility) * self.quotes.per_unit

    @property
    def standard_errors(self) -> Array:
        """Of the gaps."""
        error = self.by_set.std(axis=0, ddof=1) / np.sqrt(len(self.by_set))
        return (self.quotes.implied(self.prices + error) - self.volatility) * self.quotes.per_unit


def simulate_prices(
    model: RatesModel, quotes: RatesQuotes, steps_per_year: int, sets: int = SETS, horizon: float = np.inf
) -> SimulatedPrices:
    """The random numbers are the same whatever the run's seed and the parameters, and no tested set shares them."""
    grid, layout = _needed(quotes, steps_per_year, horizon)
    formula, priced = model.prices(quotes), quotes.priced_by(layout)
    by_set = np.tile(formula, (sets, 1))
    # By the market's volatility, so that moving a parameter never moves a quote from one way of pricing to the other.
    simulated = priced & (quotes.exercise_probability(quotes.volatility) >= _RAREST_EXERCISE)
    if simulated.any():
        within = model.driver_correlation
        names = tuple(f"{RATES}.{number + 1}" for number in range(len(within)))
        economy = Economy(model, {}, Correlations(names, within, model.level_weights))
        engine = Engine(economy, grid, layout.times, layout.maturities)
        for number, prices in enumerate(by_set):
            noise = engine.noise("sobol", 0, REPLICATE - number, ranked=True)
            blocks = [quotes.deflated_payoffs(engine.simulate(noise, *span)).mean(axis=0) for span in spans(SET_SIZE)]
            prices[simulated] = np.mean(blocks, axis=0)[simulated[priced]]
    return SimulatedPrices(quotes, formula, by_set, simulated)


def _needed(quotes: RatesQuotes, steps_per_year: int, horizon: float) -> tuple[Grid, Layout]:
    """Steps are about the run's own, and divide a month, so that quoted expiries fall on them."""
    per_month = min(round(steps_per_year * substeps(Grid(1, steps_per_year)) / 12), _MOST_STEPS_PER_MONTH)
    options = quotes.caplets if isinstance(quotes, Caps) else quotes
    early = options.expiry <= horizon + SAME_TIME
    grid = Grid(int(np.ceil(options.expiry[early].max(initial=1) - SAME_TIME)), 12 * per_month)
    steps = locate(grid.times, options.expiry[early])
    payments, accruals = (leg[early] for leg in options.legs)
    maturities = np.unique(payments[accruals > 0].round(9))
    return grid, Layout(grid.times[np.union1d(0, steps[steps >= 0])], maturities, ())
