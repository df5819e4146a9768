"""What a set holds that no test reaches. Each such finding has a name as its place, and denies the set a pass."""

from collections.abc import Iterable

from scenarium.data_contracts.findings import Finding

NOT_TESTED, IGNORED = "Not tested", "Ignored"


def left_out(file: str, name: str, cause: str, remedy: str) -> Finding:
    return Finding(file, name, cause, f"{remedy} To do without it, give its name to --ignore.", "warning", NOT_TESTED)


def unrecognised(file: str, names: Iterable[str]) -> list[Finding]:
    remedy = "Say what it is with --map NAME=SERIES, such as deflator, cash_index or total_return_index_equity."
    return [left_out(file, name, "Not recognised, and not tested.", remedy) for name in names]
