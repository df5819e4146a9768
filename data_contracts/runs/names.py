"""The stored format's version, and the names in a run's folder. Commands that read no scenario need only these."""

FORMAT_VERSION = 1
SCENARIOS, STRESSES, REPORT = "scenarios.zarr", "stresses", "report.html"


def store_name(stress: str | None) -> str:
    return f"{STRESSES}/{stress}.zarr" if stress else SCENARIOS
