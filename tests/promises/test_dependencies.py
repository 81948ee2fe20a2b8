import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.support.paths import ROOT


def canonical(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_all_that_the_source_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    own = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    imported = {name for package in own for path in (ROOT / package).rglob("*.py") for name in imported_by(path)}
    declared, providers = set(map(canonical, project["project"]["dependencies"])), packages_distributions()
    foreign = imported - {*own, *sys.stdlib_module_names}
    assert {name for name in foreign if not declared & set(map(canonical, providers.get(name, [])))} == set()
