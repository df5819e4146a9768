"""What is in the repository is what gets installed and type-checked."""

import tomllib

from support.data import ROOT

SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def test_every_package_is_listed():
    found = {
        ".".join((name, *path.parent.relative_to(ROOT / folder).parts))
        for name, folder in SETUP["package-dir"].items()
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found == set(SETUP["packages"])


def test_the_type_checker_sees_every_module_at_the_top():
    assert {path.name for path in (ROOT / "api").glob("*.py")} == {
        path.name for path in (ROOT / "typings/scenarium").glob("*.py")
    }
