"""Asking Great Expectations which rows break each expectation."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Expectation = tuple[str, dict[str, Any]]  # its class's name, and its arguments


def unexpected_rows(name: str, frame: "pd.DataFrame", expectations: Sequence[Expectation]) -> list[list[int]]:
    # The import takes seconds, and a run that is already complete never needs it.
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    # That module gives its own logger a level, and announces every context to whatever handler the root has.
    logging.getLogger(ProgressBarsConfig.__module__).setLevel(logging.WARNING)
    # A context shared between threads gives wrong verdicts, so each validation has its own.
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("market").add_dataframe_asset(name)
    batch = asset.add_batch_definition_whole_dataframe("whole").get_batch({"dataframe": frame})

    def failed(numbers: Sequence[int], detail: Any) -> dict[int, Any]:
        asked = [getattr(gx.expectations, expectations[n][0])(**expectations[n][1], meta={"rule": n}) for n in numbers]
        results: list[Any] = batch.validate(gx.ExpectationSuite(name, asked), result_format=detail).results
        by_rule = {result.expectation_config.meta["rule"]: result for result in results}
        return {number: by_rule[number] for number in numbers if not by_rule[number].success}

    # Listing the rows doubles an expectation's time, even where there are none.
    broken = failed(range(len(expectations)), "BOOLEAN_ONLY")
    found: list[list[int]] = [[] for _ in expectations]
    for number, result in (failed(list(broken), "COMPLETE") if broken else {}).items():
        if not result.result:
            raise RuntimeError(f"{expectations[number]} could not run on {name}: {result.exception_info}")
        found[number] = result.result.get("unexpected_index_list") or []
    return found
