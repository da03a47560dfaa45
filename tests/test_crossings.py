"""A seeded draw of the crossings. The benchmark of that name runs them all."""

import numpy as np
import pytest

from .crossings import CELLS, CHANGES, Cell, faults

_EACH = 4  # cells for each change
HARDEST = [
    Cell("counts", "gumbel", "steady", "shift"),
    Cell("counts", "geds", "by date", "negation"),
    Cell("gaps", "geds", "by group", "negation"),
]


def drawn():
    rng = np.random.default_rng(0)
    for change in CHANGES:
        cells = [cell for cell in CELLS if cell.change == change]
        yield from (cells[i] for i in rng.choice(len(cells), _EACH, replace=False))


@pytest.mark.parametrize("cell", [*drawn(), *HARDEST], ids=str)
def test_a_change_that_should_change_nothing(cell):
    wrong, compared = faults(cell)
    assert wrong == {}
    assert compared
