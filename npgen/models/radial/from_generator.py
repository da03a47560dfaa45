"""A copula from its generator: a function, a spline or a table.

Values alone cannot be differentiated d times. But phi(U_1) is R times a Beta(1, d - 1) variable, so the law
of R is found by deconvolution (Richardson 1972). Phi is a generator in d columns just if there is one.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, PchipInterpolator
from scipy.special import expit, logit

from ..._arguments import MAX_DIM, numbers, whole
from ..._errors import InputError, InvalidMember
from ...copulas.archimedean.as_spline import straight_beyond
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...families.formula import define
from ...families.validity import NO_COPULA
from ...numerics.arrays import SMALLEST, Array
from .copula import RadialCopula

_T = expit(2 * np.sinh(np.linspace(np.arcsinh(-45), np.arcsinh(10), 560)))  # from 1e-39 to 1 - 2e-9
_LEAST_STEP = 1e-6  # in log phi; where it levels off, closer nodes would show only rounding
_FINER = 8  # nodes of the result in each cell
_SOUND = (1e-30, 1 - 1e-7)  # the t between which the ends of those points have no effect
_ROUNDS = 600  # they leave an error of about 1e-5 in t
_MOMENTUM = 0.95  # of the last step; it saves all but a twentieth of the rounds
_LONGEST_STEP = 0.05  # in the log of a weight; a longer one can overshoot for good
_MOST_ERROR = 1e-3  # in t, between the given generator and the nearest true one
_FEWEST_ROWS = 5


def from_generator(phi: Any, dim: int = 2) -> ArchimedeanCopula:
    """Return the Archimedean copula that has this generator.

    Parameters
    ----------
    phi : callable, scipy.interpolate.BSpline or table
        A decreasing function of t, with phi(1) = 0. Or log phi against logit t, as `to_spline` gives it.
        Or a DataFrame or dict with the columns "t" and "phi", as `to_frame` gives it, or an array of those
        two columns. Beyond the ends of a spline or a table, log phi goes on straight against logit t.
    dim : int
        The number of columns.

    Returns
    -------
    ArchimedeanCopula
        A formula that `family` can differentiate is kept exactly. Anything else gives the nearest generator
        that has a density. That is within about 1e-4 in the cdf, or within 0.01 beside a kink. Its tail
        coefficients are those of the straight ends, so one that is 0 in the limit may come back small.

    Raises
    ------
    InputError
        If phi is no generator in that many columns. The message gives the reason.

    See Also
    --------
    ArchimedeanCopula.to_spline : The other way.
    family : A formula with parameters to estimate.

    References
    ----------
    - McNeil and Nešlehová (2009), Annals of Statistics 37: when phi is a generator in d columns.
    - Richardson (1972), Journal of the Optical Society of America 62: the deconvolution.

    Examples
    --------
    >>> import npgen
    >>> round(npgen.from_generator(lambda t: t**-2 - 1, dim=3).tau, 4)
    0.5
    >>> round(npgen.from_generator(npgen.Gumbel(2).to_spline()).tau, 3)
    0.5
    """
    dim = whole("dim", dim, 2, MAX_DIM)
    if isinstance(phi, BSpline):
        first, last = phi.t[[phi.k, -1 - phi.k]]
        return _nearest(straight_beyond(phi, first, last, logit(_T)), dim)
    if not callable(phi):
        return _of_table(phi, dim)
    return _of_formula(phi, dim) or _nearest(_logs_of_function(phi), dim)


def is_generator(value: Any) -> bool:
    """Tell whether an estimator's result is meant for `from_generator`."""
    has_columns = (isinstance(value, Mapping) or hasattr(value, "columns")) and "phi" in getattr(
        value, "keys", list
    )()
    is_table = isinstance(value, np.ndarray) and value.ndim == 2
    return callable(value) or (has_columns and "t" in value) or is_table


def _of_formula(phi: Callable[[Any], Any], dim: int) -> ArchimedeanCopula | None:
    """Return the exact copula, or None if the function gives only values."""
    try:
        return define(phi, "phi", {})(dim=dim)
    except InvalidMember as error:
        if NO_COPULA in str(error):
            raise
    except (ValueError, LookupError):  # it cannot take a Taylor series for t
        pass
    return None


def _logs_of_function(phi: Callable[[Any], Any]) -> Array:
    t = np.append(_T, 1)
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(phi(t), dtype=float).reshape(t.shape)
        except (TypeError, ValueError):  # it takes one number at a time
            values = np.array([phi(each) for each in t], dtype=float)
        _require_zero_at_one(values[-1], values[np.searchsorted(_T, 0.5)])
        return np.log(values[:-1])


def _require_zero_at_one(at_one: float, at_half: float) -> None:
    if abs(at_one) > _LEAST_STEP * abs(at_half):
        raise InputError(f"phi is no generator: phi(1) is {at_one:.4g}, and must be 0")


def _of_table(table: Any, dim: int) -> ArchimedeanCopula:
    try:
        columns = [table["t"], table["phi"]] if hasattr(table, "keys") else np.transpose(table)
        t, phi = np.asarray(columns, dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "phi must be a function of t, a SciPy BSpline, or a table with the columns 't' and 'phi'"
        ) from None
    t, phi = np.unique([numbers("t", t, 0, 1), numbers("phi", phi, 0, np.inf)], axis=1)
    if (np.diff(t) == 0).any():
        raise InputError(f"the table has two values of phi at t = {t[np.diff(t).argmin()]:.4g}")
    if t[-1] == 1:
        _require_zero_at_one(phi[-1], np.interp(0.5, t, phi))
    is_inside = (t > 0) & (t < 1) & (phi > 0) & np.isfinite(phi)
    if is_inside.sum() < _FEWEST_ROWS:
        raise InputError(f"the table needs {_FEWEST_ROWS} rows with t between 0 and 1, and phi above 0")
    z = logit(t[is_inside])
    curve = PchipInterpolator(z, np.log(phi[is_inside]))
    log_phi = straight_beyond(curve, z[0], z[-1], logit(_T))
    return _nearest(log_phi, dim, (t[is_inside], phi[is_inside]))


