"""Which quotes a model is fitted to, and with what weights."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.models import ModelConfig
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.credit_tables import of_issuer
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.tables.schemas import CDS, SPREADS
from scenarium.data_contracts.tables.table import AT_THE_MONEY, Table
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Mask

_EDGE = 1e-9


def selected(table: Table, settings: ModelConfig) -> tuple[Table, list[Finding]]:
    weight = table.column("weight", 1.0)
    for rule in settings.weights:
        chosen = _within(table, rule.ranges, "weights")
        if not chosen.any():
            raise ModelError(f"No quote falls under the rule {rule.ranges}.", "Correct its ranges.", "weights")
        weight[chosen] *= rule.weight
    if settings.duration:
        end = table.column("maturity") if "maturity" in table.frame else table.column("expiry") + table.column("tenor")
        weight *= np.exp(-(((end - settings.duration) / (settings.duration_width or settings.duration / 2)) ** 2) / 2)
    kept = _within(table, settings.filter, "filter")
    if not weight[kept].any():
        raise ModelError("No quote with a weight is left.", "Widen the filter.", "filter")
    return replace(table, frame=table.frame.assign(weight=weight)).only(kept), filter_notes(table, kept)


def filter_notes(table: Table, kept: Mask) -> list[Finding]:
    cause = f"The filter leaves out {np.sum(~kept)} of {len(kept)} quotes."
    return [] if kept.all() else [Finding(table.file, "", cause, "", "note")]


def not_filtered_out(table: Table, config: Config) -> Mask:
    """The quotes that must be sound. One whose term could not be read is among them."""
    section, _, key = table.role.rpartition(".")
    settings = next((each for path, each in config.model_sections.values() if ".".join(path) == section), None)
    if table.schema in (SPREADS, CDS):
        credit = config.credit[table.role.split(".")[1]]
        inside = _within(table, credit.filter, "filter", unknown=True)
        return inside if credit.transitions else inside & of_issuer(table, credit.issuer)
    # The other tables of a model are repriced whole.
    fitted = [name for name in ("swaptions", "caps", "options", "year_on_year_swaps") if getattr(settings, name, None)]
    if settings is None or [key] != fitted[:1]:
        return np.full(len(table.frame), True)
    return _within(table, settings.filter, "filter", unknown=True)


def _within(table: Table, ranges: Mapping[str, tuple[float, float]], key: str, unknown: bool = False) -> Mask:
    """Both ends count. A cap at the money passes any range of strikes."""
    names = [column.name for column in (*table.schema.keys, *table.schema.optional_keys) if column.kind != "label"]
    defaults = {"strike_offset": 0.0, "strike": AT_THE_MONEY, "period": 0.5}
    inside = np.full(len(table.frame), True)
    for name, (low, high) in ranges.items():
        values = table.column(one_of(name, names, "term", f"{key}.{name}"), defaults.get(name, np.nan))
        inside &= (
            ((values >= low - _EDGE) & (values <= high + _EDGE))
            | (values == AT_THE_MONEY)
            | (unknown & np.isnan(values))
        )
    return inside
