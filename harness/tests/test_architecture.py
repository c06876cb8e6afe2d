"""The package's folders import in one direction, and only protocols/ knows a protocol."""

import ast
from pathlib import Path

import pytest

import netrefine

PACKAGE = Path(netrefine.__file__).parent
# Each may import only from those before it. docs/architecture.md lists them in this order.
LAYERS = (
    *("core", "spec", "protocols", "traces", "check", "script", "servers", "play", "campaign"),
    *("report", "api", "cli"),
)
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.glob("*/**/*.py"))


def imported(module):
    for node in ast.walk(ast.parse((PACKAGE / module).read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def own_imports(module):
    return [names[1:] for names in imported(module) if names[0] == "netrefine"]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_before_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for module in (module for module in MODULES if module.parts[0] == layer):
        assert [names for names in own_imports(module) if names[0] not in allowed] == [], module


def test_the_engine_knows_the_shipped_protocols_only_by_their_table():
    for module in (module for module in MODULES if module.parts[0] != "protocols"):
        known = {names[1] for names in own_imports(module) if names[0] == "protocols"}
        assert known <= {"RESERVED", "SHIPPED", "shipped_class"}, module
        assert not known or module.parts[0] in ("api", "cli"), module


def test_the_root_has_only_the_public_names_and_the_layers():
    assert {path.name for path in PACKAGE.glob("*.py")} == {
        *("__init__.py", "__main__.py", "testing.py")
    }
    assert {module.parts[0] for module in MODULES} == set(LAYERS)


def test_the_architecture_page_lists_the_layers_in_order(root):
    rows = (root / "docs/architecture.md").read_text().splitlines()
    assert tuple(row.split("`")[1][:-1] for row in rows if "/` |" in row[:16]) == LAYERS
