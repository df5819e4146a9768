"""The [schedule] section: how unattended runs are started, waited for and reported."""

import re
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.locations import refuse_password
from scenarium.models.errors import ModelError

# Chat services put their token in the path, where nothing tells it from other text.
_WITHOUT_TOKEN = re.compile(r"(mailto|json|form|xml)s?://")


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
    notify: tuple[str, ...] = ()
    """Apprise addresses that are told the same: mail, Teams, Slack and others. Write a secret as `${NAME}`."""
    out_url: str | None = Field(None, pattern=r"^https?://\S+$")
    """Where a web server shows the `--out` folder, for the link to the report in Prefect's UI."""

    @field_validator("notify", mode="before")
    @classmethod
    def _one_or_several(cls, addresses: Any) -> Any:
        return (addresses,) if isinstance(addresses, str) else addresses

    @field_validator("notify")
    @classmethod
    def _hold_no_secret(cls, addresses: tuple[str, ...]) -> tuple[str, ...]:
        for address in addresses:
            refuse_password(address.replace("pass=", "password="))  # Apprise's name for it
            if "${" not in address and not _WITHOUT_TOKEN.match(address):
                raise ModelError(
                    "An address that is not mailto:// may hold a token, which would be kept with the run.",
                    "Put it in an environment variable, and write ${NAME} in its place.",
                )
        return addresses

    @field_validator("out_url")
    @classmethod
    def _holds_no_password(cls, url: str | None) -> str | None:
        refuse_password(url or "")
        return url

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ModelError(f"There is no time zone named {name!r}.", "Write, say, Europe/Paris.") from None
        return name
