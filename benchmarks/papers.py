"""The papers' results that the shipped examples reproduce. Every published figure here was read in its source."""

import shlex
import tempfile
from pathlib import Path

import numpy as np
from common import print_table
from equity_models import errors

import scenarium

EXAMPLES = Path(__file__).parents[1] / "examples"  # as shipped, with their own sampling
PRODUCT = "products/variable_annuity.toml"
LONG, RATCHET = ["term=15", "fund={equity=0.7,bonds=0.3}"], ["ratchet={step=0.1,cap=2,per_year=12}"]
HEDGE_COSTS = {
    "10 years": ([], "48 / 2 / 50"),
    "15 years": (LONG, "42 / 4 / 46"),
    "10 years, ratchet": (RATCHET, "112 / 4 / 116"),
    "15 years, ratchet": (LONG + RATCHET, "96 / 8 / 104"),
}
SENSITIVITIES = {
    "8 % lapses": ("product.lapse={rate=0.08}", 45),
    "dynamic lapses on 8 %": ("product.lapse={rate=0.08,dynamic=true}", 60),
    "30 % equity": ("product.fund={equity=0.3,bonds=0.7}", 20),
    "70 % equity": ("product.fund={equity=0.7,bonds=0.3}", 88),
    "volatility +2 points": ("stress.volatility_shift.equity=0.02", 60),
    "curve +2 %": ("stress.curve_shift=0.02", 37),
    "curve -2 %": ("stress.curve_shift=-0.02", 75),
}
REPRICING = {
    "price_differences": "-1.5 to +2.4",
    "implied_polynomial": "-1.8 to +1.3",
    "volatility_differences": "-1.9 to +1.9",
}


def row(result, example, command, published, ours, flag="--set", values=()):
    line = " ".join([command, *(f"{flag} {shlex.quote(value)}" for value in values)])
    return [result, f"`{example}`", f"`{line}`", published, ours]


def perez_reference_case(folder, example="annuity-2005-06-13"):
    run = scenarium.run(EXAMPLES / example / "config.toml", example[-10:], out=folder, direct=True)
    for name, (keys, published) in HEDGE_COSTS.items():
        costs = scenarium.value(run, EXAMPLES / example / PRODUCT, overrides=keys, direct=True).figures["hedge_cost_bp"]
        ours = " / ".join(f"{cost:.1f}" for cost in costs.values())
        yield row(f"Perez: GMAB / GMDB / total, bp, {name}", example, "value RUN PRODUCT", published, ours, values=keys)


def perez_pricing_date(folder, example="usd-2008-07-25"):
    files, vary = EXAMPLES / example, [case for case, _ in SENSITIVITIES.values()]
    study = scenarium.study_sensitivities(
        files / "config.toml", files / PRODUCT, example[-10:], vary=vary, report=folder / "s.html", direct=True
    )
    base, command = study.base, "study sensitivities CONFIG PRODUCT --date D"
    for result, published, ours in (
        ("hedge cost, bp", 53, f"{base['hedge_cost_bp']['total']:.0f}"),
        ("its 99.5 % VaR, bp", 725, f"{base['hedge_cost_var_bp']:.0f}"),
        ("scenarios that it covers, %", 74.1, f"{100 * base['hedge_cost_coverage']:.1f}"),
    ):
        yield row(f"Perez: {result}", example, "value RUN PRODUCT", published, ours)
    for (name, (varied, published)), case in zip(SENSITIVITIES.items(), study.cases, strict=True):
        yield row(
            f"Perez: hedge cost, bp, {name}", example, command, published, f"{case['figure']:.0f}", "--vary", [varied]
        )


def perez_repricing(folder, example="usd-2005-06-13"):
    for variant, published in REPRICING.items():
        keys = {"assets.equity.variant": variant, "rates.parameters.volatility": 0, "simulation.sampling": "sobol"}
        ours = errors(EXAMPLES / example / "config.toml", example[-10:], keys)[1]
        given = [f"{key}={value}" for key, value in keys.items()]
        yield row(
            "Perez: Dupire's repricing errors, points", example, "run CONFIG --date D", published, ours, values=given
        )


def wilkie(folder, example="wilkie-1986-06-30"):
    """Table 3 of Wilkie (1986), as Bouma's Finance Scenarios documentation reports it."""
    made = scenarium.simulate(scenarium.calibrate(EXAMPLES / example / "config.toml", example[-10:]))
    prices, (shares, bond) = (
        made.cpi.values,
        made.total_return_index.sel(asset=["equity", "consols"]).values.transpose(2, 0, 1),
    )

    def annualised(growth, years):
        return 100 * (growth[:, years] ** (1 / years) - 1).mean()

    for result, published, ours in (
        ("mean inflation over 1 year, %", 5.37, annualised(prices, 1)),
        ("mean inflation over 10 years, % a year", 5.14, annualised(prices, 10)),
        ("first-year correlation of inflation with shares", -0.24, np.corrcoef(prices[:, 1], shares[:, 1])[0, 1]),
        ("the same with the perpetual bond", -0.42, np.corrcoef(prices[:, 1], bond[:, 1])[0, 1]),
        ("mean real return of shares over 50 years, % a year", 4.45, annualised(shares / prices, 50)),
    ):
        yield row(f"Wilkie: {result}", example, "run CONFIG --date D", published, f"{ours:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        papers = (perez_reference_case, perez_pricing_date, perez_repricing, wilkie)
        rows = [each for paper in papers for each in paper(Path(scratch))]
    print_table(["Result", "Example", "Command", "Published", "Scenarium"], rows)
