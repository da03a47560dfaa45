"""Fit the radial spline."""

from typing import Any

import numpy as np
from scipy.special import ndtri, softmax

from ..._errors import FitError, InputError, number
from ...copulas.base import ArchimedeanCopula
from ...copulas.tabulated.radial import RadialCopula
from ...data.sample import Sample
from ..model import Estimate, Model, Stored
from .grid import Grid
from .likelihood import RadialLikelihood
from .smoothing import roughness, walk
from .start import Start, choose_start

_WEIGHTS = 1e3 / 3.0 ** np.arange(16)  # of the penalty: from one that gives the start back to almost none
_PRIOR = 0.2  # the prior of a weight is this power of it: a slight lean towards the start
_SEARCH_NODES, _FINAL_NODES = 300, 3000  # the search needs the likelihood to 1e-3 a row; the result, to 1e-5
_FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS = 16, 40  # the penalty does the smoothing; more only cost time
_PILOT_SHARE, _PILOT_PENALTY = 1 / 4, 10.0  # rough enough for resamples to show the smoothing bias


class RadialSpline(Model):
    """A penalised spline for the radial density. `npgen.fit` describes the options."""

    name = "radial-spline"

    def fit(self, sample: Sample, *, start: Any = None, penalty: float | None = None) -> Estimate:
        if penalty is not None and number("penalty", penalty) <= 0:
            raise InputError(f"penalty must be positive, not {penalty!r}")
        sample = sample.untied()  # on mid-ranks, spikes at the tied points would have unbounded likelihood
        return _from_start(sample, choose_start(sample, start), penalty)

    def pilot(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> ArchimedeanCopula:
        """Return a less smoothed fit."""
        penalty = min(estimate.params["penalty"] * _PILOT_SHARE, _PILOT_PENALTY)
        return self.fit(sample, **options | {"penalty": penalty}).copula

    def store(self, estimate: Estimate) -> dict[str, Any]:
        assert isinstance(estimate.copula, RadialCopula)
        return {"nodes": estimate.copula.nodes, "log_density": estimate.copula.log_density}

    def rebuild(self, stored: Stored) -> Estimate:
        copula = RadialCopula(stored.parts["nodes"], stored.parts["log_density"], stored.dim)
        return Estimate(copula, stored.params, stored.df)


def _from_start(sample: Sample, chosen: Start, penalty: float | None) -> Estimate:
    grid = Grid(chosen.copula)
    reach, size = (
        -ndtri(1 / (sample.n + 1)),
        int(np.clip(2 * sample.n ** (1 / 3), _FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS)),
    )
    r = grid.nodes(_SEARCH_NODES * (1 + sample.dim // 20 + (sample.n > 20_000)))
    likelihood = RadialLikelihood(sample, r, grid.log_density(r), grid.basis(r, reach, size))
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
