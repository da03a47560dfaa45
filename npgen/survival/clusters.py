"""Members of clusters of any size, which share one margin and are exchangeable.

A cluster is a row of the copula, with gaps for the members that it lacks. One that has more members than the
copula has columns is cut into parts, which the likelihood takes as independent and resamples keep together.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Label
from ..numerics.arrays import Array, rank_uniforms
from ..sample.censored import RightCensoredColumn
from ..sample.columns import Column, GappedColumn, RankedColumn
from ..sample.design import Design, PlacedColumn
from ..sample.flags import require_fitting_names
from ..sample.names import label
from ..sample.sample import MIN_ROWS
from ..sample.tables import aligned, as_table
from ..series.signs import standardized

_MOST_MEMBERS = 10  # in one row. More add little to the estimate, and a formula's derivatives end there
_CLEAR = 1.5  # standard errors, by which the bound on tau may bias it; with fewer, chance would cut clusters
_VERY_CLEAR = 2.5  # the same for a bound of 0, which independent members lie on
_TAU_PER_RHO = 0.7  # nearly so in any family, down to a tau of -1/3


def clusters(values: Any, labels: Any, observed: Any = None) -> Design:
    """Describe values that come in clusters of any size, such as the patients of wards or the cows of herds.

    Pass the result as the ``data`` of `fit`, `compare` or `fit_margins`. The members share one margin, and
    their order does not matter. The fit's columns are "member1", "member2" and so on, up to ten.

    Parameters
    ----------
    values : array_like
        One value for each member.
    labels : array_like
        Each member's cluster. pandas Series are matched by their index.
    observed : array_like of bool, optional
        False where a value is right-censored. The copula is then by default that of the survival functions,
        as in a model of shared frailty.

    Returns
    -------
    data
        For any function that takes data. The splines and the families take it, and the Gaussian and Student
        copulas with one correlation.

    See Also
    --------
    lifetimes : Visits and late entry.
    probability : The chance for one member, given others.

    References
    ----------
    - Prenen, Braekers and Duchateau (2017), Journal of the Royal Statistical Society 79: Archimedean copulas
      for clusters of varying size.

    Examples
    --------
    >>> import npgen
    >>> values = npgen.Clayton(2, dim=3).rvs(200, rng=1).ravel()
    >>> fit = npgen.fit(npgen.clusters(values, [i // 3 for i in range(600)]), "clayton")
    >>> fit.columns, round(fit.copula.tau, 1)
    (('member1', 'member2', 'member3'), 0.5)
    """
    import pandas as pd

    given = {"values": values, "labels": labels} | ({} if observed is None else {"observed": observed})
    for name, cells in given.items():
        if np.ndim(cells) != 1 or len(cells) != len(values):
            raise InputError(
                f"{name} must hold one entry for each member, and has the shape {np.shape(cells)}"
            )
    cells, index = aligned(list(given.items()))
    table = as_table({"value": cells[0]} | ({} if observed is None else {"observed": cells[2]}))
    numbers = pd.factorize(np.asarray(cells[1], dtype=object))[0]
    problems = {
        "its value is missing or infinite": ~np.isfinite(table.values[:, 0]),
        "it has no label": numbers < 0,
        "its flag is neither 0 nor 1": ~np.isin(table.values[:, 1:], (0, 1)).all(axis=1),
    }
    for problem, is_bad in problems.items():
        if is_bad.any():
            row = is_bad.argmax() if index is None else index[is_bad.argmax()]
            raise InputError(f"row {row}: {problem}; correct it, or drop that member")
    require_fitting_names([getattr(observed, "name", "")], "observed")
    heading = getattr(values, "name", None)
    largest = min(int(np.bincount(numbers).max(initial=0)), _MOST_MEMBERS)
    dim = _most_members(table.values[:, 0], numbers, largest)
    cut = (
        f"members of the smaller clusters depend more negatively than any {largest} members can, so larger "
        f"clusters were cut into rows of {dim}"
    )
    return Clusters(
        "value" if heading is None else label(heading),
        table.values[:, 0],
        numbers,
        None if observed is None else table.values[:, 1] == 1,
        dim,
        (*table.warnings, *[cut] * (dim < largest)),
    )


def _most_members(values: Array, numbers: Array, dim: int) -> int:
    """Return the most columns whose least tau, -1 / (2 dim - 3), the smaller clusters do not contradict."""
    sizes = np.bincount(numbers)
    scores = standardized(rank_uniforms(values)) if dim > 2 else values
    products = (np.bincount(numbers, scores) ** 2 - np.bincount(numbers, scores**2)) / 2
    pairs = sizes * (sizes - 1) / 2
    while dim > 2:
        is_smaller = sizes < dim
        count = pairs[is_smaller].sum()
        if not count:
            break
        tau, error = _TAU_PER_RHO * np.array([products[is_smaller].sum() / count, count**-0.5])
        # Most families have no negative tau beyond a pair, so a few large clusters must not impose that.
        is_outvoted = 2 * count > pairs.sum() and tau + _VERY_CLEAR * error < 0
        if not is_outvoted and tau + _CLEAR * error >= -1 / (2 * dim - 3):
            break
        dim -= 1
    return dim


@dataclass(frozen=True, eq=False, repr=False)
class Clusters(Design):
    """One value, cluster and flag for each member."""

    kind = "clusters"
    name: Label
    values: Array
    numbers: Array
    observed: Array | None
    dim: int
    warnings: tuple[str, ...] = ()

    @property
    def has_flags(self) -> bool:  # type: ignore[override]
        return self.observed is not None

    @cached_property
    def records(self) -> tuple[RankedColumn]:
        is_censored = self.observed is not None and not self.observed.all()
        return (
            (RightCensoredColumn if is_censored else RankedColumn)(self.name, self.values, self.observed),
        )

    @cached_property
    def _places(self) -> tuple[Array, Array, Array]:
        """Each member's row and column, and each row's cluster. They are drawn, from the values alone."""
        (pool,) = self.records
        ranks = 2 * pool.ranking.doubled.astype(float) + pool.events
        sizes = np.bincount(self.numbers)
        sums = [np.bincount(self.numbers, ranks**power) for power in (2, 1)]
        cluster = np.lexsort([*sums, sizes]).argsort()[self.numbers]
        rng = np.random.default_rng(0)
        chance = np.empty(len(ranks))
        chance[np.lexsort([ranks, cluster])] = rng.random(len(ranks))
        order = np.lexsort([chance, cluster])
        sizes = np.bincount(cluster)
        turn = np.empty(len(ranks), dtype=int)
        turn[order] = np.arange(len(ranks)) - (np.cumsum(sizes) - sizes)[cluster[order]]
        parts = -(-sizes // self.dim)
        row = (np.cumsum(parts) - parts)[cluster] + turn % parts[cluster]
        column = rng.random((parts.sum(), self.dim)).argsort(axis=1)[row, turn // parts[cluster]]
        return row, column, np.repeat(np.arange(len(sizes)), parts)

    @property
    def groups(self) -> Array:
        return self._places[2]

    @cached_property
    def copula_columns(self) -> tuple[Column, ...]:
        shared = int((np.bincount(self.numbers) > 1).sum())
        if shared < MIN_ROWS // 2:
            raise InputError(
                f"only {shared} clusters have two members or more, and {MIN_ROWS // 2} are needed"
            )
        (pool,) = self.records
        low, high = pool.bounds(False)
        row, column, groups = self._places
        columns = []
        for j in range(self.dim):
            members = np.flatnonzero(column == j)
            members = members[np.argsort(row[members])]
            name = f"member{j + 1}"
            flags = None if self.observed is None else self.observed[members]
            source = replace(pool, name=name)
            placed = PlacedColumn(
                name, self.values[members], flags, low=low[members], high=high[members], source=source
            )
            has_value = np.bincount(row[members], minlength=len(groups)) > 0
            columns.append(placed if has_value.all() else GappedColumn.of(placed, has_value))
        return tuple(columns)

    def take(self, rows: Array) -> Clusters:
        kept = rows[self._places[0]]
        numbers = np.unique(self.numbers[kept], return_inverse=True)[1]
        observed = None if self.observed is None else self.observed[kept]
        return replace(self, values=self.values[kept], numbers=numbers, observed=observed)

    def arguments(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "values": self.values,
            "numbers": self.numbers,
            "observed": self.observed,
            "dim": self.dim,
        }

    def describe(self) -> str:
        sizes = np.bincount(self.numbers)
        parts = f", in rows of up to {self.dim}" * bool(sizes.max() > self.dim)
        span = f"{sizes.min()} to {sizes.max()}"
        return f"{len(self.values):,} members of {len(sizes):,} clusters of {span}{parts}"
