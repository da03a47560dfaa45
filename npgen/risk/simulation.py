"""New rows from a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import random_generator, whole
from .._errors import InputError, warn
from .._numerics import Array, interior
from .._types import Bounds, Margins, Rng
from ..copulas.base import MAX_DRAWS, ArchimedeanCopula
from ..copulas.conditional import draw_in_boxes
from ..data.boxes import Boxes
from ..estimators.result import Fit
from ..vine.result import Vine
from . import vines
from .events import Box, as_box
from .reflected import Reflected
from .subject import subject

if TYPE_CHECKING:
    import pandas as pd

_CHUNK = 2**16  # rows drawn at once under a condition, which bounds the memory


def simulate(
    fit: Fit | Vine | ArchimedeanCopula,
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
    margins : list or dict of SciPy distributions, optional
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

    asked = subject(fit, margins, "simulate", vines=True)
    size, generator, box = (
        whole("size", size, 0, MAX_DRAWS),
        random_generator(rng),
        as_box(asked, "given", given),
    )
    if len(box.values) == len(asked.columns):
        raise InputError("given holds every column, which leaves none to draw")
    warn(box.doubts)
    draws = (vines.draws if asked.is_vine else _draws)(asked.law, box, size, generator)
    return pd.DataFrame(
        {
            name: np.full(size, box.values[j]) if j in box.values else margin.ppf(interior(u))
            for j, (name, margin, u) in enumerate(zip(asked.columns, asked.margins, draws, strict=True))
        }
    )


def _draws(law: Reflected, box: Box, size: int, rng: np.random.Generator) -> Array:
    """Return draws of shape (dim, size) from a box."""
    if (box.widths == 1).all():
        draws = law.copula.rvs(size, rng).T
    else:
        low, high = box.reversed(law.reverse).levels[:, :, None]
        if ((low >= high)[:, 0] & ~box.is_point).any():
            raise InputError("the condition is too rare for floats to tell its values apart")
        boxes, parts = Boxes.between(low, high), range(0, max(size, 1), _CHUNK)
        draws = np.hstack(
            [
                draw_in_boxes(law.copula, boxes, np.zeros(min(_CHUNK, size - done), dtype=int), rng)
                for done in parts
            ]
        )
    draws[law.reverse] = 1 - draws[law.reverse]
    return draws
