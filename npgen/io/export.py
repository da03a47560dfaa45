"""Hand a copula to another library."""

from typing import Any

from .._errors import InputError
from ..copulas.base import Copula
from ..fitting.result import Fit


def to_statsmodels(copula: Copula | Fit) -> Any:
    """Return a copula as one of statsmodels, to be joined to margins by its ``CopulaDistribution``.

    It needs the extra ``statsmodels``.

    Parameters
    ----------
    copula : Copula or Fit
        A fit gives its copula in the orientation of your data, which is ``fit.oriented``.

    Returns
    -------
    statsmodels.distributions.copula.copulas.Copula
        Its ``cdf``, ``pdf``, ``logpdf`` and ``rvs`` call those of the copula. Its parameters are fixed, so it
        refuses any ``args``.

    See Also
    --------
    ArchimedeanCopula.to_frame : The generator as a table, for any other program.

    Examples
    --------
    >>> import npgen
    >>> from scipy.stats import norm
    >>> from statsmodels.distributions.copula.api import CopulaDistribution
    >>> joint = CopulaDistribution(npgen.to_statsmodels(npgen.Clayton(1)), [norm(), norm()])
    >>> round(float(joint.cdf([0, 0])), 4)
    0.3333
    """
    if not isinstance(copula, Copula | Fit):
        raise InputError(f"to_statsmodels needs a copula or a fit, not a {type(copula).__name__}")
    from .statsmodels_copula import StatsmodelsCopula

    return StatsmodelsCopula(copula.oriented if isinstance(copula, Fit) else copula)
