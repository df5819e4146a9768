"""The sums that tie a policy file to the ledger of the business."""

from typing import Any

from scenarium.data_contracts.tables.description import amount_sums, left_out
from scenarium.data_contracts.tables.table import Table


def control_totals(table: Table) -> dict[str, Any]:
    """`by_sex` is empty if the file gives no sex."""
    sexes = {"male": 0, "female": 1} if "sex" in table.frame else {}
    groups = {name: table.frame["sex"].to_numpy() == code for name, code in sexes.items()}
    return {
        "file": table.file,
        "currency": table.provenance.currency,
        "rows": len(table.frame),
        "sums": amount_sums(table),
        "by_sex": {name: {"rows": int(rows.sum()), "sums": amount_sums(table, rows)} for name, rows in groups.items()},
        "left_out": left_out(table),
    }
