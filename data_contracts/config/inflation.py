"""The [inflation] section."""

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import TableSource


class InflationConfig(Section):
    swaps: TableSource | None = None
    """Inflation swaps. Zero-coupon ones give the real curve."""
    options: TableSource | None = None
    """Zero-coupon inflation caps and floors."""

    @property
    def tables(self) -> dict[str, TableSource]:
        return {name: value for name, value in self if isinstance(value, TableSource)}
