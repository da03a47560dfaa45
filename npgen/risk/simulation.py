"""New rows from a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError, number, random_generator, warn, whole
from .._numerics import interior
from .._types import Margins, Rng
from ..copulas.base import MAX_DRAWS
from ..copulas.conditional import draw_in_boxes
from ..data.boxes import Boxes
from ..data.tables import positions
from ..estimators.result import Fit, origin, require_fit
from .margins import beyond_the_data, resolve_margins, span_of
from .reflected import oriented

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    fit: Fit, size: int, *, given: Mapping[Any, float] | None = None, margins: Margins = None, rng: Rng = None
) -> "pd.DataFrame":
    """Draw new rows in the data's own units and orientation.

    Parameters
    ----------
    fit : Fit
    size : int
    given : mapping of column to value, optional
        Hold these columns, and draw the others from their conditional law. A tied value, such as
        the 0 of a dry day, stands for its whole tie.
    margins : list or dict of frozen SciPy distributions, optional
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

    laws = resolve_margins(margins, require_fit(fit, "simulate").columns, origin(fit).sample)
    size, generator, dim = whole("size", size, 0, MAX_DRAWS), random_generator(rng), len(laws)
    given = dict(given) if given is not None and hasattr(given, "iloc") else given
    if not isinstance(given, Mapping | None):
        raise InputError(f"given must map columns to values, as in given={{{fit.columns[0]!r}: 0.0}}")
    given = given or {}
    held = dict(zip(positions("given", list(given), fit.columns), given.values(), strict=True))
    held = {j: number(f"the given value of {fit.columns[j]!r}", value) for j, value in held.items()}
    free = [j for j in range(dim) if j not in held]
    if not free:
        raise InputError("given holds every column, which leaves none to draw")
    reverse = oriented(fit).reverse
    if held:
        warn(
            message
            for j, value in held.items()
            for message in beyond_the_data(laws[j], np.array(value), fit.columns[j])
        )
        ends = np.array(
            [span_of(laws[j], held[j], name) if j in held else (0, 1) for j, name in enumerate(fit.columns)]
        )
        low, high = np.where(reverse, 1 - ends.T[::-1], ends.T)[:, :, None]
        draws = draw_in_boxes(fit.copula, Boxes.between(low, high), np.zeros(size, dtype=int), generator)[
            free
        ]
    else:
        draws = fit.copula.rvs(size, generator).T
    values = {j: laws[j].ppf(interior(1 - u if reverse[j] else u)) for j, u in zip(free, draws, strict=True)}
    return pd.DataFrame(
        {name: values[j] if j in free else np.full(size, held[j]) for j, name in enumerate(fit.columns)}
    )
