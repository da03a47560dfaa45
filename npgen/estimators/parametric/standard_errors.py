"""Standard errors of maximum pseudo-likelihood (Genest, Ghoudi and Rivest 1995)."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from ..._errors import FitError
from ..._numerics import Array
from ...copulas.families.family import Family
from ...data.sample import Sample

_STEP = 1e-5


def standard_errors(copula: Family, sample: Sample) -> dict[str, float]:
    """Return the sandwich standard errors, with the term that estimated margins add.

    By the information identity, the derivative of the score in u_j can be replaced with minus the
    score times d log c / du_j, as in Kojadinovic and Yan (2010), so first differences are enough.
    """
    u = sample.u.T
    with np.errstate(invalid="ignore"):
        scores = np.column_stack([_score(copula, name, u) for name in copula.params])
        influence = scores.copy()
        for j in range(0 if sample.uniform else sample.dim):
            influence -= _margin_effect(copula.logpdf, u, j, scores)
    if not np.isfinite(influence).all():
        raise FitError("the likelihood is not smooth at this estimate; use npgen.bootstrap for its error")
    spread = influence @ np.linalg.inv(scores.T @ scores / sample.n)
    return dict(zip(copula.params, np.sqrt(spread.var(axis=0, ddof=1) / sample.n).tolist(), strict=True))


def _score(copula: Family, name: str, u: Array) -> Array:
    value, (low, high) = copula.params[name], copula.ranges(copula.dim)[name]
    step = _STEP * max(abs(value), 1)
    ends = max(value - step, low), min(value + step, high)
    below, above = (type(copula)(**copula.params | {name: end}, dim=copula.dim).logpdf(u) for end in ends)
    return (above - below) / (ends[1] - ends[0])


def _margin_effect(logpdf: Callable[[Array], Array], u: Array, j: int, scores: Array) -> Array:
    below, above = u.copy(), u.copy()
    below[:, j], above[:, j] = expit(logit(u[:, j]) - _STEP), expit(logit(u[:, j]) + _STEP)
    slopes = (logpdf(above) - logpdf(below)) / (above[:, j] - below[:, j])
    order = np.argsort(u[:, j])
    from_here_up = np.cumsum((scores * slopes[:, None])[order[::-1]], axis=0)[::-1]
    return from_here_up[np.searchsorted(u[order, j], u[:, j])] / len(u)
