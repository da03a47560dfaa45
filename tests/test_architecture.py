import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import npgen

ROOT = Path(npgen.__file__).parent
FLOORS = [
    {"_arguments", "_display", "_errors", "_parallel", "_types", "_version", "numerics"},
    {"sample", "datasets"},
    {"kendall", "copulas"},
    {"families"},
    {"checks", "series", "laws"},
    {"estimators"},
    {"vine"},
    {"varying"},
    {"inference", "risk", "io"},
    {"cli", "plot", "__main__", "_api"},
]


def import_graph(root=ROOT):
    files = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path for path in root.rglob("*.py")
    }
    modules = {
        name.removesuffix(".__init__"): (name.rpartition(".")[0], path) for name, path in files.items()
    }
    graph = {}
    for module, (package, path) in modules.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                graph[module] |= {
                    f"{source}.{a.name}" if f"{source}.{a.name}" in modules else source for a in node.names
                }
        graph[module] &= modules.keys()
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


def test_absolute_imports_count(tmp_path):
    root = tmp_path / "npgen"
    root.mkdir()
    sources = {
        "__init__": "",
        "a": "import numpy, npgen.b",
        "b": "from npgen import c",
        "c": "from npgen.a import x",
    }
    for name, source in sources.items():
        (root / f"{name}.py").write_text(source)
    assert import_graph(root) == {"npgen.a": {"npgen.b"}, "npgen.b": {"npgen.c"}, "npgen.c": {"npgen.a"}}


def modules_of(folder, modules):
    return {module for module in modules if module.startswith(f"npgen.estimators.{folder}")}


def test_the_radial_spline_needs_nothing_of_ged_even_by_a_detour():
    graph = import_graph()
    needed = set()
    waiting = modules_of("radial_spline", graph)
    while waiting:
        needed |= waiting
        waiting = {target for module in waiting for target in graph[module]} - needed
    assert "npgen.numerics.scoring" in needed
    assert modules_of("geds", needed) == set()


def test_ged_takes_only_finished_fits_from_the_radial_spline():
    graph = import_graph()
    targets = {target for module in modules_of("geds", graph) for target in graph[module]}
    assert modules_of("radial_spline", targets) == {"npgen.estimators.radial_spline.fitting"}
