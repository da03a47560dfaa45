"""A distribution with a floor or a cap."""

import numpy as np

from ..numerics.arrays import Array
from .base import Boundary, Margin
from .record import Atom


class WithAtoms(Margin):
    """A distribution whose values below a floor or above a cap lie at those ends.

    An end either cuts the distribution off, and holds what the distribution has beyond it; or it is a mass of
    its own, as dry days are, beside a distribution that is truncated there. With masses p and q, between
    edges a and b,

        cdf(x) = p + (1 - p - q) (F(x) - F(a)) / (F(b) - F(a)).
    """

    def __init__(self, law: Margin, floor: Atom, cap: Atom, are_masses: tuple[bool, bool]) -> None:
        self.law = law
        self.floor = floor
        self.cap = cap
        self.are_masses = are_masses
        self._masses = np.zeros(2)
        self._truncated = np.zeros(2)
        if are_masses[0] and floor.share:
            self._masses[0] = floor.share
            self._truncated[0] = law.cdf(np.array(floor.edge))
        if are_masses[1] and cap.share:
            self._masses[1] = cap.share
            self._truncated[1] = law.sf(np.array(cap.edge))
        self.kept = 1 - self._truncated.sum()  # of the distribution
        self._scale = (1 - self._masses.sum()) / self.kept

    @property
    def params(self) -> dict[str, float]:
        """The distribution's parameters, and each atom with its chance."""
        params = dict(self.law.params)
        if self.floor.share:
            params |= {"floor": self.floor.value, "floor_mass": float(self.cdf(np.array(self.floor.edge)))}
        if self.cap.share:
            params |= {"cap": self.cap.value, "cap_mass": float(self.sf(np.array(self.cap.edge)))}
        return params

    @property
    def edges(self) -> list[Boundary]:
        atoms = [atom for atom in (self.floor, self.cap) if atom.share]
        return [Boundary.of_atom(atom.value, atom.edge) for atom in atoms] + self.law.edges

    def cdf(self, x: Array) -> Array:
        inside = self._masses[0] + self._scale * (self.law.cdf(self._clipped(x)) - self._truncated[0])
        return np.select([x < self.floor.value, x >= self.cap.value], [0, 1], np.minimum(inside, 1))

    def sf(self, x: Array) -> Array:
        inside = self._masses[1] + self._scale * (self.law.sf(self._clipped(x)) - self._truncated[1])
        return np.select([x < self.floor.value, x >= self.cap.value], [1, 0], np.minimum(inside, 1))

    def ppf(self, u: Array) -> Array:
        return self._with_atoms(self.law.ppf(self._level_in_law(u, 0)), u, 1 - u)

    def isf(self, survival: Array) -> Array:
        return self._with_atoms(self.law.isf(self._level_in_law(survival, 1)), 1 - survival, survival)

    def logpdf(self, x: Array) -> Array:
        """Return the log-density between the atoms."""
        is_inside = (x > self.floor.edge) & (x <= self.cap.edge)
        return np.where(is_inside, np.log(self._scale) + self.law.logpdf(x), -np.inf)

    def mean_beyond(self, x: float) -> float | None:
        return None if self.cap.share else self.law.mean_beyond(x)

    def heavier(self, rows: int) -> Margin:
        return WithAtoms(self.law.heavier(rows), self.floor, self.cap, self.are_masses)

    def _clipped(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.floor.edge), self.cap.edge)

    def _level_in_law(self, chance: Array, side: int) -> Array:
        """Return the margin's own chance, for one that is counted from the floor (0) or from the cap (1)."""
        return np.clip(self._truncated[side] + (chance - self._masses[side]) / self._scale, 0, 1)

    def _with_atoms(self, x: Array, u: Array, survival: Array) -> Array:
        """Put the quantiles that fall in an atom at its value."""
        x = self._clipped(x)
        if self.floor.share:
            x = np.where(u <= self.cdf(np.array(self.floor.edge)), self.floor.value, x)
        if self.cap.share:
            x = np.where(survival < self.sf(np.array(self.cap.edge)), self.cap.value, x)
        return x
