"""Public names explain themselves, and every source that is cited is in the bibliography."""

import inspect
import re
from pathlib import Path

import pytest

import npgen
from npgen.families import FAMILIES

ROOT = Path(__file__).parent.parent
PUBLIC = [getattr(module, name) for module in (npgen, npgen.plot, npgen.datasets) for name in module.__all__]
FUNCTIONS = [value for value in PUBLIC if inspect.isfunction(value)]
# The last author before a year, as in "Eilers and Marx (1996)" and "(Genz 1992)".
CITATION = re.compile(r"(?:([^\W\d]+) \(|\([^()]*?([^\W\d]+) )((?:19|20)\d\d)\)")


def sections(subject):
    parts = re.split(r"^([A-Z][\w ]+)\n-{4,}\n", inspect.getdoc(subject), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def undescribed(function):
    """Return the parameters that have no entry, or none with a line of description under it."""
    headings = re.findall(r"^(\S.*?)(?: : .*)?\n    \S", sections(function).get("Parameters", ""), re.M)
    described = {name.strip("* ") for heading in headings for name in heading.split(",")}
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.name not in described and p.kind is not p.VAR_KEYWORD]


def citations(text):
    found = CITATION.findall(" ".join(text.split()))
    return {(before or inside, year) for before, inside, year in found if (before or inside)[0].isupper()}


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_public_function_is_explained(function):
    assert undescribed(function) == []
    assert {"See Also", "Examples"} <= set(sections(function))
    assert len(str(inspect.signature(function))) < 600


def test_a_type_or_a_mention_in_passing_describes_nothing():
    def function(size, n, rng):
        """Draw n rows.

        Parameters
        ----------
        rng : int
        size : int
            No more than n.
        """

    assert undescribed(function) == ["n", "rng"]


@pytest.mark.parametrize("family", FAMILIES.values())
def test_a_family_shows_its_generator(family):
    assert "\\varphi(t) =" in family.__doc__
    assert {"References", "Examples"} <= set(sections(family))


def test_the_bibliography_has_every_source_that_is_cited_and_no_other():
    bibliography = ROOT / "docs" / "bibliography.md"
    advice, entries = bibliography.read_text(encoding="utf-8").split("## Sources")
    listed = re.findall(r"^- (.*?) \((\d{4})\)", entries, re.M)
    pages = [page for page in ROOT.glob("docs/*.md") if page != bibliography]
    files = [*pages, ROOT / "README.md", *ROOT.glob("npgen/**/*.py")]
    cited = citations(advice).union(*(citations(file.read_text(encoding="utf-8")) for file in files))

    def is_of(citation, entry):
        return citation[0] in entry[0] and citation[1] == entry[1]

    assert [citation for citation in cited if not any(is_of(citation, entry) for entry in listed)] == []
    assert [entry for entry in listed if not any(is_of(citation, entry) for citation in cited)] == []
