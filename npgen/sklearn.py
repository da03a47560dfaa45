"""A copula with its margins as a density estimator of scikit-learn. It needs the extra ``sklearn``."""

from typing import Any, Self

import numpy as np

from ._errors import MissingExtra
from ._types import Data, Margins, ModelName, Weights
from .families.family import Family
from .fitting.fit import fit
from .numerics.arrays import Array
from .risk.density import logpdf
from .risk.simulation import simulate
from .risk.subject import subject
from .sample.sample import MIN_ROWS
from .sample.tables import as_table
from .sample.weights import split_weights

try:
    from sklearn.base import BaseEstimator, DensityMixin
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise MissingExtra(
        'npgen.sklearn needs scikit-learn 1.6 or later: pip install "scikit-learn>=1.6"'
    ) from error

__all__ = ["CopulaDensity"]


class CopulaDensity(DensityMixin, BaseEstimator):
    """The joint density of a table's columns, from a copula and a distribution for each column.

    Missing values are allowed, and are integrated out.

    Parameters
    ----------
    model : str or Family subclass
        As in `npgen.fit`.
    margins : name of a distribution, or list or dict of names or SciPy distributions, optional
        As in `npgen.logpdf`.

    Attributes
    ----------
    fit_ : Fit
        For its summary, its plots and any risk answer.

    See Also
    --------
    npgen.logpdf : The function behind `score_samples`.

    Examples
    --------
    >>> import npgen
    >>> from npgen.sklearn import CopulaDensity
    >>> data = npgen.datasets.load("acme")
    >>> CopulaDensity("clayton").fit(data).score_samples(data).shape
    (60,)
    """

    def __init__(self, model: ModelName | type[Family] = "auto", margins: Margins = None) -> None:
        self.model = model
        self.margins = margins

    def fit(self, X: Data, y: Any = None, sample_weight: Weights = None) -> Self:
        """Fit the copula and the margins to the rows of X, with any sampling weights. y is ignored."""
        values = self._validated(X, ensure_min_samples=MIN_ROWS, ensure_min_features=2)
        self.fit_ = fit(values, self.model, missing="use", weights=sample_weight)
        self.fit_.copula.require_density()
        subject(self.fit_, self.margins, "CopulaDensity")  # which fits the margins, and keeps them
        return self

    def score_samples(self, X: Data) -> Array:
        """Return the log-density of each row."""
        check_is_fitted(self)
        return logpdf(self.fit_, self._validated(X, reset=False), self.margins)

    def score(self, X: Data, y: Any = None, sample_weight: Weights = None) -> float:
        """Return the mean log-density of the rows, with any sampling weights. y is ignored."""
        scores = self.score_samples(X)
        if sample_weight is None:
            return float(scores.mean())
        _, weights = split_weights(as_table(scores), sample_weight)
        return float(np.average(scores[weights > 0], weights=weights[weights > 0]))

    def sample(self, n_samples: int = 1, random_state: Any = None) -> Array:
        """Return so many new rows. ``random_state`` is a seed or a RandomState."""
        check_is_fitted(self)
        seed = check_random_state(random_state).randint(2**31)
        return simulate(self.fit_, n_samples, margins=self.margins, rng=seed).to_numpy(float)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _validated(self, table: Data, **checks: Any) -> Any:
        """Return the values, under the names of the columns that were fitted, if those had any."""
        values = validate_data(self, table, dtype=float, ensure_all_finite="allow-nan", **checks)
        names = getattr(self, "feature_names_in_", None)
        return values if names is None else dict(zip(names, values.T, strict=True))
