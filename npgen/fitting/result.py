"""A fit as users see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._display import as_html, as_text
from .._errors import InputError
from .._types import Label
from ..copulas.base import Copula
from ..estimation.fitted import Fitted
from ..kendall.spline import SplineKendall
from ..numerics.intervals import ConfidenceInterval
from .errors import band_of, standard_errors_of
from .summary import summary_rows, title_of


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`. Its costlier figures are computed when first read.

    In a notebook it shows itself as a table.

    See Also
    --------
    fit : Make one.
    probability : Ask it a question in the data's units.
    save : Keep it in a file.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> fit.n, fit.columns, round(fit.copula.tau, 2)
    (60, ('market', 'acme'), 0.4)
    """

    _fitted: Fitted

    @property
    def columns(self) -> tuple[Label, ...]:
        """The names of the columns. Those of an array are "x1", "x2" and so on.

        A label that is no whole number is kept as text, and is found by either form.
        """
        return self._fitted.columns

    @property
    def n(self) -> int:
        """The number of rows that were used."""
        return self._fitted.n

    @property
    def dropped(self) -> int:
        """The number of rows that were left out for missing values, or for a weight of 0."""
        return self._fitted.dropped

    @property
    def warnings(self) -> tuple[str, ...]:
        """What `fit` warned of."""
        return self._fitted.warnings

    @property
    def identified(self) -> tuple[float, float]:
        """The range of t on which the data identify K: (0, 1) except under censoring or wide ties."""
        return self._fitted.identified

    @property
    def copula(self) -> Any:
        """The `Copula` of the data, with the flips that were asked for and no others.

        With ``observed=``, it is by default that of the survival functions.
        """
        return self._fitted.copula

    @property
    def oriented(self) -> Copula:
        """The copula in the user's own orientation, whatever was flipped."""
        return self._fitted.oriented

    @property
    def flip(self) -> tuple[Label, ...]:
        """The names of the columns that were reversed on request, and so are reversed in ``copula``."""
        return self._fitted.flip

    @property
    def params(self) -> dict[str, Any]:
        """The estimates by name."""
        return self._fitted.params

    @property
    def df(self) -> float:
        """The number of parameters: GeD's free coefficients and knots, or a P-spline's effective number."""
        return self._fitted.df

    @property
    def model(self) -> str:
        """The model's name."""
        return self._fitted.model

    @property
    def method(self) -> str | None:
        """How a family's parameters were estimated."""
        return self._fitted.method

    @property
    def loglik(self) -> float:
        """The pseudo-log-likelihood. A singular model has none, and raises `InputError`."""
        return self._fitted.loglik

    @property
    def aic(self) -> float:
        """2 df - 2 loglik."""
        return self._fitted.aic

    @property
    def bic(self) -> float:
        """The criterion df log n - 2 loglik."""
        return self._fitted.bic

    @property
    def at_edge(self) -> bool:
        """Whether a family's estimate lies at the edge of its range."""
        return self._fitted.estimate.at_edge

    @property
    def unconstrained(self) -> SplineKendall | None:
        """If the generator is GeD's, the least-squares spline before the shape constraints."""
        fit = self._fitted.of_generator
        return fit.recipe.model.unconstrained(fit.estimate)

    @property
    def stderr(self) -> dict[str, float]:
        """The standard errors of a family's parameters under "mpl", and of any other model's tau.

        They allow for ranks, ties, gaps, censoring and serial dependence.
        """
        return standard_errors_of(self._fitted)

    def band(
        self, name: str, t: ArrayLike, level: float = 0.95, simultaneous: bool = False
    ) -> ConfidenceInterval:
        """Return the confidence band of K or of lambda at once, with no refits.

        It is as wide as K_n scatters among random half-samples of the rows, so it assumes no family. It
        allows for ties, gaps, censoring, serial dependence and clusters.

        Parameters
        ----------
        name : {"kendall", "lambda"}
            The curve. "K" also stands for "kendall".
        t : array_like
            The points at which the band is wanted, in [0, 1].
        level : float
            The confidence level, between 0 and 1.
        simultaneous : bool
            Cover the curve at all these t at once, not at each in turn.

        Returns
        -------
        low, high : ndarray
            The edges of the band, in the shape of ``t``. Where the data do not identify the curve, they are
            the bounds that its shape sets.

        See Also
        --------
        bootstrap : Bands of phi too, and intervals of any answer.

        References
        ----------
        - Shao and Wu (1989), Annals of Statistics 17: half-samples.

        Examples
        --------
        >>> import npgen
        >>> fit = npgen.fit(npgen.Gumbel(2).rvs(500, rng=1))
        >>> low, high = fit.band("lambda", 0.5)
        >>> bool(low < npgen.Gumbel(2).lambda_function(0.5) < high)
        True
        """
        return band_of(self._fitted, name, t, level, simultaneous)

    def summary(self) -> str:
        """Return the fit as text."""
        return as_text(title_of(self._fitted), summary_rows(self._fitted))

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        tau = "" if self._fitted.is_unidentified else f", tau={self.copula.tau:.4f}"
        return f"<Fit: {self.model}, n={self.n}, dim={self.copula.dim}{tau}>"

    def _repr_html_(self) -> str:
        return as_html(title_of(self._fitted), summary_rows(self._fitted))


def inside(value: Any) -> Any:
    """Return what a `Fit` is the view of, and anything else as it is."""
    return value._fitted if isinstance(value, Fit) else value  # noqa: SLF001


def require_fit(value: Any, caller: str) -> Fitted:
    """Return the same, or say that a fit was expected."""
    if not isinstance(value, Fit | Fitted):
        remedy = getattr(value, "_not_a_fit", "")
        raise InputError(f"{caller} needs the result of npgen.fit, not a {type(value).__name__}{remedy}")
    return inside(value)
