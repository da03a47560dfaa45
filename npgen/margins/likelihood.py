"""The likeliest law of a family."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import minimize

from .._errors import FitError
from ..numerics.arrays import Array
from .laws import Law, parameter_names
from .room import Room

_MAX_EVALUATIONS = 1000  # in one search; a law of three parameters needs a few hundred
_SEARCHES = 2  # a simplex can flatten short of the top, which a fresh one mends
_FIRST_STEP = 0.1  # of a shape, of the log of the scale, and of the location in units of the scale
_TOLERANCES = {"xatol": 1e-3, "fatol": 1e-4}  # in those units, and in the log-likelihood
_STARTS = 2  # the likeliest that are searched from; each costs a whole search


def likeliest(
    starts: Sequence[Law], log_likelihood: Callable[[Law], float], room: Room, fixed: Mapping[str, float]
) -> Law:
    """Maximise a likelihood by Nelder and Mead's method, over the parameters that are not fixed."""

    def loglik(law: Law) -> float:
        total = log_likelihood(law) if room.holds(law) else -np.inf
        return total if np.isfinite(total) else -np.inf

    with np.errstate(all="ignore"):
        starts = [room.placed(_with(start, fixed), fixed) for start in starts]
        usable = sorted((start for start in starts if loglik(start) > -np.inf), key=loglik)[-_STARTS:]
        if not usable:
            held = f" with {dict(fixed)} fixed" if fixed else ""
            raise FitError(f"no law of this family that was tried{held} gives every value a chance")
        for _ in range(_SEARCHES):
            usable = [max((_search(start, loglik, room, fixed) for start in usable), key=loglik)]
    return usable[0]


def _with(law: Law, changes: Mapping[str, float]) -> Law:
    return type(law)(law.family, *(law.params | dict(changes)).values())


def _search(start: Law, loglik: Callable[[Law], float], room: Room, fixed: Mapping[str, float]) -> Law:
    is_free = np.array([name not in fixed for name in parameter_names(start.family)])
    if not is_free.any():
        return start
    args = np.array(start.args, dtype=float)
    units = np.append(np.maximum(np.abs(args[:-2]), 1), args[-2:][[1, 1]])

    def proposal(steps: Array) -> Law:
        moves = np.zeros(len(args))
        moves[is_free] = steps
        moves[-1] = np.expm1(moves[-1])
        return type(start)(start.family, *(args + units * moves))

    def misfit(steps: Array) -> float:
        # A wall would stall the search, so a law out of bounds is moved back, and charged for the move.
        proposed = proposal(steps)
        law = room.placed(proposed, fixed)
        moved = (np.array(law.args) - proposed.args) / units
        return moved @ moved - loglik(law) if np.isfinite(moved).all() else np.inf

    simplex = _FIRST_STEP * np.eye(is_free.sum() + 1, is_free.sum(), -1)
    options = {"maxfev": _MAX_EVALUATIONS, "initial_simplex": simplex, **_TOLERANCES}
    found = minimize(misfit, simplex[0], method="Nelder-Mead", options=options)
    return room.placed(proposal(found.x), fixed)
