"""What a model returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Estimate:
    """What a model returns.

    Attributes
    ----------
    copula : Copula
        None in the compact form that a file or a bootstrap holds, until `Model.rebuild` makes it again.
    params : dict
        The estimates that users see.
    df : float
        The effective number of parameters.
    warnings : tuple of str
        `fit` issues them, and resamples keep them quiet.
    at_edge : bool
        Whether a parameter lies at the edge of its range.
    parts : dict
        Whatever settles the copula besides ``params``. Its keys are those of the saved file.
    least_loglik : float
        A log-likelihood that the search has shown it to reach, which saves computing the whole.
    """

    copula: Any
    params: dict[str, Any]
    df: float
    warnings: tuple[str, ...] = ()
    at_edge: bool = False
    parts: dict[str, Any] = field(default_factory=dict)
    least_loglik: float = -np.inf
