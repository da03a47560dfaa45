"""The documented names and flags, with their arguments, are those that ``tests/data/interface.txt`` lists.

After a change that is meant, write it with ``python -m tests.test_interface``. If a line loses anything,
``docs/releases.md`` needs the upgrade step.
"""

import inspect
from pathlib import Path

import npgen
from npgen.cli import arguments
from npgen.inference.comparison import Comparison
from npgen.inference.replicates import Bootstrap, VaryingBootstrap
from npgen.margins.fitted import FittedMargin
from npgen.sklearn import CopulaDensity

LIST = Path(__file__).parent / "data" / "interface.txt"
RESULTS = Bootstrap, VaryingBootstrap, Comparison, FittedMargin, CopulaDensity
MANUAL = " ".join(page.read_text("utf-8") for page in Path(__file__).parents[1].glob("docs/*.md"))


def with_arguments(name, value):
    if not inspect.isfunction(value):
        return name
    signature = inspect.signature(value)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return f"{name}{inspect.Signature([each for each in bare if each.name != 'self'])}"


def members(name, owner):
    """Yield the members that a class has of its own, and that the manual names."""
    for member in sorted({*vars(owner), *vars(owner).get("__annotations__", ())}):
        if not member.startswith("_") and any(f"{mark}{member}" in MANUAL for mark in ".`"):
            yield with_arguments(f"{name}.{member}", vars(owner).get(member))


def interface():
    for module in (npgen, npgen.plot, npgen.datasets):
        for name in sorted(module.__all__):
            value = getattr(module, name)
            yield with_arguments(f"{module.__name__}.{name}", value)
            yield from members(f"{module.__name__}.{name}", value) if inspect.isclass(value) else ()
    for result in RESULTS:
        yield from members(result.__name__, result)
    for command, parser in arguments._parser()._subparsers._group_actions[0].choices.items():
        yield " ".join(
            ["npgen", command, *sorted(flag for each in parser._actions for flag in each.option_strings)]
        )


def test_the_interface_is_as_listed():
    assert list(interface()) == LIST.read_text("utf-8").splitlines()


if __name__ == "__main__":
    LIST.write_text("\n".join(interface()) + "\n", "utf-8")
