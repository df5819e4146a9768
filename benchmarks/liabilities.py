"""Perez's hedge costs and sensitivities, and the time and memory of valuing a large death floor."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATE, EXAMPLE, measured_command, print_table

import scenarium

EXAMPLES = EXAMPLE.parents[1]
ANNUITY = EXAMPLES / "annuity-2005-06-13/products/variable_annuity.toml"
LONG, RATCHET = (
    {"term": 15, "fund": {"equity": 0.7, "bonds": 0.3}},
    {"ratchet": {"step": 0.1, "cap": 2, "per_year": 12}},
)
HEDGE_COSTS = {
    "10 years": ({}, "48 / 2 / 50"),
    "15 years": (LONG, "42 / 4 / 46"),
    "10 years, monthly ratchet": (RATCHET, "112 / 4 / 116"),
    "15 years, monthly ratchet": (LONG | RATCHET, "96 / 8 / 104"),
}
SENSITIVITIES = {
    "8 % lapses": ("product.lapse", {"rate": 0.08}, 45),
    "Dynamic lapses on 8 %": ("product.lapse", {"rate": 0.08, "dynamic": True}, 60),
    "30 % equity": ("product.fund", {"equity": 0.3, "bonds": 0.7}, 20),
    "70 % equity": ("product.fund", {"equity": 0.7, "bonds": 0.3}, 88),
    "Volatility +2 points": ("stress.volatility_shift.equity", 0.02, 60),
    "Curve +2 %": ("stress.curve_shift", 0.02, 37),
    "Curve -2 %": ("stress.curve_shift", -0.02, 75),
}


def perez(folder):
    run = scenarium.run(ANNUITY.parents[1] / "config.toml", "2005-06-13", out=folder, direct=True)
    rows = []
    for name, (keys, published) in HEDGE_COSTS.items():
        costs = scenarium.value(run, ANNUITY, overrides=keys, direct=True).figures["hedge_cost_bp"]
        rows.append([name, " / ".join(f"{cost:.1f}" for cost in costs.values()), published])
    print_table(["Hedge cost, bp: GMAB / GMDB / total", "Scenarium", "Published"], rows)

    vary = {}
    for key, value, _ in SENSITIVITIES.values():
        vary.setdefault(key, []).append(value)
    config, monthly = EXAMPLES / "usd-2005-06-13/config.toml", {"simulation.outputs_per_year": 12}
    study = scenarium.study_sensitivities(
        config, ANNUITY, "2005-06-13", vary=vary, overrides=monthly, report=folder / "s.html", direct=True
    )
    rows = [
        ["Base", f"{study.base['hedge_cost_bp']['total']:.0f}", 53],
        ["99.5 % VaR", f"{study.base['hedge_cost_var_bp']:.0f}", 725],
    ]
    rows += [
        [name, f"{case['figure']:.0f}", known[2]]
        for (name, known), case in zip(SENSITIVITIES.items(), study.cases, strict=True)
    ]
    print_table(["Hedge cost under Dupire, bp", "Scenarium", "Published"], rows)


def write_policies(path, count):
    random = np.random.default_rng(1)
    funds, in_units, equity = random.lognormal(10, 1, count), random.random(count), random.random(count).round(2)
    columns = {
        "age": random.uniform(25, 85, count),
        "sex": random.choice(["M", "F"], count),
        "duration": random.uniform(0, 25, count),
        "premiums": funds * random.lognormal(-0.1, 0.2, count),
        "euro_fund": funds * (1 - in_units),
        "unit_fund": funds * in_units,
        "equity": equity,
        "cash": 1 - equity,
    }
    pd.DataFrame(columns).round(2).to_csv(path, index=False)


def death_floor(folder):
    quarterly = {"simulation.outputs_per_year": 4, "simulation.years": 40}
    run, rows = scenarium.run(EXAMPLE, DATE, out=folder, overrides=quarterly, direct=True), []
    words = "value", run.run, EXAMPLE.parent / "products/death_floor.toml", "--direct", "--set", "last_age=120"
    measured_command(*words, "--set", "term=1")
    compiled, _ = measured_command(*words)
    for count in (10_000, 3_000_000):
        write_policies(folder / "policies.csv", count)
        seconds, megabytes = measured_command(*words, "--set", f"policies={folder}/policies.csv")
        rows.append([f"{count:,}", f"{seconds:.0f}", f"{seconds / compiled:.1f}", f"{megabytes:,.0f}"])
    print_table(["Rows", "Seconds", "Times that of 7 rows", "Peak MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        death_floor(Path(scratch))
        perez(Path(scratch))
