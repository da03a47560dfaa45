"""The first tree of a vine."""

from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from ..models.result import Fit
from ..models.vine.result import Vine, edges
from . import curves, pairs
from .style import DATA, finish, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ACROSS = 4  # panels in a row


def first_tree(vine: Vine) -> "Figure":
    """Show each pair's data under its density, and below that its generator, if it has one."""
    tree = [(names, pair) for names, given, pair in edges(vine) if not given]
    sample = vine._sample
    across = min(len(tree), _ACROSS)
    figure, grid = panels(2 * ceil(len(tree) / across), across, 3.8, 3.4)
    above = np.reshape(grid, (-1, 2, across))[:, 0].ravel()
    below = np.reshape(grid, (-1, 2, across))[:, 1].ravel()
    for (names, pair), row, top, bottom in zip(tree, vine.pairs.itertuples(), above, below, strict=False):
        if sample is not None:
            pairs.scatter(
                top,
                sample,
                (vine.columns.index(names[0]), vine.columns.index(names[1])),
                DATA,
                np.random.default_rng(0),
            )
        pairs.density_contours(top, (pair.flip() if pair.swapped else pair).logpdf)
        finish(
            top,
            f"{names[0]} (normal score)",
            f"{names[1]} (normal score)",
            f"{row.model}, tau = {row.tau:.2f}",
        )
        if isinstance(pair.model, Fit):
            curves.generator(pair.model, ax=bottom)
            flipped = " and ".join(map(str, pair.model.flip))
            bottom.set_title(
                f"Generator, flipping {flipped}" if flipped else "Generator",
                fontsize="medium",
                parse_math=False,
            )
        else:
            bottom.text(0.5, 0.5, f"{row.model}: no fitted generator", ha="center", color=DATA)
            bottom.set_axis_off()
    for ax in (*above[len(tree) :], *below[len(tree) :]):
        ax.set_axis_off()
    figure.suptitle(f"The first tree of the vine: n = {vine.n}, d = {len(vine.columns)}")
    return figure
