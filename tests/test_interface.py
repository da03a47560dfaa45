"""No name, parameter or flag of a release goes, moves or becomes required.

After a release, record it with ``python -m tests.test_interface > tests/data/interface-VERSION.txt``.
"""

import inspect
from pathlib import Path

import pytest

import npgen
from npgen.cli import arguments
from npgen.sklearn import CopulaDensity

PRIVATE_BASES = ("npgen.Fit is Fitted", "npgen.Fit is ABC")  # recorded, though no program could name Fitted
RELEASES = sorted((Path(__file__).parent / "data").glob("interface-*.txt"))


def parameters(name, function):
    """Yield how each parameter can be passed, and whether it may be left out."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_") or parameter.name == "self":
            continue
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        yield f"{name}({stars}{parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}) at {place}"
        if parameter.default is parameter.empty and not stars:
            yield f"{name}({parameter.name}) required"


def members(name, owner):
    for member in dir(owner):
        if not member.startswith("_") and not hasattr(Exception, member):
            yield f"{name}.{member}"
            if inspect.isfunction(getattr(inspect.getattr_static(owner, member), "__func__", None)) or (
                inspect.isfunction(inspect.getattr_static(owner, member))
            ):
                yield from parameters(f"{name}.{member}", getattr(owner, member))


def results():
    """Return what users are handed, whose classes they do not import."""
    data = npgen.datasets.load("acme")
    fit = npgen.fit(data, "clayton")
    boot = npgen.bootstrap(fit, n_resamples=19, rng=0)
    vine = npgen.fit_vine(data)
    margins = npgen.fit_margins(data, "norm")
    varying = npgen.fit_varying(data, range(len(data)), "frank")
    return {
        "fit": fit,
        "vine": vine,
        "vine.copula": vine.copula,
        "tail_dependence": fit.copula.tail_dependence,
        "geds.kendall": npgen.fit(data).copula.kendall,
        "tilted.copula": npgen.fit(data, "tilted-spline").copula,
        "student.copula": npgen.fit(data, "student").copula,
        "flipped.oriented": npgen.fit(data, "frank", flip=0).oriented,
        "margins": margins,
        "margin": margins["acme"],
        "comparison": npgen.compare(data, "frank"),
        "gof_result": npgen.gof(fit, n_resamples=1),
        "boot": boot,
        "interval": boot.interval("tau"),
        "varying": varying,
        "varying_boot": npgen.bootstrap(varying, n_resamples=2, rng=0),
        "empirical": npgen.empirical_kendall(data),
        "bernstein": npgen.bernstein_kendall(data),
    }


def flags():
    for command, parser in arguments._parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar]:
                yield f"npgen {command} {flag}"
                if action.required:
                    yield f"npgen {command} {flag} required"
                yield from (f"npgen {command} {flag}={value}" for value in action.choices or ())


def options():
    """Yield the options and the params of each model. An error lists the options."""
    data = npgen.datasets.load("acme")
    for model in (
        "geds",
        "radial-spline",
        "tilted-spline",
        "gnz",
        "genest-rivest",
        "bb1",
        "gaussian",
        "student",
    ):
        with pytest.raises(npgen.InputError) as error:
            npgen.fit(data, model, no_such_option=1)
        names = str(error.value).split("are: ")[1].split(", ")
        yield from (f"{model} option {name}" for name in names if name != "none")
        yield from (f"{model} params[{key}] required" for key in npgen.fit(data, model).params)


def table_columns():
    """Yield the columns of the tables that users are handed."""
    data = npgen.datasets.load("acme")
    comparison = npgen.compare(data, "frank")
    tables = {
        "comparison.table": comparison.table,
        "comparison.yardsticks": comparison.yardsticks,
        "vine.pairs": npgen.fit_vine(data).pairs,
        "study": npgen.study(npgen.Clayton(2), "clayton", n=20, replications=2, rng=0),
    }
    for name, table in tables.items():
        yield from (f"{name}[{column}]" for column in table)


def interface():
    facts = {*flags(), *options(), *table_columns()}
    for module in (npgen, npgen.plot, npgen.datasets):
        for short in module.__all__:
            name = f"{module.__name__}.{short}"
            value = getattr(module, short)
            facts.add(name)
            if inspect.isclass(value):
                is_family = issubclass(value, npgen.Family) and value is not npgen.Family
                inherited = set(members(name, npgen.Family)) if is_family else set()
                facts |= set(members(name, value)) - inherited
                facts |= {f"{name} is {base.__name__}" for base in value.__mro__[1:-1]}
            if inspect.isfunction(value) or value is npgen.SplineKendall:
                facts |= set(parameters(name, value))
    facts |= set(parameters("npgen.sklearn.CopulaDensity", CopulaDensity))
    facts |= {
        f"npgen.sklearn.CopulaDensity.{name}"
        for name in vars(CopulaDensity)
        if name[0] != "_" and "request" not in name
    }
    for name, result in results().items():
        facts |= set(members(name, result))
    return facts


def breaks(released, today):
    """Return what is gone, and what a call that was released would now have to supply."""
    callables = {fact.partition("(")[0].partition(" ")[0] for fact in released}
    demands = {fact for fact in today - released if fact.endswith(" required")}
    gone = {fact for fact in released - today if not fact.endswith((") required", *PRIVATE_BASES))}
    return sorted(gone | {fact for fact in demands if fact.partition("(")[0].partition(" ")[0] in callables})


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_released_interface_still_stands(release):
    assert breaks(set(release.read_text(encoding="utf-8").splitlines()), interface()) == []


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, False),
        (lambda a=0, b=1: 0, False),
        (lambda a: 0, True),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, *, b=1: 0, True),
        (lambda a, b: 0, True),
        (lambda a, b=1, *, c: 0, True),
    ],
)
def test_what_counts_as_a_break(later, is_break):
    assert bool(breaks(set(parameters("f", lambda a, b=1: 0)), set(parameters("f", later)))) == is_break


if __name__ == "__main__":
    print("\n".join(sorted(interface())))