def _is_convex(t: Array, phi: Array) -> bool:
    slopes = np.diff(phi) / np.diff(t)
    return bool((np.diff(slopes) >= _LEAST_STEP * slopes[1:]).all())


def _nearest(log_phi: Array, dim: int, table: tuple[Array, Array] | None = None) -> RadialCopula:
    """Return the copula whose generator has about these values at the fixed points, or refuse them."""
    first, last = table[0][[0, -1]] if table else (0, 1)
    is_body = (max(_MOST_ERROR, first) < _T) & (min(1 - _MOST_ERROR, last) > _T)
    if not np.isfinite(log_phi[is_body]).all():
        at = _T[is_body][np.isfinite(log_phi[is_body]).argmin()]
        raise InputError(f"phi is no generator: it is not a positive number at t = {at:.4g}")
    is_finite = np.isfinite(log_phi)
    t, r, is_body = _T[is_finite], -log_phi[is_finite], is_body[is_finite]
    falls = np.maximum.accumulate(np.where(is_body, r, -np.inf)) - r
    if falls[is_body].max() > _LEAST_STEP:
        raise InputError(
            f"phi is no generator: it increases near t = {t[is_body][falls[is_body].argmax()]:.4g}"
        )
    # From the middle outwards, keep the nodes at which r has moved on.
    middle = np.searchsorted(t, 0.5)
    envelope = np.append(np.minimum.accumulate(r[:middle][::-1])[::-1], np.maximum.accumulate(r[middle:]))
    kept = np.unique(np.floor(envelope / _LEAST_STEP), return_index=True)[1]
    if len(kept) < _FEWEST_ROWS:
        raise InputError("phi is no generator: it does not decrease")

    def misfit(copula: RadialCopula) -> str:
        errors = np.abs(copula.psi(-r[is_body]) - t[is_body])
        return f"near t = {t[is_body][errors.argmax()]:.3g}" if errors.max() > _MOST_ERROR else ""

    copula = _deconvolved(t[kept], envelope[kept], dim)
    where = misfit(copula)
    if not where:
        return copula
    # The nodes round off a kink, so a misfit alone does not show that phi is not convex.
    if not _is_convex(*(table or (t[is_body], np.exp(-r[is_body])))):
        of_pair = misfit(_deconvolved(t[kept], envelope[kept], 2))
        if of_pair:
            raise InputError(f"phi is no generator of any copula: it is not convex {of_pair}")
    if dim > 2:
        raise InputError(
            f"phi serves a pair, but is no generator in {dim} columns: {where}, the derivatives of its "
            "inverse do not alternate in sign up to that order"
        )
    return copula


def _deconvolved(t: Array, r: Array, dim: int) -> RadialCopula:
    """Return the copula under which -log phi(U_1) has about the cdf t at the points r."""
    masses = np.diff(t, prepend=0, append=1)
    widths = np.gradient(r)
    # The law of R is even within a cell about each node, so its chances are differences of an integral.
    kernel = np.zeros((len(r) + 1, len(r)))
    for offset in (np.arange(4) + 0.5) / 4 - 0.5:
        gaps = np.maximum(r[:, None] - (r + offset * widths), SMALLEST)
        with np.errstate(divide="ignore"):
            log_below = (dim - 1) * np.log(-np.expm1(-gaps))
        lower = np.diff(np.exp(log_below), axis=0, prepend=0, append=1)
        upper = -np.diff(-np.expm1(log_below), axis=0, prepend=1, append=0)
        kernel += np.where(np.vstack([gaps, gaps[-1]]) < np.log(dim), lower, upper) / 4
    logs = np.log(np.gradient(t))
    step = np.zeros(len(r))
    for _ in range(_ROUNDS):
        ratios = masses / np.maximum(kernel @ np.exp(logs + step), SMALLEST)
        correction = np.log(np.maximum(ratios @ kernel, SMALLEST))
        logs = np.maximum(logs + step + correction, np.log(SMALLEST))
        step = np.clip(_MOMENTUM * (step + correction), -_LONGEST_STEP, _LONGEST_STEP)
    return _of_law(t, r, logs - np.log(widths), dim)


def _of_law(t: Array, r: Array, log_density: Array, dim: int) -> RadialCopula:
    """Cut off the ends, where the deconvolution rings, and go on with the powers that phi has there."""
    is_sound = (t > _SOUND[0]) & (t < _SOUND[1])
    t, r, log_density = t[is_sound], r[is_sound], log_density[is_sound]
    falls = np.log([t[0] / t[1], (1 - t[-1]) / (1 - t[-2])])
    r = np.pad(r, 1, "reflect", reflect_type="odd")
    log_density = np.concatenate([[log_density[0] + falls[0]], log_density, [log_density[-1] + falls[1]]])
    nodes = np.interp(np.arange(_FINER * (len(r) - 1) + 1) / _FINER, np.arange(len(r)), r)
    inner = nodes[_FINER:-_FINER]
    heights = np.r_[log_density[0], PchipInterpolator(r, log_density)(inner), log_density[-1]]
    return RadialCopula(np.r_[r[0], inner, r[-1]], heights, dim)
