"""The Wilkie example beside Table 3 of Wilkie (1986), as Bouma's Finance Scenarios documentation reports it."""

import numpy as np
from common import EXAMPLES, print_table

import scenarium

PUBLISHED_SCENARIOS = 1000


def mean_row(title, published, growth, years):
    annualised = 100 * (growth[:, years] ** (1 / years) - 1)
    return title, published, f"{annualised.mean():.2f}", f"{annualised.std() / np.sqrt(PUBLISHED_SCENARIOS):.2f}"


def correlation_row(title, published, first, second):
    value = np.corrcoef(first[:, 1], second[:, 1])[0, 1]
    return title, published, f"{value:.2f}", f"{(1 - value**2) / np.sqrt(PUBLISHED_SCENARIOS):.2f}"


made = scenarium.simulate(scenarium.calibrate(EXAMPLES / "wilkie-1986-06-30/config.toml", "1986-06-30"))
prices, (shares, bond) = made.cpi.values, (made.total_return_index.sel(asset=n).values for n in ("equity", "consols"))
print_table(
    ["Wilkie (1986), Table 3", "Published", "Scenarium", "Standard error of 1,000 scenarios"],
    [
        mean_row("Mean inflation over 1 year, %", 5.37, prices, 1),
        mean_row("Mean annualised inflation over 10 years, %", 5.14, prices, 10),
        correlation_row("First-year correlation of inflation with shares", -0.24, prices, shares),
        correlation_row("The same with the perpetual bond", -0.42, prices, bond),
        mean_row("Mean annualised real return of shares over 50 years, %", 4.45, shares / prices, 50),
    ],
)
