"""Writing one set of a run in another program's layout, with its receipt."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from scenarium.data_contracts.config.foreign_keys import foreign_code
from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.runs.manifest import MANIFEST
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.sealed import seal
from scenarium.models.currency.names import ECONOMIES, foreign_name, path_of
from scenarium.models.currency.views import EXCHANGE_RATE, EXCHANGE_RATE_SHOCK, currencies
from scenarium.tasks.exchange.chosen_part import Choice, Selection, chosen
from scenarium.tasks.exchange.export_target import drafting, refuse_target
from scenarium.tasks.exchange.formats import format_named
from scenarium.tasks.exchange.layout_options import Context, Dialect, LayoutOptions
from scenarium.tasks.exchange.receipt import checksums, receipt_path
from scenarium.tasks.exchange.series import Block, Stream, number, split_economy
from scenarium.tasks.progress import Progress


@dataclass(frozen=True)
class ExportResult:
    path: str
    receipt: str
    run_id: str
    scenarios: int
    sha256: dict[str, str]
    findings: list[Finding]


@dataclass(frozen=True)
class Style:
    """A format, with the settings that it is written in."""

    format: str
    options: LayoutOptions
    dialect: Dialect

    @classmethod
    def of(
        cls, format: str, layout: Mapping[str, Any], separator: str | None, decimal: str | None, decimals: int | None
    ) -> "Style":
        writer = format_named(format)
        options = LayoutOptions.of(
            layout, tuple(key for key in writer.options if key not in ("steps_per_year", "home"))
        )
        if writer.dialect is None and (separator or decimal or decimals is not None):
            cause = f"{format} holds numbers, not text."
            raise InputError.at("", "--format", cause, "Remove --separator and --decimal(s).")
        return cls(format, options, Dialect.of(separator, decimal, decimals, writer.dialect or Dialect(",", ".")))


@dataclass(frozen=True)
class Wanted:
    """The part of a set that is asked for."""

    scenarios: Choice
    times: Choice
    maturities: Choice
    zero_rates: bool
    currency: str | None = None  # that economy alone


def write_export(source: PublishedSet, wanted: Wanted, style: Style, to: str | Path, overwrite: bool) -> ExportResult:
    target, manifest = Path(to).expanduser().resolve(), source.manifest
    refuse_target(target, style.format, overwrite)
    selection, findings = _selected(source, style.format, wanted)
    stream, about, count = selection.stream(), _about(selection, style.format), len(selection.rows)
    findings += _shock_findings(selection, about)
    findings += _coarse_rates(selection, style.dialect.decimals)
    shocked = _shocked_groups(selection)
    for path in shocked:
        cause = f"The bonds of {path} change in value at once: the receipt's group_shocks has the changes."
        findings.append(Finding("", "--stress", cause, "Apply them to what you hold.", "note"))
    context = Context(about, manifest.valuation_date, about["currency"], count, style.dialect, style.options)
    with drafting(target, str(to)) as draft, Progress("export", count) as progress:
        format_named(style.format).write(replace(stream, blocks=lambda: _counted(stream, progress)), draft, context)
        digests, findings = checksums(draft), findings + stream.findings
        receipt = about | {
            "scenarios": count,
            "antithetic_pairs": about["sampling"] == "antithetic" and _keeps_pairs(selection),
            "layout": _layout_record(style, stream),
            "findings": [asdict(finding) for finding in findings],
            **({"group_shocks": shocked} if shocked else {}),
            "manifest_sha256": sha256(source.run.read(MANIFEST)),
            "sha256": digests,
        }
        receipt_path(draft).write_bytes(seal(receipt))
    return ExportResult(str(target), str(receipt_path(target)), manifest.run_id, count, digests, findings)


def _counted(stream: Stream, progress: Progress) -> Iterator[Block]:
    for block in stream.blocks():
        yield block
        progress.done += len(block.numbers) - 1  # told once a block, as a set may have a million scenarios
        progress.advance()


def _selected(source: PublishedSet, format: str, wanted: Wanted) -> tuple[Selection, list[Finding]]:
    stored = source.store.layout
    rows = chosen(np.arange(1.0, source.store.scenarios + 1), wanted.scenarios, "--scenarios")
    terms = stored.maturities[chosen(stored.maturities, wanted.maturities, "--maturities")]
    code = foreign_code(wanted.currency, source.dataset.attrs["currency"], currencies(stored), str(source.run)) or ""
    others = tuple(currencies(stored)) if wanted.currency is None else ()
    dates = chosen(stored.times, wanted.times, "--times")
    selection = Selection(source, rows, dates, terms, wanted.zero_rates, code, others)
    if format == "simbel":
        from scenarium.tasks.exchange.simbel import suited

        return suited(selection, wanted.times is not None, wanted.maturities is not None)
    if format == "prophet" and np.any(terms % 1):
        raise InputError.at("", "--maturities", "This layout's terms are whole years.", "Choose those, as in 1-30:1.")
    return selection, []


def _about(selection: Selection, format: str) -> dict[str, Any]:
    source, manifest = selection.source, selection.source.manifest
    about: dict[str, Any] = {
        "run_id": manifest.run_id,
        "name": manifest.name,
        "status": manifest.status,
        "format": format,
    }
    adjustment = manifest.settings["simulation"].get("adjustment", "none")
    about |= {"adjustment": adjustment} if adjustment != "none" else {}
    return about | about_the_set(source, selection.code, selection.others)


def about_the_set(source: PublishedSet, code: str, others: tuple[str, ...]) -> dict[str, Any]:
    """`code` is the foreign economy that is exported alone; `others` are those that go with the home one."""
    about = source.dataset.attrs | {"stress": source.stress} | _shocks(source, code)
    if code:
        return about | {"currency": code, "home_currency": about["currency"]}
    return about | ({ECONOMIES: {each: _shocks(source, each) for each in others}} if others else {})


def _shocks(source: PublishedSet, code: str) -> dict[str, Any]:
    """Of one economy's assets, in its own currency, and of its exchange rate."""
    data = source.datasets[path_of(code) if code else ""]
    of_assets = zip(data.asset.values.tolist(), data.initial_shock.values.tolist(), strict=True)
    of_rate = {EXCHANGE_RATE_SHOCK: float(data[EXCHANGE_RATE_SHOCK])} if code else {}
    return {"initial_shock": {name: shock for name, shock in of_assets if shock}} | of_rate


