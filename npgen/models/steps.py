"""The classical nonparametric estimators, whose K is K_n itself."""

from .._errors import InputError
from ..copulas.archimedean.discrete import DiscreteCopula
from ..copulas.base import Copula
from ..estimation.estimate import Estimate
from ..kendall.base import StepKendall, too_few_steps
from ..kendall.empirical import kendall_of
from ..sample.sample import Orientation, Sample
from .radial.imputation import ImputingModel, impute_all


class Gnz(ImputingModel):
    """The radial distribution of Genest, Nešlehová and Ziegel (2011)."""

    name = "gnz"
    takes_weights = False  # its copula needs steps of 1 / n

    def obstacle(self, sample: Sample) -> str:
        return too_few_steps(kendall_of(impute_all(sample)))

    def fit(self, sample: Sample) -> Estimate:
        # The scaling c / (n + 1) keeps K_n(w-) > w, which the copula needs.
        kendall = kendall_of(impute_all(sample), "gnz")
        params = {"levels": kendall.points, "masses": kendall.masses}
        parts = {"points": kendall.points, "heights": kendall.heights}
        df = len(kendall.points) - 1
        return Estimate(self._copula(kendall), params, df, parts=parts)

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        return self._copula(StepKendall(estimate.parts["points"], estimate.parts["heights"], orientation.dim))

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
