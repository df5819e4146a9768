"""The configuration's say on a check: stricter, or waived with a reason."""

from collections.abc import Iterable
from dataclasses import replace

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding


def adjusted(findings: Iterable[Finding], role: str, config: Config) -> list[Finding]:
    result = []
    for finding in findings:
        setting = config.checks.get(finding.check)
        if setting and role in (setting.tables or (role,)):
            if setting.waive:
                finding = replace(finding, severity="note", remedy="Waived.")
            elif setting.severity:
                finding = replace(finding, severity=setting.severity)
        result.append(finding)
    return result


def waivers(config: Config, file: str) -> list[Finding]:
    """Each one is listed, whether or not its check found anything."""
    return [
        Finding(
            file,
            f"checks.{name}",
            f"Waived for {', '.join(check.tables or ['all tables'])}: {check.waive}",
            "",
            "warning",
            "waiver",
        )
        for name, check in config.checks.items()
        if check.waive
    ]
