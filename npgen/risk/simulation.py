"""New rows from a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import random_generator, whole
from .._errors import InputError, warn
from .._types import Bounds, Margins, Rng
from ..copulas.base import MAX_DRAWS, Copula
from ..copulas.internal import draw_in
from ..estimators.result import Fitted
from .events import as_region
from .subject import subject

if TYPE_CHECKING:
    import pandas as pd

_CHUNK = 2**16  # rows drawn at once under a condition, which bounds the memory


def simulate(
    fit: Fitted | Copula,
    size: int,
    *,
    given: Mapping[Any, float | Bounds] | None = None,
    margins: Margins = None,
    rng: Rng = None,
) -> "pd.DataFrame":
    """Draw new rows in the data's own units and orientation.

    Parameters
    ----------
    fit : Fit, Vine, or a copula with ``margins``
    size : int
    given : mapping of column to value or (low, high), optional
        Draw from the conditional law. A number holds its column; a tied one, such as the 0 of a dry day,
        stands for its whole tie. A pair means low < x <= high, with None for an open end.
    margins : result of `fit_margins`, name of a law, or list or dict of names or SciPy distributions
        Laws in place of the empirical margins, which never leave the range of the data.
    rng : int, numpy.random.Generator or None

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> import npgen
    >>> result = npgen.fit(npgen.datasets.load("acme"), "clayton")
    >>> npgen.simulate(result, 3, given={"market": -0.1}, rng=1)["market"].tolist()
    [-0.1, -0.1, -0.1]
    """
    import pandas as pd

    asked = subject(fit, margins, "simulate")
    size = whole("size", size, 0, MAX_DRAWS)
    generator = random_generator(rng)
    box, held, doubts = as_region(asked, "given", given)
    if len(held) == len(asked.columns):
        raise InputError("given holds every column, which leaves none to draw")
    warn([*asked.doubts, *doubts])
    if (box.widths == 1).all():
        draws = asked.copula.rvs(size, generator).T
    else:
        parts = (np.zeros(min(_CHUNK, size - done), dtype=int) for done in range(0, max(size, 1), _CHUNK))
        draws = np.hstack([draw_in(asked.copula, box, which, generator) for which in parts])
    columns = enumerate(zip(asked.margins, draws, strict=True))
    return pd.DataFrame({m.name: np.full(size, held[j]) if j in held else m.ppf(u) for j, (m, u) in columns})
