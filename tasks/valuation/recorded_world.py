"""A published run's models, rebuilt from what it kept."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenarium.data_contracts.config.loading import changed_config
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.runs.choice_file import recorded_choice
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import CALIBRATION
from scenarium.models.currency.names import foreign_name
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.ingestion.kept_inputs import kept_inputs
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.world import World

# Stored prices may be in single precision.
_SAME_CURVE = 1e-6
# A model that is fitted again need not end on the same last digits.
_SAME_SHOCK = 1e-6


def recorded_world(source: PublishedSet) -> tuple[World, list[Finding]]:
    """A run's models, from its kept inputs and recorded parameters: for the deterministic value and closed forms."""
    market = checked(kept_inputs(source.run))
    record, config = json.loads(source.manifest.read_file(source.run, CALIBRATION)), market.config
    abroad = record.get("economies", {}).items()
    models = record["models"] | {foreign_name(code, n): m for code, own in abroad for n, m in own["models"].items()}
    fitted = {
        (*path, "parameters"): section.parameters
        | {key: models[name]["parameters"][key] for key in models[name]["bounds"]}
        for name, (path, section) in config.all_model_sections.items()
    }
    # A stress may fit the models again, and then has to know which parameters were free.
    if source.stress is None:
        market = replace(market, estimated_config=changed_config(config, fitted, market.inputs.config_file.source))
    base = replace(calibrate_market(market, curves(market)), choice=recorded_choice(source.run))
    world = World(base, stressed_set(base, source.stress) if source.stress else None)
    return world, list(_departures(source, world))


def _departures(source: PublishedSet, world: World) -> Iterator[Finding]:
    """Where what an earlier release stored is not what this one works out."""
    built = world.calibration.economy.rates.curve.discount(source.store.layout.maturities)
    if not np.abs(built / source.dataset.zero_coupon_price[0, 0].values - 1).max() < _SAME_CURVE:
        cause = "This release builds another curve from the run's inputs than the one that it stores."
        yield Finding(
            str(source.run), "", cause, "The deterministic value and the TVOG rest on the new one.", "warning"
        )
    wrong = [
        f"{name} {stored:+.3%} in place of {right:+z.3%}"
        for name, stored in source.initial_shock.items()
        if abs(stored - (right := world.initial_shock.get(name, 0.0))) > _SAME_SHOCK
    ]
    if wrong:
        cause = f"An earlier release stored wrong instant changes in this set: {', '.join(wrong)}."
        remedy = "A valuation applies the right ones, but an export holds the stored ones: run again for that."
        yield Finding(str(source.run), "initial_shock", cause, remedy, "warning")


def wrong_shocks(source: PublishedSet) -> list[Finding]:
    """Earlier releases let a change of the volatility adjustment move funds. Only such a set is worked out again."""
    if source.stress is None or not any(source.initial_shock.values()):
        return []
    recorded = json.loads(source.manifest.read_file(source.run, CALIBRATION))["stresses"][source.stress]
    if "volatility_adjustment" not in recorded["changes"]:
        return []
    return [finding for finding in recorded_world(source)[1] if finding.place == "initial_shock"]
