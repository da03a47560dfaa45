"""What the rest of npgen may ask of a copula beyond its public members.

These are functions, not methods, so that users neither see them nor come to depend on them. They
do not check their arguments. Points have shape (dim, n), and phi is on the copula's own scale.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from .._errors import InputError
from ..kendall.base import KendallDistribution
from ..numerics.arrays import Array, interior
from ..sample.boxes import Boxes
from . import simulation
from .archimedean.copula import ArchimedeanCopula
from .base import Accuracy, Copula


def log_scale(copula: ArchimedeanCopula) -> float:
    """Return log phi(1/2)."""
    return copula._log_scale


def is_strict(copula: ArchimedeanCopula) -> bool:
    """Tell whether phi(0) is infinite. If not, part of the cube has no mass."""
    return copula._log_phi_at_zero == np.inf


def radial_cdf(copula: ArchimedeanCopula, log_x: Array) -> Array:
    """Return P(R <= x)."""
    return copula._radial_cdf(log_x)


def require_density(copula: Copula) -> None:
    """Refuse a singular copula."""
    copula._require_density()


def require_generator(copula: Copula, purpose: str) -> ArchimedeanCopula:
    """Refuse a copula that is not Archimedean, with its own advice."""
    if not isinstance(copula, ArchimedeanCopula):
        raise InputError(f"{purpose} needs one generator, and {copula._no_generator}")
    return copula


def is_exact(copula: Copula) -> bool:
    """Tell whether its masses come from formulas, and not from simulation."""
    return copula._is_exact


def require_exact(copula: Copula, purpose: str) -> None:
    """Refuse a copula that answers by simulation."""
    if not is_exact(copula):
        raise InputError(
            f"{purpose} needs a formula for the joint cdf, and this model has to simulate it; ask it of a "
            "pair, or use probability, simulate and the periods of kind 'and' and 'or'"
        )


def log_masses(
    copula: Copula, boxes: Boxes, accuracy: Accuracy = Accuracy.RELATIVE, warnings: list[str] | None = None
) -> Array:
    """Return the log of each box's mass, as a density in its points. A simulation may add to the warnings."""
    return copula._box_masses(boxes, accuracy, [] if warnings is None else warnings)


def draw_in(copula: Copula, boxes: Boxes, which: Array, rng: np.random.Generator) -> Array:
    """Return a draw from each of the rows of data that ``which`` names."""
    logits = copula._draw_in(boxes, which, rng, Accuracy.LIKELIHOOD)
    return interior(np.where(boxes.exact[:, which], boxes.ends[1][:, which], expit(logits)))


def draw_logits(
    copula: Copula, boxes: Boxes, which: Array, rng: np.random.Generator, warnings: list[str]
) -> Array:
    """Return the same for conditions of any rarity, as logits. A simulation may add to the warnings."""
    if is_exact(copula):
        return copula._draw_in(boxes, which, rng, Accuracy.RELATIVE)
    return logit(interior(simulation.draws(copula._propose, boxes, which, rng, warnings)))


def complete(copula: Copula, u: Array, held: Sequence[int]) -> Array:
    """Keep the held columns, and take each other one as the level of its quantile, to about 1e-5."""
    return copula._complete(u, held)


def of_columns(copula: Copula, columns: tuple[int, ...]) -> Copula:
    """Return the copula of these columns, in this order."""
    return copula if columns == tuple(range(copula.dim)) else copula._of_columns(columns)


def kendall_distribution(copula: Copula) -> KendallDistribution:
    """Return the distribution of C(U)."""
    require_exact(copula, "a Kendall period")
    return copula._kendall


def fixed_draws(copula: Copula) -> Array:
    """Return some thousands of even draws, which are the same each time."""
    return copula._fixed_draws


def pairs_of(copula: Copula) -> list[Copula]:
    """Return the copulas of its unlike pairs of columns, or none if they have no formulas."""
    return copula._pairs()
