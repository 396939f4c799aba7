"""No module of the package imports itself by way of others.

Imports within functions and under TYPE_CHECKING count too, as they only hide a cycle.
"""

import ast
import graphlib
import importlib.util

import pytest


def import_graph(package):
    """For each module in a package's folder, those of the same package that it imports."""
    files = {}
    for file in package.rglob("*.py"):
        parts = file.relative_to(package.parent).with_suffix("").parts
        files[".".join(parts).removesuffix(".__init__")] = file
    graph = {module: set() for module in files}
    for module, file in files.items():
        folder = ".".join(file.parent.relative_to(package.parent).parts)
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), folder)
                names = (f"{source}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in files else source for name in names}
    return {module: imported & files.keys() for module, imported in graph.items()}


def test_the_package_has_no_cycle(root):
    graph = import_graph(root / "jaeri_ik")
    assert "jaeri_ik.ros.ik_node" in graph["jaeri_ik.node"]
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "back",
    [
        "import package.first",
        "from . import first",
        "def later():\n    from package import first",
        "if TYPE_CHECKING:\n    from package.first import Name",
    ],
)
def test_a_cycle_is_found_however_it_is_written(tmp_path, back):
    (package := tmp_path / "package").mkdir()
    (package / "first.py").write_text("from package.second import name")
    (package / "second.py").write_text(back)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(package)).prepare()
