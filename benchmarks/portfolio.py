"""A with-profits fund of 5,000 bonds with credit and 500 policy groups: its leakage, time and memory."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATE, EXAMPLE, EXAMPLES, measured_command, print_table

import scenarium

CREDIT = EXAMPLES / "eur-credit-2023-03-31"
BONDS, SHARES, GROUPS = 5000, 200, 500
BALANCED = {"simulation.sampling": "balanced", "stresses.standard": []}


def write_files(folder):
    random = np.random.default_rng(1)
    spreads = {"": 0.0, "AA": 0.004, "A": 0.007, "BBB": 0.013, "BB": 0.03, "IT": 0.015}
    names = random.choice(list(spreads), BONDS, p=[0.3, 0.15, 0.2, 0.2, 0.05, 0.1])
    nominal, coupon, years = (
        random.lognormal(12, 1, BONDS),
        random.uniform(0, 0.05, BONDS),
        random.uniform(0.1, 30, BONDS),
    )
    rate = 0.029 + np.array([spreads[name] for name in names]) + random.normal(0, 0.002, BONDS)
    bonds = {
        "kind": "bond",
        "market_value": nominal * (coupon / rate * (1 - (1 + rate) ** -years) + (1 + rate) ** -years),
        "book_value": nominal * random.uniform(0.9, 1.05, BONDS),
        "nominal": nominal,
        "coupon": coupon,
        "maturity": years,
        "rating": np.where(names == "IT", "", names),
        "issuer": np.where(names == "IT", "IT", ""),
    }
    value = random.lognormal(13.3, 1, SHARES)
    shares = {"kind": "equity", "market_value": value, "book_value": value * random.lognormal(-0.1, 0.3, SHARES)}
    cash = {"kind": "cash", "market_value": [5e7], "book_value": [5e7]}
    held = pd.concat(map(pd.DataFrame, (bonds, shares, cash))).round(5)
    held.to_csv(folder / "holdings.csv", index=False)
    sizes = random.lognormal(0, 1, GROUPS)
    policies = {
        "age": random.integers(30, 85, GROUPS),
        "sex": random.choice(["M", "F"], GROUPS),
        "reserves": 0.85 * held["market_value"].sum() * sizes / sizes.sum(),
        "guaranteed_rate": random.choice([0, 0.005, 0.01, 0.025], GROUPS),
    }
    pd.DataFrame(policies).round(3).to_csv(folder / "policies.csv", index=False)
    return {name: str(folder / f"{name}.csv") for name in ("holdings", "policies")}


def measure(run, product, keys):
    """The time is of the whole command, with its kernels compiled."""
    settings = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    scenarium.value(run, product, overrides=keys | {"term": 1}, direct=True)
    seconds, megabytes = measured_command("value", run.run, product, "--direct", *settings)
    return seconds, megabytes, scenarium.value(run, product, overrides=keys, direct=True)


def main(folder):
    plain, credit = (
        scenarium.run(config, DATE, out=folder, overrides=BALANCED, direct=True)
        for config in (EXAMPLE, CREDIT / "config.toml")
    )
    cases = {
        "The euro example, 20 years": measure(plain, EXAMPLE.parent / "products/with_profits.toml", {}),
        f"{BONDS:,} bonds, {SHARES} shares, {GROUPS} policy groups, 30 years": measure(
            credit, CREDIT / "products/with_profits_portfolio.toml", write_files(folder)
        ),
    }
    example = next(iter(cases.values()))[0]
    rows = [
        [
            name,
            f"{abs(found.figures['deterministic_leakage']):.0e}",
            f"{100 * found.figures['leakage']:.3f} ± {100 * found.sampling_errors['leakage']:.3f}",
            f"{seconds:.0f}",
            f"{seconds / example:.1f}",
            f"{megabytes:,.0f}",
        ]
        for name, (seconds, megabytes, found) in cases.items()
    ]
    header = [
        "With-profits fund",
        "Leakage, certainty equivalent",
        "Leakage, %",
        "Seconds",
        "Times the example",
        "Peak MB",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
