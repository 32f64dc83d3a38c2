"""Imports point down only, and never in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "rpframe"
# From the bottom up. The packages of one layer may use each other, but not both ways.
LAYERS = [
    ["numerics"],
    ["tables"],
    ["potential", "recruitment", "biology"],
    ["stock"],
    ["reference"],
    ["projection"],
    ["verbs"],
    ["plots", "io", "datasets", "estimators"],
    ["reporting"],
    ["namespace", "public", "__init__", "conftest"],
    ["command", "__main__"],
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported(module):
    """Every module that one imports, inside functions and for type checking too."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in FILES else node.module for name in inner}
    return found - {module}


def part(module):
    return [*module.split("."), "__init__"][1]


IMPORTS = {module: imported(module) for module in FILES}
OURS = [(module, used) for module, all_used in IMPORTS.items() for used in all_used & FILES.keys()]


def test_imports_point_down():
    assert [pair for pair in OURS if HEIGHT[part(pair[0])] < HEIGHT[part(pair[1])]] == []


def test_neither_modules_nor_packages_import_each_other_in_a_circle():
    for name in (str, part):
        graph = TopologicalSorter()
        for module, used in OURS:
            if name(module) != name(used):
                graph.add(name(module), name(used))
        assert len(list(graph.static_order())) > len(LAYERS)


def test_the_numerics_know_nothing_of_polars():
    used = {name for module in FILES if part(module) == "numerics" for name in IMPORTS[module]}
    assert "numpy" in used
    assert not [name for name in used if name.startswith("polars")]
