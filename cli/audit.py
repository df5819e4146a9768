"""Commands on runs already made."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import scenarium
from scenarium.cli import options
from scenarium.cli.output import FAILED, print_json, print_table, reporting
from scenarium.cli.terminal import printable, say
from scenarium.flows import head_start

# One list of parameters would otherwise push every arrow off the screen.
_WIDEST_VALUE = 30


@options.shared("out", "as_json", "always_direct")
def list_runs(*, out: str, as_json: bool) -> None:
    """List the runs of an output folder."""
    with reporting(as_json):
        runs = scenarium.list_runs(out)
    if as_json:
        print_json({"runs": [asdict(run) for run in runs]})
    elif runs:
        rows = [(r.name, r.date, r.run_id, r.status, r.superseded_by or "", _names(r.approved_by)) for r in runs]
        print_table([("name", "date", "run", "status", "superseded by", "approved by"), *rows])
    else:
        say(f"There are no runs in {out}.")


@options.shared("out", "as_json", "always_direct")
def diff(
    first: options.Run,
    second: options.Run,
    report: Annotated[
        Path | None, Option("--report", metavar="FILE", help="Also write the two side by side, as HTML.")
    ] = None,
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Show the inputs, settings, parameters and results that differ between two runs."""
    with reporting(as_json):
        changes = scenarium.diff(first, second, report=report, **flags)
    if as_json:
        print_json(changes)
    elif any(changes.values()):
        _print_changes(changes)
    else:
        print("The runs do not differ.")
    if report and not as_json:
        say(f"Report: {report}")


@options.shared("out", "as_json", "always_direct")
def verify(
    path: Annotated[
        str, Argument(metavar="PATH", help="A run, a valuation, an output folder, an audit pack or an export.")
    ],
    head: Annotated[str | None, Option("--head", metavar="HEAD", help="A ledger head that was kept elsewhere.")] = None,
    signers: Annotated[
        Path | None,
        Option(
            "--signers",
            metavar="FILE",
            help="OpenSSH's allowed signers. Every approval must be signed by one.",
            readable=False,
        ),
    ] = None,
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Find any changed, missing or extra file, and any edit of the ledger."""
    with reporting(as_json, progress=True):
        result = scenarium.verify(path, head=head, signers=signers, **flags)
    for note in result.notes:
        say(f"note: {note}", error=True)
    if as_json:
        print_json({"ok": result.ok} | asdict(result))
    else:
        verdict = "Verified" if result.ok else f"NOT verified, faults: {len(result.faults)}"
        say(*result.faults)
        if result.ok:
            say(*(f"{run}: signed by {_names(names)}" for run, names in result.signed_by.items()))
        gaps = {"Not covered by the head": result.beyond_head, "Not covered by a valid signature": result.unsigned}
        counts = "".join(f" {what}: {len(paths)}." for what, paths in gaps.items() if paths)
        say(f"{verdict}. Runs: {result.runs}. Files: {result.files}.{counts}")
        if result.ok and result.head:
            print(f"Ledger head: {result.head}")
    if not result.ok:
        raise Exit(FAILED)


@options.shared("out", "as_json", "direct", "workers")
def replay(
    run: options.Run,
    tolerance: Annotated[float, Option("--tolerance", min=0, help="The largest difference that still exits 0.")] = 0.0,
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Rebuild a run from its kept inputs alone, and compare the scenarios."""
    head_start.begin()
    with reporting(as_json, progress=True):
        result = scenarium.replay(run, **flags)
    if as_json:
        print_json(asdict(result))
    else:
        worst = max(result.differences, key=result.differences.__getitem__)
        differs = f"The scenarios differ, by at most {result.largest_difference:.3g} (in {worst})."
        say("The scenarios are identical, bit for bit." if result.identical else differs)
        _print_changes(result.changes)
        if not result.identical and "environment" not in result.changes:
            print("Nothing that the manifest records of the environment has changed.")
    if result.largest_difference > tolerance:
        raise Exit(FAILED)


@options.shared("out", "as_json", "always_direct")
def approve(
    run: options.Run,
    by: Annotated[str, Option("--by", metavar="NAME", help="Who signs.")],
    note: Annotated[str, Option("--note", metavar="TEXT", help="What was reviewed.")] = "",
    key: Annotated[
        Path | None,
        Option("--key", metavar="FILE", help="A private OpenSSH key, to sign the entry with.", readable=False),
    ] = None,
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Record the sign-off of a published run in the ledger."""
    with reporting(as_json):
        head = scenarium.approve(run, by=by, note=note, key=key, **flags)
    _print_done(as_json, "Approved and signed." if key else "Approved.", {"status": "approved", "ledger_head": head})


@options.shared("out", "as_json", "always_direct")
def pack(
    run: options.Run,
    to: Annotated[Path, Option("--to", metavar="FILE", help="The zip to write.")],
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Write an audit pack: one zip with a run, its ledger and the release that made it."""
    with reporting(as_json):
        head = scenarium.pack(run, to, **flags)
    _print_done(as_json, f"Written: {to}", {"pack": str(to), "ledger_head": head})


def _names(names: list[str]) -> str:
    """A long run of spaces would wrap, and start what looks like a row of its own."""
    return ", ".join(" ".join(printable(name).split()) for name in names)


def _print_done(as_json: bool, message: str, fields: dict[str, Any]) -> None:
    if as_json:
        print_json(fields)
    else:
        say(message, f"Ledger head: {fields['ledger_head'] or 'none'}")


def _print_changes(changes: dict[str, dict[str, tuple[Any, Any]]]) -> None:
    for section, found in changes.items():
        if found:
            print(f"\n{section.capitalize()}")
            rows = [(f"  {name}", _shown(old), "->", _shown(new)) for name, (old, new) in found.items()]
            rows = [(name, old, arrow, "the same to 7 digits" if new == old else new) for name, old, arrow, new in rows]
            long = [row for row in rows if len(row[1]) > _WIDEST_VALUE]
            print_table([row for row in rows if row not in long])
            for name, old, arrow, new in long:
                say(name, f"       {old}", f"    {arrow} {new}")


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_shown, value)) + "]"
    if isinstance(value, str) and len(value) == 64:
        return value[:12]
    return "none" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)
