"""Series of the ECB Data Portal, named `ecb:FLOW/KEY` or by a short name."""

import datetime as dt
import re
from typing import Any

from scenarium.data_contracts.findings import suggest
from scenarium.models.errors import ModelError

SCHEME = "ecb:"
SERVICE = "https://data-api.ecb.europa.eu/service"

_SPOT_RATES = "+".join(f"SR_{term}" for term in ("3M", "6M", "9M", *(f"{year}Y" for year in range(1, 31))))
_SHORT_NAMES = {
    "yield_curve": f"YC/B.U2.EUR.4F.G_N_A.SV_C_YM.{_SPOT_RATES}",
    "hicp": "HICP/M.U2.N.000000.4D0.INX",
    "estr": "EST/B.EU000A2X2A25.WT",
}
_IN_PER_CENT = re.compile(
    r"(YC|EON|IRS)/.*"
    r"|EST/(?!.*\.(CI|TT|NT|NB|CM|RP)$).*"  # but for the compounded index, the volume, the counts and the flags
    r"|FM/.*(EURIBOR.*|EONIA.*|\.YLD[A-Z]?|\.KR\.[\w+]+\.LEV)"  # KR: the key interest rates
    r"|H?ICP/.*\.ANR"
)
_EVERY_TARGET_DAY = re.compile(r"(YC|EST|EXR)/[BD]\..*")
# Enough for a curve: the valuation date's quotes and last month's.
_DAYS_OF_QUOTES = 45


def _series(location: str) -> str:
    name = location.removeprefix(SCHEME).strip("/")
    if name not in _SHORT_NAMES and not re.fullmatch(r"[\w,.]+/[\w.+]+", name):
        raise ModelError(
            f"{name!r} is not a series of the ECB.", f"Write FLOW/KEY. {suggest(name, _SHORT_NAMES)}", "file"
        )
    return _SHORT_NAMES.get(name, name)


def reading_options(location: str) -> dict[str, Any]:
    """Column positions differ by flow, so the reply is read by name."""
    series = _series(location)
    options: dict[str, Any] = {"columns": {"date": "TIME_PERIOD", "value": "OBS_VALUE"}}
    if _IN_PER_CENT.fullmatch(series):
        options["unit"] = "%"
    if series.startswith("YC/"):
        options["columns"]["maturity"] = "DATA_TYPE_FM"
        options |= {"compounding": "continuous"} | ({"quote": "par_rate"} if ".PY_" in series else {})
    return options


def comes_every_target_day(location: str) -> bool:
    return location.startswith(SCHEME) and bool(_EVERY_TARGET_DAY.fullmatch(_series(location)))


def refuse_unsettled(location: str, is_history: bool, quote: str | None) -> None:
    """Of the yield curves, only spot rates have a known meaning as quotes. Runs that were kept are not held to this."""
    series = _series(location)
    kinds = series.rpartition(".")[2].split("+")
    readable = ("SR_",) if not is_history else ("SR_", "IF_", "PY_") if quote == "rate" else ("SR_", "IF_")
    if not series.startswith("YC/") or all(kind.startswith(readable) for kind in kinds):
        return
    if any(kind.startswith("PY_") for kind in kinds):
        cause = "The coupon frequency and the compounding of the ECB's par yields (PY_) are not known."
    else:
        cause = "This key takes in series of the ECB's yield curve that are not spot rates."
    raise ModelError(cause, "Use the spot rates (SR_) of the same curve, as ecb:yield_curve does.", "file")


def query(location: str, service: str | None, date: dt.date, whole_history: bool) -> str:
    start = "" if whole_history else f"&startPeriod={date - dt.timedelta(days=_DAYS_OF_QUOTES)}"
    base = (service or SERVICE).rstrip("/")
    return f"{base}/data/{_series(location)}?format=csvdata&detail=dataonly{start}&endPeriod={date}"
