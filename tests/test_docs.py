import re
import runpy

import scenarium
from support.data import ROOT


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
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
