"""The first tree of a vine."""

from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from ..fitting.result import inside
from ..fitting.vine import Vine, edges
from ..kendall.empirical import kendall_of
from ..models.radial.imputation import impute_all
from ..numerics.arrays import Array
from ..sample.sample import Sample
from . import pairs
from .style import BLUE, DATA, FAINT, VERMILION, finish, sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PAIRS = 5  # that are shown, which fill one row
_T = np.linspace(0, 1, 101)  # at which lambda is drawn


def first_tree(vine: Vine) -> "Figure":
    """Draw the tree, and for its strongest pairs the data under the density, and below that lambda."""
    tree = [
        (names, pair, row)
        for (names, given, pair), row in zip(edges(vine), vine.pairs.itertuples(), strict=True)
        if not given
    ]
    strongest = np.argsort([-abs(row.tau) for *_, row in tree])[:_MOST_PAIRS]
    shown = [tree[i] for i in sorted(strongest)]
    sample = inside(vine).sample
    has_tree = len(tree) > 1
    figure = sheet(2 + has_tree, len(shown), 3.8, 3.4)
    layout = figure.add_gridspec(2 + has_tree, len(shown))
    grid = [[figure.add_subplot(layout[i + has_tree, j]) for j in range(len(shown))] for i in (0, 1)]
    if has_tree:
        _draw_tree(
            figure.add_subplot(layout[0, :]), vine.columns, [(*names, row.tau) for names, _, row in tree]
        )
    for (names, pair, row), top, bottom in zip(shown, *grid, strict=True):
        places = (vine.columns.index(names[0]), vine.columns.index(names[1]))
        if sample is not None:
            own = sample.toggled(sample.orientation.mask)
            pairs.scatter(top, own, places, DATA, np.random.default_rng(0))
            rows = np.flatnonzero(own.columns[places[0]].has_value & own.columns[places[1]].has_value)
            both = Sample.of(own.columns[j].take(rows).present for j in places)
            bottom.plot(_T, _T - kendall_of(impute_all(both.thinned)).cdf(_T), color=DATA, label="data")
        pairs.density_contours(top, (pair.flip() if pair.swapped else pair).logpdf)
        finish(
            top,
            f"{names[0]} (normal score)",
            f"{names[1]} (normal score)",
            f"{row.model}, tau = {row.tau:.2f}",
        )
        bottom.plot(_T, _T - pair.copula.kendall.cdf(_T), color=BLUE, label=row.model)
        finish(bottom, "t", "t - K(t)", "Lambda", "lower right")
    which = f", and its {len(shown)} strongest pairs" * (len(shown) < len(tree))
    figure.suptitle(f"The first tree of the vine{which}: n = {vine.n}, d = {len(vine.columns)}")
    return figure


def _draw_tree(ax: "Axes", columns: tuple[Any, ...], links: list[tuple[Any, ...]]) -> None:
    """A link is as thick as its tau is large, and red if that is negative."""
    ends = np.array([[columns.index(first), columns.index(second)] for first, second, _ in links])
    places = _layout(ends, len(columns))
    for pair, (*_, tau) in zip(ends, links, strict=True):
        ax.plot(*places[pair].T, color=BLUE if tau > 0 else VERMILION, linewidth=0.5 + 5 * abs(tau), zorder=1)
    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": FAINT}
    size = "small" if len(columns) <= 20 else "xx-small"
    for name, (x, y) in zip(columns, places, strict=True):
        ax.text(x, y, str(name), ha="center", va="center", bbox=box, fontsize=size, parse_math=False)
    ax.set(xlim=(-0.7, places[:, 0].max() + 0.7), ylim=(places[:, 1].min() - 0.4, 0.4))
    ax.set_axis_off()


def _layout(ends: Array, count: int) -> Array:
    """Hang the tree from its centre, with the leaves side by side and each column above its own."""
    graph = scipy.sparse.coo_array((np.ones(len(ends)), ends.T), (count, count)).tocsr()
    distances = scipy.sparse.csgraph.shortest_path(graph, directed=False)
    root = int(distances.max(axis=1).argmin())
    order, parents = scipy.sparse.csgraph.depth_first_order(graph, root, directed=False)
    across = np.zeros(count)
    leaves = order[~np.isin(order, parents)]
    across[leaves] = np.arange(len(leaves))
    for j in order[::-1]:
        if j not in leaves:
            across[j] = across[parents == j].mean()
    return np.column_stack([across, -distances[root]])
