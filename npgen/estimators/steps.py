"""The classical nonparametric estimators, whose K is K_n itself."""

from .._errors import InputError
from ..copulas.tabulated.discrete import DiscreteCopula
from ..data.sample import Sample
from ..kendall.empirical import kendall_of
from ..kendall.steps import StepKendall
from .estimate import Estimate
from .geds.points import uninformative


def fit_genest_rivest(sample: Sample) -> Estimate:
    """Estimate the generator as Genest and Rivest (1993) do."""
    if sample.dim != 2:
        raise InputError(f"'genest-rivest' needs two columns, not {sample.dim}; 'gnz' extends it to more")
    return _estimate(DiscreteCopula.genest_rivest(_kendall(sample)))


def fit_gnz(sample: Sample) -> Estimate:
    """Estimate the radial law as Genest, Neslehova and Ziegel (2011) do."""
    return _estimate(DiscreteCopula.gnz(_kendall(sample)))


def _kendall(sample: Sample) -> StepKendall:
    if sample.censored:
        raise InputError(
            "'gnz' and 'genest-rivest' do not support censoring; use 'geds', 'radial-spline' or a family"
        )
    return kendall_of(sample, "gnz")  # c / (n + 1) keeps K_n(w-) > w, which both need


def _estimate(copula: DiscreteCopula) -> Estimate:
    kendall = copula.kendall
    params = {"levels": kendall.points, "masses": kendall.masses}
    return Estimate(copula, params, len(kendall.points) - 1, uninformative(kendall))
