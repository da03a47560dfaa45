"""A copula from its generator: a function, a spline or a table.

Phi is a generator in d columns just if some distribution of R gives it. The nearest such distribution is
found and checked.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, PchipInterpolator
from scipy.ndimage import median_filter
from scipy.special import expit, logit

from ..._arguments import MAX_TABULATED_DIM, numbers, whole
from ..._errors import InputError, InvalidMember
from ...copulas.archimedean.as_spline import straight_beyond
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...families.formula import define
from ...families.validity import NO_COPULA
from ...numerics.arrays import SMALLEST, Array
from .copula import RadialCopula
from .deconvolution import deconvolved

_T = expit(2 * np.sinh(np.linspace(np.arcsinh(-45), np.arcsinh(10), 560)))  # from 1e-39 to 1 - 2e-9
_LEAST_STEP = 1e-6  # in log phi; where it levels off, closer nodes would show only rounding
# Rounds, and nodes to a point. The first leave 1e-5 in t as a rule; a kink or a rounded value needs more.
_EFFORTS = ((600, 8), (3000, 128))
_MOST_ERROR = 1e-3  # in t, between the given generator and the nearest true one
_FEWEST_ROWS = 5
_MOST_DIGITS = 13  # after the point; with more, a table was not rounded
_FEWEST_STEPS = 20  # of its rounding, at which a value of phi is good to 2.5%
_CROWDED = 0.25  # of the gaps around it; the slope across a narrower one is mostly rounding
_BODY = 0.01  # nearer to 0 or 1, rounding may merge values of t whose phi is unlike
_FADING = 0.3, 0.6  # of phi's power is left at twice the depth: half of Gumbel's, none of a bounded one's


def from_generator(phi: Any, dim: int = 2) -> ArchimedeanCopula:
    """Return the Archimedean copula that has this generator.

    Parameters
    ----------
    phi : callable, scipy.interpolate.BSpline or table
        A decreasing function of t, with phi(1) = 0. Or log phi against logit t, as `to_spline` gives it.
        Or a DataFrame or dict with the columns "t" and "phi", as `to_frame` gives it, or an array of those
        two columns. Rows that rounding has spoiled are left out. Beyond the ends of a spline or a table,
        phi goes on as a power: of -log t if it grows no faster than that, and else of t or 1 - t.
    dim : int
        The number of columns, up to 50. ``with_dim`` of the result gives more.

    Returns
    -------
    ArchimedeanCopula
        A formula that `family` can differentiate is kept exactly. Anything else gives the nearest generator
        that has a density. That is within about 1e-4 in the cdf, or within 0.005 beside a kink. Its tail
        coefficients are those of these powers, so one that is 0 in the limit may come back small.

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
    dim = whole("dim", dim, 2, MAX_TABULATED_DIM)
    if isinstance(phi, BSpline):
        first, last = phi.t[[phi.k, -1 - phi.k]]
        lowest = expit(phi.t[expit(phi.t) > 0][0])  # to_spline adds a knot beyond every float
        return _nearest(_slowed_below(lowest, straight_beyond(phi, first, last, logit(_T))), dim)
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
    if abs(at_one) > _MOST_ERROR * abs(at_half):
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
    if t[-1] == 1:
        _require_zero_at_one(phi[t == 1].min(), np.interp(0.5, t, phi))
    step = next((10.0**-digits for digits in range(_MOST_DIGITS) if (phi.round(digits) == phi).all()), 0)
    t, phi = _telling_rows(t, phi, step)
    log_phi = np.log(phi)
    inside = np.clip(_T, t[0], t[-1])
    # The powers at the ends are those across a logit, since that between the last two rows may be rounding.
    z = logit(t)
    first, last = max(np.searchsorted(z, z[0] + 1) - 1, 1), min(np.searchsorted(z, z[-1] - 1), len(z) - 2)
    at_zero = (log_phi[first] - log_phi[0]) / np.log(t[first] / t[0])
    at_one = max((log_phi[last] - log_phi[-1]) / np.log((1 - t[last]) / (1 - t[-1])), 1)
    beyond = np.where(inside > _T, at_zero * np.log(_T / inside), at_one * np.log((1 - _T) / (1 - inside)))
    blur = step * (t[-1] - t[last]) / max(phi[last] - phi[-1], step, SMALLEST)  # in t, where phi is flattest
    extended = _slowed_below(t[0], PchipInterpolator(z, log_phi)(logit(inside)) + beyond)
    return _nearest(extended, dim, (t, phi), _MOST_ERROR + blur)


def _slowed_below(end: float, log_phi: Array) -> Array:
    """Go on as a power of -log t, if phi's power of t is still fading at the end, as Gumbel's is."""
    depths = -np.log(_T)
    depth = -np.log(end)
    at_end, halfway = np.interp([-depth, -depth / 2], -depths, np.gradient(log_phi, depths))
    if end > _BODY or not _FADING[0] * halfway < at_end < _FADING[1] * halfway:
        return log_phi
    beyond = np.maximum(depths / depth, 1)
    return log_phi + at_end * depth * (np.log(beyond) - (beyond - 1))


def _telling_rows(t: Array, phi: Array, step: float) -> tuple[Array, Array]:
    """Leave out the rows that rounding has merged, or in which it has left phi too few digits."""
    repeats = np.diff(t) == 0
    clashes = (
        repeats & (np.minimum(t, 1 - t)[1:] > _BODY) & (phi[1:] > (1 + 1 / _FEWEST_STEPS) * phi[:-1] + step)
    )
    if clashes.any():
        raise InputError(f"the table has two values of phi at t = {t[clashes.argmax()]:.4g}")
    is_kept = (t > 0) & (t < 1) & (phi > _FEWEST_STEPS * step) & np.isfinite(phi)
    is_kept &= ~np.isin(t, t[1:][repeats])
    if is_kept.sum() < _FEWEST_ROWS:
        raise InputError(
            f"the table needs {_FEWEST_ROWS} rows with t between 0 and 1, and phi above 0 to two digits"
        )
    t, phi = t[is_kept], phi[is_kept]
    gaps = np.diff(logit(t))
    is_apart = np.append(True, gaps > _CROWDED * median_filter(gaps, _FEWEST_ROWS))
    return t[is_apart], phi[is_apart]


def _is_convex(t: Array, phi: Array) -> bool:
    slopes = np.diff(phi) / np.diff(t)
    return bool((np.diff(slopes) >= _LEAST_STEP * slopes[1:]).all())


def _nearest(
    log_phi: Array, dim: int, table: tuple[Array, Array] | None = None, tolerance: float = _MOST_ERROR
) -> RadialCopula:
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
        return f"near t = {t[is_body][errors.argmax()]:.3g}" if errors.max() > tolerance else ""

    for effort in _EFFORTS:
        copula = deconvolved(t[kept], envelope[kept], dim, *effort)
        where = misfit(copula)
        if not where:
            return copula
    # The nodes round off a kink, so a misfit alone does not show that phi is not convex.
    if not _is_convex(*(table or (t[is_body], np.exp(-r[is_body])))):
        of_pair = misfit(deconvolved(t[kept], envelope[kept], 2, *effort)) if dim > 2 else where
        if of_pair:
            raise InputError(f"phi is no generator of any copula: it is not convex {of_pair}")
    if dim > 2:
        raise InputError(
            f"phi serves a pair, but is no generator in {dim} columns: {where}, the derivatives of its "
            "inverse do not alternate in sign up to that order"
        )
    return copula
