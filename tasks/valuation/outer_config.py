"""What a capital study asks of the configuration that gives its first year, and what it says of the rest."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError, raise_on_errors
from scenarium.models.inflation.model import INFLATION
from scenarium.models.inflation.risk import REAL_BONDS
from scenarium.models.liabilities.denomination import currencies_held, looked_through
from scenarium.models.liabilities.nesting import Nesting
from scenarium.models.simulation.correlation import RATES
from scenarium.tasks.calibration.result import Calibration

FLAG = "--outer-config"
_LARGEST_CURVE_GAP = 0.0001


def named_in_full(findings: Iterable[Finding], config: Path) -> list[Finding]:
    """Both configurations may be called config.toml."""
    return [replace(each, file=f"{FLAG} {config}") if each.file == config.name else each for each in findings]


@contextmanager
def of_outer(config: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(named_in_full(error.findings, config)) from None


def require_what_is_held(nesting: Nesting, inner: Calibration, outer: Calibration, file: str) -> None:
    faults, ours, theirs = [], inner.config.currency, outer.config.currency
    if ours != theirs:
        faults.append(Finding(file, "currency", f"It is {theirs}, and the study is in {ours}.", "Use one in the same."))
    for name in looked_through(inner.economy, _held(nesting)):
        if name in inner.economy.driven and name not in outer.economy.assets:
            cause = f"The product holds {name}, and this configuration gives it no first year."
            faults.append(Finding(file, f"assets.{name}", cause, "Add an asset of that name."))
        elif name in inner.economy.funds and inner.economy.funds[name].risk == INFLATION:
            cause = f"The product holds {name}, a fund of indexed bonds, which cannot follow an outer real curve."
            faults.append(Finding(file, f"assets.{name}", cause, f"Hold another asset, or leave out {FLAG}."))
    if nesting.product.needs.inflation and not outer.economy.layout(np.empty(0), np.empty(0)).has_inflation:
        cause = "The product follows the price index, and this configuration has none."
        faults.append(
            Finding(file, "inflation", cause, "Add [inflation] with a model, or take rates that have their own.")
        )
    raise_on_errors(faults)


def not_given(nesting: Nesting, inner: Calibration, file: str) -> Iterator[Finding]:
    """A line for everything in the first year that does not come from the outer configuration, or does not fit."""
    model, economy = nesting.outer_model, inner.economy
    assert model
    yield from _curve_gaps(nesting, file)
    if nesting.product.needs.inflation and REAL_BONDS not in model.engine.layout.variables:
        cause = "It has no real bonds. Break-even inflation in one year is the inner model's, whatever prices did."
        yield Finding(file, RATES, cause, "For a real curve of its own, use ahlgrim or ahmad_wilmott.", "warning")
    moved = "The inner model moves it, with its own premia, and with the outer rates and assets by its correlations."
    abroad = currencies_held(economy, _held(nesting))
    for section in (*(f"credit.{name}" for name in inner.config.credit), *(f"economies.{code}" for code in abroad)):
        yield Finding(file, section, "This is never read from an outer configuration.", moved, "warning")
    for name in looked_through(economy, _held(nesting)):
        theirs = model.engine.economy.assets.get(name)
        if name in economy.funds and theirs and type(theirs.model) is not type(economy.funds[name]):
            cause = f"This model is not used: {name} is a fund of the inner configuration."
            yield Finding(file, f"assets.{name}", cause, "It is built on the outer curves and assets.", "warning")
        elif name in economy.driven and economy.driven[name].has_random_volatility and name not in model.alike:
            cause = f"It does not give the volatility of {name} in one year."
            remedy = "The inner model moves it, on a shock of the same rank as the outer return."
            yield Finding(file, f"assets.{name}", cause, remedy, "note")


def _held(nesting: Nesting) -> list[str]:
    return [nesting.product.denomination.in_run(name) for name in nesting.held]


def _curve_gaps(nesting: Nesting, file: str) -> Iterator[Finding]:
    """A model with a curve of its own starts away from the market, and the way there counts as a loss or a gain."""
    assert nesting.outer_model
    today, inner = nesting.outer_model.today, nesting.outer_model.inner_today
    curves = {"nominal": "zero_coupon_price"} | ({"real": REAL_BONDS} if nesting.product.needs.inflation else {})
    maturities = today.layout.maturities
    for title, name in curves.items():
        if name in today.variables:
            gaps = np.log(inner.variables[name][0, 0] / today.variables[name][0, 0]) / maturities * (maturities >= 1)
            if abs(gap := gaps[worst := np.abs(gaps).argmax()]) > _LARGEST_CURVE_GAP:
                cause = (
                    f"Its {title} curve today is not the inner one: at {maturities[worst]:g} years it is "
                    f"{1e4 * abs(gap):.0f} bp {'higher' if gap > 0 else 'lower'}. The one-year loss includes that gap."
                )
                yield Finding(file, RATES, cause, "To leave it out, start both from one curve.", "warning")
