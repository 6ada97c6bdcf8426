"""pyproject.toml declares what the source imports, and nothing else."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.conftest import ROOT

SOURCES = {path: path.read_text("utf-8") for path in (ROOT / "trafficeq").rglob("*.py")}


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


def test_the_declared_packages_are_the_imported_ones():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["cluster"], *extras["geopandas"]]
    modules = {name for source in SOURCES.values() for name in imported(source)}
    owners = packages_distributions()
    used = {owners[name][0] for name in modules - {"trafficeq", *sys.stdlib_module_names}}
    assert {name.lower().replace("_", "-") for name in used} == {
        each.partition(">=")[0] for each in declared
    }


def test_one_module_uses_numbas_private_options():
    private = re.compile(r"_nrt|no_c\w+_wrapper|numba\.core")
    assert [path.name for path in SOURCES if private.search(SOURCES[path])] == ["translating.py"]
