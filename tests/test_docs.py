import datetime as dt
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import scenarium
from scenarium.cli.main import app
from scenarium.data_contracts.config.loading import parse_toml, validated
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.products.kinds import parse_product
from scenarium.models.assets import ASSET_MODELS
from support.commands import command, flags
from support.data import DATE, EXAMPLE, EXAMPLES, QUICK, ROOT

PAGES = sorted((ROOT / "docs").rglob("*.md"), key=lambda page: page.name)


def test_the_pages_of_keys_are_up_to_date():
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    for path, content in generator["PAGES"].items():
        assert path.read_text(encoding="utf-8") == generator["page"](*content), "run `make docs`"


def test_the_reference_names_the_whole_public_interface():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in scenarium.__all__:
        assert getattr(scenarium, name)
        assert f"`{name}" in reference


def test_the_readmes_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec(code, names)
    assert names["scenarios"].sizes["scenario"] == 1000


def test_links_between_pages_lead_somewhere():
    for page in (ROOT / "README.md", *PAGES):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def commands():
    """In an order in which each finds what it needs."""
    pages = [ROOT / "README.md", ROOT / "docs/how-to/guide.md", *PAGES]
    found = [block for page in dict.fromkeys(pages) for block in blocks(page, "sh")]
    for block in sorted(found, key=lambda block: "month-end/" in block):
        lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
        yield from (words[1:] for words in lines if words[:1] == ["scenarium"])


# What makes each command quick. Those that need a server, a cluster or more data are only parsed; other tests run them.
SMALL = flags(QUICK | {"simulation.years": 20, "simulation.steps_per_year": 2, "simulation.scenarios": 256})
QUICKER = {
    **{name: [*SMALL, "--direct"] for name in ("demo", "run", "sensitivities", "models")},
    "capital": [*SMALL, "--direct", "--outer", 1000, "--fitting", 4000, "--set", "product.term=3"],
    "convergence": [*SMALL, "--direct", "--seeds", 2, "--schemes", "qe", "--samplings", "sobol", "--steps", "1,2"],
    "export": ["--times", "0-20:1"],
    **{name: ["--direct"] for name in ("value", "replay", "change")},
}
MONTH_END = [
    "--direct",
    *flags(
        {
            "simulation": {"scenarios": 256, "years": 30, "steps_per_year": 1, "sampling": "antithetic"},
            "stresses.standard": [],
        }
    ),
]


def test_every_command_of_the_docs_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known = {}
    for words in map(list, dict.fromkeys(map(tuple, commands()))):
        name = words[words[0] == "study"]
        if name in ("serve", "backfill") or "--scheduler" in words:
            get_command(app).commands[name].make_context(name, words[1:])
            continue
        quicker = MONTH_END if name in ("demo", "run") and "month-end" in " ".join(words) else QUICKER.get(name, [])
        done = command(*(known.get(word, word) for word in words), *quicker)
        assert done.exit_code == 0, (words, done.stderr)
        if found := re.search(r"Published(?: earlier)?: (.*)\n.*\nLedger head: (.*)", done.stdout):
            known = dict(zip(("RUN", "HEAD", "EARLIER"), (*found.groups(), known.get("RUN")), strict=True))
    assert {"capital.html", "change.html", "ESG_up", "pack.zip", "validation.html"} <= {
        path.name for path in tmp_path.iterdir()
    }


def laid_over(base, changes):
    """A section that names its model replaces the base's. Any other adds to it."""
    if not isinstance(base, dict) or not isinstance(changes, dict) or "model" in changes:
        return changes
    return base | {key: laid_over(base.get(key), value) for key, value in changes.items()}


def refusals(block):
    """None if the block is a whole configuration but for its name, or fits into a shipped example's."""
    examples = (path.read_bytes() for path in EXAMPLES.glob("*/config.toml"))
    changes, *bases = (
        parse_toml(text, "", dt.date.fromisoformat(DATE), ())
        for text in (block.encode(), b'name = "eur"\ncurrency = "EUR"', *examples)
    )
    errors = set()
    for base in bases:
        try:
            validated(Config, laid_over(base, changes), "")
        except scenarium.InputError as error:
            errors.add(str(error))
        else:
            return None
    return errors


def test_the_docs_toml_is_accepted():
    found = {block for page in PAGES for block in blocks(page, "toml")}
    products = {block for block in found if block.startswith("kind = ")}
    assert len(found) > 20
    assert products
    for block in products:
        parse_product(InputFile("product", block, block.encode()), dt.date.fromisoformat(DATE))
    assert {block: errors for block in found - products if (errors := refusals(block))} == {}
    assert refusals('[rates]\nmodel = "hull_white"\nparameters = { mean_reverson = 0.03 }')


def test_each_page_of_methods_opens_with_words_and_an_example():
    for page in (ROOT / "docs" / "methods").glob("*.md"):
        opening = page.read_text(encoding="utf-8").partition("\n## ")[0]
        assert re.match(r"# .*\n\n(?!```|\|)(?s:.+)\n```", opening), page.name


def test_the_site_builds_strictly_and_loads_nothing_from_another_host(tmp_path):
    pytest.importorskip("material", reason="the `docs` extra is not installed")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "-d", tmp_path], cwd=ROOT, check=True)
    pages = list(tmp_path.rglob("*.html"))
    assert len(pages) >= len(PAGES)
    for page in pages:
        assert not re.findall(r'<(?:script|link|img)\b[^>]*="(?:https?:)?//[^>]*', page.read_text(encoding="utf-8"))


def test_a_model_can_be_added_as_the_architecture_page_says(tmp_path, monkeypatch):
    names = {"__name__": "support"}
    exec(*blocks("docs/architecture.md", "python"), names)
    monkeypatch.setitem(ASSET_MODELS, "fading", names["Fading"])
    equity = {"model": "fading", "options": "market/{date}/equity_options.csv"}
    result = scenarium.run(EXAMPLE, DATE, out=tmp_path, overrides=QUICK | {"assets.equity": equity}, direct=True)
    assert result.status == "published", result.failures
    assert "Fading volatility" in Path(result.report).read_text(encoding="utf-8")
