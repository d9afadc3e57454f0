"""The package's imports run one way, and name nothing private of numba's."""

import ast
import graphlib

import pytest

from tests.helpers import ROOT

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "roboadvise_cli").rglob("*.py")
    if "__pycache__" not in path.parts
}


def imports_of(module):
    """Also those inside functions."""
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in MODULES else node.module for name in inner)


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imports_of(module)) & MODULES.keys() for module in MODULES}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" -> ".join(error.args[1]))


def test_numba_is_imported_by_its_public_names():
    names = {name for module in MODULES for name in imports_of(module) if name.split(".")[0] == "numba"}
    assert names == {"numba", "numba.extending"}
