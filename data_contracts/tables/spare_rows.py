"""Rows that parse, yet are no data: totals, a curve's point at time 0, and the empty end of a mortality column."""

import numpy as np
import pandas as pd

from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import CURVE, FORWARDS, INFLATION_SWAPS, PAR_SWAPS, Column
from scenarium.data_contracts.tables.totals import total_rows
from scenarium.models.numerics import Array, Mask


def spare_rows(reading: Reading, records: Records, numbers: dict[str, Array], value: Column, faulty: Mask) -> Mask:
    """`faulty` marks the values that could not be parsed."""
    schema, values = reading.schema, numbers[value.name]
    if value.kind == "amount":
        amounts = {name: column for name, column in numbers.items() if schema.columns[name].kind == "amount"}
        amounts = {name: column for name, column in amounts.items() if name not in reading.source.constants}
        keys = [numbers[key.name] for key in schema.keys if key.name not in reading.source.constants]
        if schema.keys[0].kind == "label":  # many rows share one, or the file has none: it tells no row from another
            keys = [np.where(np.isnan(numbers[schema.keys[0].name]), np.nan, np.arange(len(values)))]
        return total_rows(reading, records, amounts or {value.name: values}, keys)
    if schema in (CURVE, PAR_SWAPS, INFLATION_SWAPS, FORWARDS):
        spare, reason = (
            _at_time_zero(reading, records, numbers["maturity"], value, values),
            "A curve needs no point at time 0.",
        )
    elif value.name in ("qx", "lx"):
        spare, reason = _after_the_end(numbers, np.isnan(values) & ~faulty), "Its column has ended by then."
    else:
        return np.full(len(values), False)
    if spare.all():
        return ~spare
    reading.leave_out([records.places[row] for row in np.flatnonzero(spare).tolist()], reason)
    return spare


def _at_time_zero(reading: Reading, records: Records, maturities: Array, value: Column, values: Array) -> Mask:
    spare = maturities == 0
    if value.name == "discount_factor":
        for row in np.flatnonzero(spare & (np.abs(values - 1) > 1e-9)).tolist():
            cause = f"The discount factor at time 0 is {values[row]:g}, not 1."
            raise reading.refuse(records.places[row], cause, "Check the unit and the valuation date.")
    return spare


def _after_the_end(numbers: dict[str, Array], empty: Mask) -> Mask:
    frame = pd.DataFrame({name: numbers.get(name, np.zeros(len(empty))) for name in ("sex", "generation", "age")})
    last = frame["age"].where(~empty).groupby([frame["sex"], frame["generation"]]).transform("max")
    return np.asarray(empty & (frame["age"] > last))
