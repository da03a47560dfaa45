import ast
import inspect
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import npgen

ROOT = Path(npgen.__file__).parent
FLOORS = [
    {"_checks", "_errors", "_numerics", "_parallel", "_types", "_version"},
    {"data", "datasets", "margins"},
    {"kendall"},
    {"copulas"},
    {"estimators"},
    {"vine"},
    {"inference", "risk", "storage"},
    {"cli", "plot", "__main__", "_api"},
]


def import_graph():
    files = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path for path in ROOT.rglob("*.py")
    }
    modules = {
        name.removesuffix(".__init__"): (name.rpartition(".")[0], path) for name, path in files.items()
    }
    graph = {}
    for module, (package, path) in modules.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), package)
                graph[module] |= {
                    f"{source}.{a.name}" if f"{source}.{a.name}" in modules else source for a in node.names
                }
    del graph["npgen"]
    return graph


def test_imports_go_down_and_never_round():
    def floor(module):
        return next(i for i, names in enumerate(FLOORS) if module.split(".")[1] in names)

    graph = import_graph()
    assert [
        (module, target) for module in graph for target in graph[module] if floor(target) > floor(module)
    ] == []
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph) > 50


def test_public_functions_document_every_parameter():
    for module in (npgen, npgen.plot, npgen.datasets):
        for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
            missing = [
                name for name in inspect.signature(function).parameters if name not in function.__doc__
            ]
            assert missing == [], function.__name__
