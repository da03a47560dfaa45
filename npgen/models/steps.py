"""The classical nonparametric estimators, whose K is K_n itself."""

from typing import Any

from .._errors import InputError
from ..copulas.discrete import DiscreteCopula
from ..kendall.base import StepKendall, uninformative
from ..kendall.empirical import kendall_of
from ..sample.sample import Sample
from .base import Estimate, Model, Stored
from .imputation import impute_all


class Gnz(Model):
    """The radial law of Genest, Nešlehová and Ziegel (2011)."""

    name = "gnz"

    def fit(self, sample: Sample) -> Estimate:
        # The scaling c / (n + 1) keeps K_n(w-) > w, which the copula needs.
        kendall = kendall_of(impute_all(sample), "gnz")
        params = {"levels": kendall.points, "masses": kendall.masses}
        return Estimate(self._copula(kendall), params, len(kendall.points) - 1, uninformative(kendall))

    def store(self, estimate: Estimate) -> dict[str, Any]:
        kendall = estimate.copula.kendall
        assert isinstance(kendall, StepKendall)
        return {"points": kendall.points, "heights": kendall.heights}

    def rebuild(self, stored: Stored) -> Estimate:
        return Estimate(self._copula(StepKendall(dim=stored.dim, **stored.parts)), stored.params, stored.df)

    def _copula(self, kendall: StepKendall) -> DiscreteCopula:
        return DiscreteCopula.gnz(kendall)


class GenestRivest(Gnz):
    """The generator of Genest and Rivest (1993), for pairs."""

    name = "genest-rivest"

    def _copula(self, kendall: StepKendall) -> DiscreteCopula:
        if kendall.dim != 2:
            raise InputError(
                f"'genest-rivest' needs two columns, not {kendall.dim}; 'gnz' extends it to more"
            )
        return DiscreteCopula.genest_rivest(kendall)
