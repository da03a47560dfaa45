"""The examples in the README and the docs run, and what they refer to exists."""

import re
import shlex
from pathlib import Path

import pytest

import npgen
from npgen.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") or blocks(p, "sh")], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch, acme):
    monkeypatch.chdir(tmp_path)
    acme.to_csv("returns.csv")
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    for line in "".join(blocks(page, "sh")).splitlines():
        command = re.search(r"(?:^|/bin/)npgen (.*)", line)
        if command:
            assert main(shlex.split(command[1], comments=True)) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_everything_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    modules = {"npgen": npgen, "npgen.plot": npgen.plot, "npgen.datasets": npgen.datasets}
    names = [f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__]
    assert [name for name in names if not re.search(rf"{name}\b", text)] == []


def test_the_manual_has_every_notebook():
    text = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    stored = {notebook.stem for notebook in (ROOT / "notebooks").glob("*.ipynb")}
    assert set(re.findall(r"^notebooks/(.+)$", text, re.M)) == stored


@pytest.mark.parametrize("page", ["releases.md", "bibliography.md"])
def test_the_pages_give_the_present_release(page):
    assert re.search(rf"(release|version) {npgen.__version__}", (ROOT / "docs" / page).read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_line_of_python_needs_scrolling(page):
    assert [line for line in "".join(blocks(page, "python")).splitlines() if len(line) > 80] == []
