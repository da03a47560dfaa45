"""A seeded draw of the crossings. The benchmark of that name runs them all."""

import numpy as np
import pytest

from .crossings import CELLS, CHANGES, faults

_EACH = 4  # cells for each change


def drawn():
    rng = np.random.default_rng(0)
    for change in CHANGES:
        cells = [cell for cell in CELLS if cell.change == change]
        yield from (cells[i] for i in rng.choice(len(cells), _EACH, replace=False))


@pytest.mark.parametrize("cell", list(drawn()), ids=str)
def test_a_change_that_should_change_nothing(cell):
    wrong, compared = faults(cell)
    assert wrong == {}
    assert compared
