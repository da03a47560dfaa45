"""New rows from a fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import logit

from .._arguments import random_generator, whole
from .._errors import LAWS, InputError, Message, quietly, warn
from .._types import Bounds, Frame, Margins, Rng
from ..copulas import simulation
from ..copulas.base import MAX_DRAWN, Accuracy, Copula
from ..fitting.result import Fit
from ..margins.base import Margin
from ..numerics.arrays import Array, interior
from ..sample.boxes import Boxes
from ..sample.tables import as_table, named_columns
from .events import as_region, table_region
from .subject import Subject, subject

if TYPE_CHECKING:
    import pandas as pd

_CHUNK = 2**16  # rows drawn at once under a condition, which bounds the memory


def simulate(
    fit: Fit | Copula,
    size: int,
    *,
    given: Mapping[Any, float | Bounds] | Frame | None = None,
    margins: Margins = None,
    rng: Rng = None,
) -> pd.DataFrame:
    """Draw new rows in the data's own units and orientation.

    Parameters
    ----------
    fit : Fit, Vine, or a copula with ``margins``
        A fit, which brings its data's own margins; or a bare copula, which needs them all in ``margins``.
    size : int
        The number of rows to draw.
    given : mapping of column to value or (low, high), or DataFrame, optional
        Draw from the conditional distribution. A number holds its column; a tied one, such as the 0 of a dry
        day, stands for its whole tie. A pair means low < x <= high, with None for an open end. A table of
        ``size`` rows gets one draw for each, under its index; its missing values are drawn too.
    margins : result of `fit_margins`, name of a distribution, or list or dict of names or SciPy distributions
        By default each is the data's own, with fitted tails. "empirical" never leaves the data's range.
    rng : int, numpy.random.Generator or None
        A seed or a generator for the random draws. With None, each run differs.

    Returns
    -------
    pandas.DataFrame
        With the fit's columns. A column of whole numbers is drawn as integers.

    See Also
    --------
    Copula.rvs : Draws on the uniform scale.
    probability : The chance of a box, with no simulation.

    References
    ----------
    - McNeil and Nešlehová (2009), Annals of Statistics 37: draws from an Archimedean copula.
    - Rosenblatt (1952), Annals of Mathematical Statistics 23: conditional draws.

    Examples
    --------
    >>> import npgen
    >>> result = npgen.fit(npgen.datasets.load("acme"), "clayton")
    >>> npgen.simulate(result, 3, given={"market": -0.1}, rng=1)["market"].tolist()
    [-0.1, -0.1, -0.1]
    """
    import pandas as pd

    asked = subject(fit, margins, "simulate")
    size = whole("size", size, 0, MAX_DRAWN // asked.copula.dim)
    generator = random_generator(rng)
    table = None if isinstance(given, Mapping) or named_columns(given) is None else as_table(given, "given")
    if table is not None and len(table.rows) != size:
        raise InputError(
            f"given has {len(table.rows)} rows, and each gets one draw, so size cannot be {size}"
        )
    boxes, limits, warnings = (
        as_region(asked, "given", given) if table is None else table_region(asked, table)
    )
    if table is None and (limits[0] == limits[1]).all():
        raise InputError("given holds every column, which leaves none to draw")
    with quietly():  # the margins' warnings are gathered below
        if np.isinf(limits).all():
            draws = asked.copula.rvs(size, generator).T
            values = [margin.ppf(u) for margin, u in zip(asked.margins, draws, strict=True)]
        else:
            values = conditional(asked, boxes, limits, size, generator, warnings)
    for margin, column in zip(asked.margins, values, strict=True):
        warnings += margin.warnings_at(column)
    warn([*asked.warnings, *dict.fromkeys(warnings)])
    columns = {
        margin.name: _typed(margin, column) for margin, column in zip(asked.margins, values, strict=True)
    }
    return pd.DataFrame(columns, None if table is None else table.rows)


def _typed(margin: Margin, values: Array) -> Array:
    """Return whole numbers as integers. A given value may be none, and a heavy tail may pass the largest."""
    are_integers = margin.is_whole and np.all((np.abs(values) < 2**53) & (values == np.floor(values)))
    return values.astype(np.int64) if are_integers else values


def conditional(
    asked: Subject, boxes: Boxes, limits: Array, size: int, rng: np.random.Generator, warnings: list[str]
) -> list[Array]:
    """Return each column's draws, from the one box or from one box a row."""
    logits = np.empty((asked.copula.dim, size))
    is_one = len(boxes.counts) == 1
    for first in range(0, size, _CHUNK):
        rows = np.arange(first, min(first + _CHUNK, size))
        part, which = (boxes, 0 * rows) if is_one else (boxes.take(rows), rows - first)
        logits[:, rows] = _draw_logits(asked.copula, part, which, rng, warnings)
    columns = []
    for margin, drawn, low, high in zip(
        asked.margins, logits, *np.broadcast_to(limits, (2, *logits.shape)), strict=True
    ):
        values = np.array(high)
        free = low < high
        values[free] = margin.quantile(drawn[free])
        # Rounding alone moves few draws out of an interval.
        if np.sum(free & ((values <= low) | (values > high))) > size / 2:
            raise InputError(
                Message(
                    f"the margin of {margin.name!r} has no values in the given interval",
                    remedy=["give it one that reaches further in ", LAWS],
                )
            )
        columns.append(np.where(free, np.clip(values, np.nextafter(low, np.inf), high), high))
    return columns


def _draw_logits(
    copula: Copula, boxes: Boxes, which: Array, rng: np.random.Generator, warnings: list[str]
) -> Array:
    """Return a draw from each box that ``which`` names, however rare. A simulation may add a warning."""
    if copula._is_exact:
        return copula._draw_in(boxes, which, rng, Accuracy.RELATIVE)
    return logit(interior(simulation.draws(copula._propose, boxes, which, rng, warnings)))
