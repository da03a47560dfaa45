import ast
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import npgen

ROOT = Path(npgen.__file__).parent
FLOORS = [
    {"_arguments", "_display", "_errors", "_parallel", "_types", "_version", "numerics"},
    {"sample", "datasets"},
    {"kendall", "copulas"},
    {"geds", "families"},
    {"checks", "series", "margins"},
    {"estimation"},
    {"models"},
    {"fitting"},
    {"varying", "survival"},
    {"inference", "risk", "io"},
    {"cli", "plot", "sklearn", "__main__"},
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


def test_no_folders_import_each_other():
    def folder(module):
        return module if ROOT.joinpath(*module.split(".")[1:]).is_dir() else module.rpartition(".")[0]

    folders = defaultdict(set)
    for module, targets in import_graph().items():
        if folder(module) != "npgen":
            folders[folder(module)] |= set(map(folder, targets)) - {folder(module)}
    assert len(list(TopologicalSorter(folders).static_order())) > 20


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
    return {module for module in modules if f"{module}.".startswith(f"npgen.{folder}.")}


def needed_by(folder):
    """Return a folder's modules, and all that they import, even by a detour."""
    graph = import_graph()
    needed = set()
    waiting = modules_of(folder, graph)
    while waiting:
        needed |= waiting
        waiting = {target for module in waiting for target in graph[module]} - needed
    return needed


def modules_run_by(work):
    run = set()
    sys.setprofile(lambda frame, event, _: event == "call" and run.add(frame.f_globals.get("__name__", "")))
    try:
        work()
    finally:
        sys.setprofile(None)
    return {module for module in run if module.startswith("npgen.")}


def test_the_paper_s_spline_knows_k_n_and_nothing_else():
    needed = needed_by("geds")
    ground = {module for module in needed if module.split(".")[1] in FLOORS[0]}
    assert needed - ground - modules_of("geds", needed) == {"npgen.kendall.base", "npgen.kendall.spline"}


@pytest.mark.parametrize("truth", [npgen.Clayton(2), npgen.Frank(-3), npgen.Gumbel(2, 4)])
def test_a_reader_can_follow_a_fit_through_few_modules(truth):
    data = truth.rvs(300, 0)
    k_n = npgen.empirical_kendall(data)
    npgen.fit(data, "geds")  # a process's first fit also works out constants, in two more modules
    of_steps = modules_run_by(lambda: npgen.recover(npgen.fit_spline(k_n)))
    of_fit = modules_run_by(lambda: npgen.fit(data, "geds"))
    assert {"npgen.geds", "npgen.copulas.archimedean.recovery"} <= of_steps <= of_fit
    assert len(of_steps) <= 16
    assert len(of_fit) <= 58


def test_the_radial_spline_needs_nothing_of_ged_even_by_a_detour():
    needed = needed_by("models.radial")
    assert "npgen.numerics.scoring" in needed
    assert [module for module in needed if "models.geds" in module] == []


def test_ged_takes_only_finished_fits_from_the_radial_spline():
    graph = import_graph()
    targets = {target for module in modules_of("models.geds", graph) for target in graph[module]}
    assert modules_of("models.radial", targets) == {
        "npgen.models.radial.starts",
        "npgen.models.radial.imputation",
    }
