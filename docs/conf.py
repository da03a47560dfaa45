"""The manual's settings. Build it with ``sphinx-build -W docs build/manual``."""

import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import npgen

DOCS = Path(__file__).parent

project = "npgen"
release = npgen.__version__
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "py:obj"
smartquotes = False  # the quotes around an option are to be copied

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the stored outputs are from full runs, which take up to half an hour

add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
autodoc_default_options = {"exclude-members": "set_fit_request, set_score_request"}  # scikit-learn adds them
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"npgen {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"


def copy_notebooks(app):
    """Bring the notebooks under this folder, since Sphinx reads no other."""
    shutil.rmtree(DOCS / "notebooks", ignore_errors=True)
    (DOCS / "notebooks").mkdir()
    for notebook in (DOCS.parent / "notebooks").glob("*.ipynb"):
        shutil.copy2(notebook, DOCS / "notebooks")


def link_to_the_copies(app, name, source):
    """Point a page's links, which are written for the repository, at those copies."""
    source[0] = source[0].replace("](../notebooks/", "](notebooks/")


def link_to_the_bibliography(app, what, name, subject, options, lines):
    """End a docstring's short references with a link to the full ones."""
    if ".. rubric:: References" in lines:
        place = lines.index(".. rubric:: References") + 1
        lines[place:place] = ["", "The :doc:`bibliography </bibliography>` gives these in full."]


def short_signature(app, what, name, subject, options, signature, returns):
    """Name a family's parameters, and hide the fields of a result, which users do not make."""
    if isinstance(subject, type) and issubclass(subject, npgen.Fit | npgen.Varying):
        return "", None
    if isinstance(subject, type) and issubclass(subject, npgen.Family) and subject is not npgen.Family:
        return f"({', '.join([*subject.ranges(2), 'dim=2'])})", None
    return None


def as_mathml(node, display):
    """Return a formula as MathML, which a browser typesets with no script and no network."""
    spaced = node.astext().replace(r"\log", r"\operatorname{log}")  # or it would touch its argument
    return convert(spaced, display=display)


def write_inline_formula(writer, node):
    """Write a formula inside a sentence."""
    writer.body.append(as_mathml(node, "inline"))
    raise nodes.SkipNode


def write_formula(writer, node):
    """Write a formula on a line of its own."""
    writer.body.append(f'<div class="math">{as_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    """Register the functions above."""
    app.connect("builder-inited", copy_notebooks)
    app.connect("source-read", link_to_the_copies)
    app.connect("autodoc-process-docstring", link_to_the_bibliography, priority=600)
    app.connect("autodoc-process-signature", short_signature, priority=400)
    app.add_html_math_renderer("mathml", (write_inline_formula, None), (write_formula, None))
