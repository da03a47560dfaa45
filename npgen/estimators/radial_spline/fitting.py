"""Fit the radial spline from a start."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri, softmax

from ..._errors import FitError
from ...copulas.tabulated.radial import RadialCopula
from ...data.sample import Sample
from ..model import Estimate
from .grid import Grid
from .likelihood import RadialLikelihood
from .smoothing import roughness, walk
from .start import Start, best_start

_WEIGHTS = 1e3 / 3.0 ** np.arange(16)  # of the penalty: from one that gives the start back to almost none
_PRIOR = 0.2  # the prior of a weight is this power of it: a slight lean towards the start
_SEARCH_NODES, _FINAL_NODES = 300, 3000  # the search needs the likelihood to 1e-3 a row; the result, to 1e-5
_CROWD, _MOST_REFINEMENT = 30, 9  # rows in a box at which the search needs twice the nodes; and a bound
_FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS = 16, 40  # the penalty does the smoothing; more only cost time
_DEFAULTS: WeakKeyDictionary[Sample, Estimate] = WeakKeyDictionary()


def default_fit(sample: Sample) -> Estimate:
    """Return the fit with no options. Other estimators lean on it, so a sample keeps it."""
    if sample not in _DEFAULTS:
        _DEFAULTS[sample] = fit_from(spike_free(sample), best_start(spike_free(sample)), None)
    return _DEFAULTS[sample]


def spike_free(sample: Sample) -> Sample:
    """Break ties that are taken as points, on which spikes would have unbounded likelihood."""
    return sample.untied() if sample.midrank else sample


def fit_from(sample: Sample, chosen: Start, penalty: float | None) -> Estimate:
    """Fit the spline, under this penalty or else under those that the evidence favours."""
    grid = Grid(chosen.copula)
    reach, size = (
        -ndtri(1 / (sample.n + 1)),
        int(np.clip(2 * sample.n ** (1 / 3), _FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS)),
    )
    # The rows of one box share one error of the table, which therefore does not average out.
    crowding = min(np.sqrt(sample.boxes.counts.max() / _CROWD), _MOST_REFINEMENT)
    r = grid.nodes(_SEARCH_NODES * (1 + sample.dim // 20 + (sample.n > 20_000) + int(crowding)))
    likelihood = RadialLikelihood(sample.boxes, r, grid.log_density(r), grid.basis(r, reach, size))
    weights = _WEIGHTS if penalty is None else np.append(_WEIGHTS[penalty < _WEIGHTS], penalty)
    path = walk(likelihood, roughness(size, 2 * reach / (size - 3)), weights, to_the_end=penalty is not None)
    if penalty is not None:
        path = path[-1:]

    # Averaging over the weights is steadier than picking the likeliest.
    shares = softmax([optimum.evidence + _PRIOR * np.log(optimum.weight) for optimum in path])
    best = path[shares.argmax()]
    converged = all(optimum.converged for optimum in path[shares.argmax() :])  # each starts the next
    if not np.isfinite(shares).all() or not (converged or path[-1].coefficients.any()):
        raise FitError(
            f"the radial spline could not move from its start, {chosen.name!r}; try another start="
        )
    doubts = chosen.doubts
    if not converged:
        doubts += ("the radial spline's optimiser did not converge; try another start= or a larger penalty=",)
    coefficients = shares @ [optimum.coefficients for optimum in path]
    r = grid.nodes(_FINAL_NODES)
    return Estimate(
        RadialCopula(r, grid.log_density(r) + grid.basis(r, reach, size) @ coefficients, sample.dim),
        {"start": chosen.name, "penalty": float(best.weight), "coefficients": coefficients},
        float(chosen.df + shares @ [optimum.df for optimum in path]),
        doubts,
    )
