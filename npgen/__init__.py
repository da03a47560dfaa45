"""Estimate the generator of an Archimedean copula without assuming a family."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import datasets, plot
    from ._api import *

__all__ = [
    "AMH",
    "BB1",
    "ArchimedeanCopula",
    "Clayton",
    "Copula",
    "Family",
    "Fit",
    "FitError",
    "FitWarning",
    "Frank",
    "Gumbel",
    "Independence",
    "InputError",
    "Joe",
    "KendallDistribution",
    "SplineKendall",
    "Varying",
    "Vine",
    "__version__",
    "bernstein_kendall",
    "bootstrap",
    "check_archimedean",
    "clusters",
    "compare",
    "critical_level",
    "datasets",
    "design_event",
    "empirical_kendall",
    "family",
    "fit",
    "fit_margins",
    "fit_spline",
    "fit_varying",
    "fit_vine",
    "from_frailty",
    "from_generator",
    "from_radial",
    "gof",
    "lifetimes",
    "load",
    "logpdf",
    "peaks",
    "plot",
    "probability",
    "read_table",
    "recover",
    "return_period",
    "save",
    "simulate",
    "study",
    "to_statsmodels",
]

if not TYPE_CHECKING:
    # Loading on first use lets the command line start, and so catch Ctrl-C, before NumPy and SciPy load.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'npgen' has no attribute {name!r}")
        if name in ("datasets", "plot"):
            __import__(f"npgen.{name}")
        else:
            from . import _api

            globals()[name] = getattr(_api, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__") and name not in __all__)]
