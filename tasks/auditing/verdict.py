"""What `verify` finds."""

from dataclasses import dataclass, field

from scenarium.data_contracts.findings import DamagedRunError


@dataclass
class Verification:
    """The last three name runs and valuations by their path from the output folder."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    runs: int = 0
    files: int = 0
    head: str | None = None
    beyond_head: list[str] = field(default_factory=list)  # what the given head does not cover
    unsigned: list[str] = field(default_factory=list)  # what no signature by an allowed signer covers
    signed_by: dict[str, list[str]] = field(default_factory=dict)  # the allowed signers who approved each run

    @property
    def ok(self) -> bool:
        return not self.faults


def require_sound(result: Verification, what: object) -> None:
    if result.faults:
        raise DamagedRunError(f"{what} does not verify: {'; '.join(result.faults[:5])}. Restore it from a copy.")
