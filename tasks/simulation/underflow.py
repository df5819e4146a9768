"""Finding, before anything is stored, the bond prices that the run's precision would round to zero."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from scenarium.data_contracts.findings import blaming
from scenarium.models.credit.claims import CREDIT
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.simulation.noise import BLOCK, spans
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.sampling import Sampler, make_sampler
from scenarium.tasks.stressing.sets import StressedSet

# All scenarios are looked at once the first block has a log price of this share of the least. A model that no
# martingale restrains can have far longer tails.
_SUSPECT, _SUSPECT_WITHOUT_DEFLATOR = 0.25, 0.01


def refuse_underflow(base: Calibration, stressed: Sequence[StressedSet], compute: Compute) -> None:
    """It looks at the run's own scenarios, so it refuses only what the gate would reject."""
    moved = [each for each in stressed if each.calibration is not base and not each.is_certain]
    with blaming(base.market.inputs.config_file.source, ""):
        _refuse(base, "", compute)
        for each in moved:
            _refuse(each.calibration, f"Under the stress {each.stress.name}: ", compute)


def _refuse(calibration: Calibration, prefix: str, compute: Compute) -> None:
    settings, (engine, noise) = calibration.config.simulation, calibration.engine()
    share = _SUSPECT if engine.layout.has_deflator else _SUSPECT_WITHOUT_DEFLATOR
    first = _lowest_prices(engine.simulate(noise, 0, min(settings.scenarios, BLOCK)))
    if first.min() > float(np.finfo(settings.dtype).smallest_subnormal) ** share:
        return
    sampler = make_sampler(engine, noise, settings, compute)
    jobs = [partial(_lowest_of_block, sampler, *span) for span in spans(settings.scenarios)]
    _require_storable(np.fmin.reduce(compute.run("look ahead", jobs)), engine.layout, settings.dtype, prefix)


def require_storable(scenarios: Scenarios, dtype: str) -> None:
    _require_storable(_lowest_prices(scenarios), scenarios.layout, dtype, "")


def _riskless_bonds(scenarios: Scenarios) -> Iterator[Array]:
    """Nominal and real, at home and abroad."""
    for key, prices in scenarios.variables.items():
        *path, name = key.split("/")
        if name in ("zero_coupon_price", "real_zero_coupon_price") and CREDIT not in path:
            yield prices


def _lowest_prices(scenarios: Scenarios) -> Array:
    """By (date, maturity). What is not a number is the gate's to report."""
    return np.asarray(np.fmin.reduce([np.fmin.reduce(prices) for prices in _riskless_bonds(scenarios)]))


def _lowest_of_block(sampler: Sampler, start: int, stop: int) -> Array:
    return _lowest_prices(sampler.simulate(start, stop))


def _require_storable(lowest: Array, layout: Layout, dtype: str, prefix: str) -> None:
    lost = np.minimum(lowest, 1).astype(dtype) == 0
    if not lost.any():
        return
    column = int(lost.any(axis=0).argmax())
    cause = (
        f"{prefix}The price of the {layout.maturities[column]:g}-year bond underflows: by year "
        f"{layout.times[lost[:, column].argmax()]:g} rates are so high in some scenario that {dtype} holds it as 0."
    )
    remedies = [f"keep the maturities up to {layout.maturities[column - 1]:g} years"] if column else []
    remedies += ['set simulation.dtype = "float64"'] if not (lowest == 0).any() else []
    remedy = ", or ".join([*remedies, "choose parameters that keep rates lower"])
    raise ModelError(cause, f"{remedy[0].upper()}{remedy[1:]}.", "simulation.maturities")
