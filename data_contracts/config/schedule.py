"""The [schedule] section: how unattended runs are started, waited for and reported."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from scenarium.data_contracts.config.base import Section
from scenarium.models.errors import ModelError


class ScheduleConfig(Section):
    cron: str = "0 6 3 * *"
    """When `scenarium serve` starts a run."""
    timezone: str = "UTC"
    """Of the schedule; it also decides which month has ended."""
    wait_hours: float = Field(120.0, ge=0, le=744)
    """How long after the scheduled time inputs that have not arrived are waited for."""
    poll_minutes: float = Field(30.0, gt=0, le=1440)
    """How often they are looked for."""
    retries: int = Field(3, ge=0, le=20)
    """Further attempts after a passing fault, such as a lost connection or a dead worker."""
    retry_seconds: float = Field(60.0, ge=0, le=3600)
    """The wait before the first retry; it doubles each time."""
    webhook: str | None = Field(None, pattern=r"^(https?://|\$\{)")
    """Gets a JSON POST when a monthly run or a backfill fails or is rejected. Write a secret URL as `${NAME}`."""

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError):
            raise ModelError(f"There is no time zone named {name!r}.", "Write, say, Europe/Paris.") from None
        return name
