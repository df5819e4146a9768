"""No module imports itself through others, be it lazily or for types alone."""

import json
import os
import runpy
import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from support.data import ROOT

_GRAPH = """
import grimp, json, sys
graph = grimp.build_graph(sys.argv[1], cache_dir=None)
print(json.dumps({module: sorted(graph.find_modules_directly_imported_by(module)) for module in graph.modules}))
"""


def imports_in(package, folder):
    """In a new process: grimp would follow the package imported in this one, whose folders lie apart."""
    command, environment = [sys.executable, "-c", _GRAPH, package], os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def circles(imports):
    modules = sorted(imports)
    matrix = np.array([[other in imports[module] for other in modules] for module in modules])
    count, labels = connected_components(matrix, connection="strong")
    groups = [[module for module, label in zip(modules, labels, strict=True) if label == n] for n in range(count)]
    return [group for group in groups if len(group) > 1]


@pytest.fixture(scope="module")
def imports():
    return imports_in("scenarium", runpy.run_path(str(ROOT / "make.py"))["package_tree"]())


def test_the_graph_holds_every_module(imports):
    folders = ("api", "cli", "data_contracts", "examples", "flows", "models", "tasks")
    assert len(imports) == sum(len(list((ROOT / folder).rglob("*.py"))) for folder in folders)


def test_no_modules_import_each_other_in_a_circle(imports):
    assert circles(imports) == []


def test_a_circle_through_lazy_and_type_only_imports_is_found(tmp_path):
    sources = {
        "__init__": "",
        "eager": "import planted.lazy",
        "lazy": "def later():\n    import planted.typed",
        "typed": "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import planted.eager",
        "outside": "import planted.eager",
    }
    (tmp_path / "planted").mkdir()
    for name, source in sources.items():
        (tmp_path / "planted" / f"{name}.py").write_text(source)
    assert circles(imports_in("planted", tmp_path)) == [["planted.eager", "planted.lazy", "planted.typed"]]