def _coarse_rates(selection: Selection, decimals: int | None) -> Iterator[Finding]:
    for code in filter(None, (selection.code, *selection.others)) if decimals is not None else ():
        spot = float(selection.source.datasets[path_of(code)][EXCHANGE_RATE][0, 0])
        if (error := 0.5 * 10.0 ** -(decimals or 0) / spot) > 1e-4:
            cause = f"One {code} costs {spot:.3g}, so {decimals} decimals round its exchange rate by up to {error:.2%}."
            yield Finding("", "--decimals", cause, "Ask for more.", "warning")


def _shock_findings(selection: Selection, about: Mapping[str, Any]) -> list[Finding]:
    abroad, findings = about.get(ECONOMIES, {}), list[Finding]()
    shocks = about["initial_shock"] | {
        foreign_name(code, name): shock for code, own in abroad.items() for name, shock in own["initial_shock"].items()
    }
    if listed := ", ".join(f"{name} {shock:+.2%}" for name, shock in shocks.items()):
        from scenarium.tasks.valuation.recorded_world import wrong_shocks  # slow to import

        cause = f"The indices start at 1. Apply these instant changes to what you hold: {listed}."
        findings += [Finding("", "--stress", cause, "", "note"), *wrong_shocks(selection.source)]
    rates = {code: own.get(EXCHANGE_RATE_SHOCK) for code, own in (abroad or {selection.code: about}).items()}
    if listed := ", ".join(f"{code} {shock:+.2%}" for code, shock in rates.items() if shock):
        cause = f"Exchange rates start at the spot. Apply these instant changes to what you convert: {listed}."
        findings.append(Finding("", "--stress", cause, "The home funds' own changes include them.", "note"))
    return findings


def _shocked_groups(selection: Selection) -> dict[str, dict[str, float]]:
    """By group, and then by labels joined as in a column's name."""
    found = {}
    for path, dataset in selection.source.datasets.items():
        code, own = split_economy(path)
        is_held = own and code in (selection.code, *selection.others)
        if is_held and "initial_shock" in dataset and (shock := dataset.initial_shock.to_numpy()).any():
            axes = (dataset[dimension].values.tolist() for dimension in dataset.initial_shock.dims)
            names = ("_".join(x if isinstance(x, str) else number(x) for x in labels) for labels in product(*axes))
            found[own if selection.code else path] = dict(zip(names, shock.ravel().tolist(), strict=True))
    return found


def _keeps_pairs(selection: Selection) -> bool:
    return np.array_equal(selection.rows[::2] ^ 1, selection.rows[1::2])


def _layout_record(style: Style, stream: Stream) -> dict[str, Any]:
    """What a reader needs to be told, because the file does not say it."""
    layout = style.options.model_dump(exclude_defaults=True)
    if style.format == "moodys" and len(stream.times) > 1:
        layout["steps_per_year"] = round(1 / stream.times[1], 9)
    return layout
