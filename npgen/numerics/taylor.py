"""Truncated Taylor series that pass through NumPy's functions, and so differentiate a formula exactly.

A generator is small next to t = 1 and huge next to t = 0, and its printed form does not allow for either.
So a series is held in two parts:

    x(s) = end + exp(log_scale) (c_0 + c_1 s + c_2 s^2 + ...).

``end`` is the value that the same formula has at t = 1 or, for a small t, at 0. It is kept apart, so that
1 - (1 - t)^20 loses no digits, and the scale keeps exp(1 / t) within floats.
"""

from __future__ import annotations

from collections.abc import Callable
from math import factorial, log, pi
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.special import exprel

from .arrays import Array, softplus

_ROUNDING = 1e-14  # ends that agree this well are one number, reached by two routes
_SWAMPED = 40  # as a log: an end that is so much smaller than its value is below the last digit
_CANCELLED = log(0.05)  # a value under this share of its end is better held without it
_FROM_ONE = -2  # the logit from which the end is t = 1; a steep phi is tiny already below t = 1/2
_SMALL_POWERS = (1, 2, 3, 4)  # are products, since their base may pass through 0
_NEARLY_LINEAR = 1e-3  # a power that is nearer to 1 has higher coefficients that are mostly cancellation


class NotDifferentiable(Exception):
    """A formula did something to a series that has no rule here. The message says what."""


class Series(NDArrayOperatorsMixin):
    """Taylor series at many points, with one row of ``coefficients`` an order and one column a point."""

    def __init__(self, end: Array, log_scale: Array, coefficients: Array) -> None:
        self.end = end
        self.log_scale = log_scale
        self.coefficients = coefficients

    @classmethod
    def of_logit(cls, z: Array, order: int) -> Series:
        """Return t + t (1 - t) s at t = expit(z). Such steps shrink with the distance to the nearer end."""
        is_from_one = z > _FROM_ONE
        log_distance = -softplus(np.where(is_from_one, z, -z))
        coefficients = np.zeros((order + 1, len(z)))
        coefficients[0] = np.where(is_from_one, -1, 1)
        coefficients[1] = -np.expm1(log_distance)
        return cls(is_from_one.astype(float), log_distance, coefficients)

    @property
    def offset(self) -> Array:
        """The value less the end."""
        return self.coefficients[0] * np.exp(self.log_scale)

    def merged(self) -> Series:
        """Return the same with its end taken into the series."""
        log_end = np.log(np.abs(self.end))
        log_scale = np.maximum(self.log_scale, log_end)
        coefficients = self.coefficients * np.exp(self.log_scale - log_scale)
        coefficients[0] += np.sign(self.end) * np.exp(log_end - log_scale)
        return Series(0 * self.end, log_scale, coefficients)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Series:
        if ufunc.__name__ not in _RULES or method != "__call__" or set(options) - {"out"}:
            raise NotDifferentiable(f"the function {ufunc.__name__}")
        if not all(isinstance(each, Series) or np.ndim(each) == 0 for each in inputs):
            raise NotDifferentiable("arithmetic with an array; write a sum term by term")
        return _RULES[ufunc.__name__](*inputs)

    def __array_function__(self, function: Any, *_: Any) -> Series:
        raise NotDifferentiable(f"the function {function.__name__}")

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise TypeError("t was taken for plain numbers")


def product(first: Array, second: Array) -> Array:
    """Return the coefficients of a product."""
    result = first[0] * second
    for j in range(1, len(second)):
        result[j:] += first[j] * second[:-j]
    return result


def reciprocal(coefficients: Array) -> Array:
    """Return the coefficients of 1 / x."""
    result = np.empty_like(coefficients)
    result[0] = 1 / coefficients[0]
    for k in range(1, len(result)):
        result[k] = -result[0] * (coefficients[k:0:-1] * result[:k]).sum(axis=0)
    return result


def derivative(coefficients: Array) -> Array:
    """Return the coefficients of dx/ds, which are one fewer."""
    return coefficients[1:] * np.arange(1, len(coefficients))[:, None]


# Arithmetic


def _add(x: Any, y: Any) -> Series:
    if not isinstance(x, Series):
        return _add(y, x)
    if not isinstance(y, Series):
        return _settled(_sum_of_ends(x.end, y), x.log_scale, x.coefficients)
    offsets = _scaled_sum(x.log_scale, x.coefficients, y.log_scale, y.coefficients)
    return _settled(_sum_of_ends(x.end, y.end), *offsets)


def _multiply(x: Any, y: Any) -> Series:
    if not isinstance(x, Series):
        return _multiply(y, x)
    if not isinstance(y, Series):
        return Series(x.end * y, x.log_scale + np.log(abs(float(y))), x.coefficients * np.sign(y))
    whole = y.merged()
    offsets = _scaled_sum(
        x.log_scale + whole.log_scale,
        product(x.coefficients, whole.coefficients),
        np.log(np.abs(x.end)) + y.log_scale,
        np.sign(x.end) * y.coefficients,
    )
    return _settled(x.end * y.end, *offsets)


def _sum_of_ends(first: Array, second: Any) -> Array:
    total = first + second
    return np.where(np.abs(total) < _ROUNDING * np.abs(first), 0, total)


def _scaled_sum(log_first: Array, first: Array, log_second: Array, second: Array) -> tuple[Array, Array]:
    log_scale = np.maximum(np.maximum(log_first, log_second), -1e300)
    return log_scale, first * np.exp(log_first - log_scale) + second * np.exp(log_second - log_scale)


def _settled(end: Array, log_scale: Array, coefficients: Array) -> Series:
    """Return a series that keeps its end apart only where that saves digits."""
    scaled_end = np.where(end == 0, 0, end * np.exp(-log_scale))
    is_kept = _is_worth_keeping(np.log1p(coefficients[0] / scaled_end))
    coefficients = coefficients.copy()
    coefficients[0] += np.where(is_kept, 0, scaled_end)
    return Series(np.where(is_kept, end, 0), log_scale, coefficients)


def _is_worth_keeping(log_value_over_end: Array) -> Array:
    return (log_value_over_end > _CANCELLED) & (log_value_over_end < _SWAMPED)


# Logarithms, powers and exponentials. Each solves y' x^b = y^a x', up to a factor.


def _log(x: Series, log_end: Array | None = None) -> Series:
    sign, log_size, log_unit, log_growth = _parts(x)
    rises = _recurrence(x.coefficients * sign, np.exp(log_unit), 0, 1)
    has_end = x.end != 0
    rises[0] = np.where(has_end, rises[0] / exprel(-log_growth), log_size * np.exp(-log_unit))
    if log_end is None:
        log_end = np.where(np.abs(x.end - 1) < _ROUNDING, 0, np.log(x.end))
    return _settled(np.where(has_end, log_end, 0), log_unit + np.log(sign), rises)


def _power(x: Any, p: Any) -> Series:
    if isinstance(p, Series):
        return _exp(p * np.log(x))
    if p in _SMALL_POWERS:
        return x if p == 1 else x * _power(x, p - 1)
    if abs(p - 1) < _NEARLY_LINEAR:
        return x * _power(x, p - 1)
    sign, log_size, log_unit, log_growth = _parts(x)
    rises = p * _recurrence(x.coefficients * sign, np.exp(log_unit), p, 1)
    rises[0] *= exprel(-p * log_growth) / exprel(-log_growth)
    result = _exponential(np.abs(x.end) ** p, p * log_size, p * log_growth, log_unit, rises)
    result_sign = sign**p
    return Series(result.end * result_sign, result.log_scale, result.coefficients * result_sign)


def _exp(x: Series) -> Series:
    offset = x.offset
    rises = _recurrence(x.coefficients, np.exp(x.log_scale), 1, 0)
    rises[0] *= exprel(-offset)
    return _exponential(np.exp(x.end), x.end + offset, offset, x.log_scale, rises)


def _expm1(x: Series) -> Series:
    power = _exp(x)
    return _settled(np.where(power.end == 0, -1, np.expm1(x.end)), power.log_scale, power.coefficients)


def _parts(x: Series) -> tuple[Array, Array, Array, Array]:
    """Return the value's sign, and the logs of its size, of the scale over it, and of it over the end."""
    has_end = x.end != 0
    log_growth = np.where(has_end, np.log1p(x.offset / x.end), np.inf)
    lead = np.where(has_end, x.end, x.coefficients[0])
    log_lead = np.log(np.abs(lead))
    log_size = log_lead + np.where(has_end, log_growth, x.log_scale)
    return np.sign(lead), log_size, np.where(has_end, x.log_scale - log_size, -log_lead), log_growth


def _recurrence(coefficients: Array, unit: Array, a: float, b: float) -> Array:
    """Return d, where k d_k = k c_k + unit * sum over 0 < j < k of (a j - b (k - j)) c_j d_(k-j)."""
    result = coefficients.copy()
    for k in range(2, len(result)):
        weights = (a + b) / k * np.arange(1, k) - b
        result[k] += unit * (weights @ (coefficients[1:k] * result[k - 1 : 0 : -1]))
    return result


def _exponential(end: Array, log_value: Array, log_growth: Array, log_unit: Array, rises: Array) -> Series:
    """Return a positive series from its value, and from its rises in units that are relative to that."""
    is_kept = _is_worth_keeping(log_growth) & (end > 0) & (end < np.inf)
    coefficients = rises * np.where(is_kept, 1, np.exp(log_unit))
    coefficients[0] = np.where(is_kept, rises[0], 1)
    return Series(np.where(is_kept, end, 0), log_value + np.where(is_kept, log_unit, 0), coefficients)


# The circular functions, by their addition formulas


def _sin(x: Series) -> Series:
    offset = Series(0 * x.end, x.log_scale, x.coefficients)
    sine, cosine = (np.where(np.abs(each) < _ROUNDING, 0, each) for each in (np.sin(x.end), np.cos(x.end)))
    along = _sin_of_offset(offset)
    across = -2 * _sin_of_offset(offset / 2) ** 2
    log_along = along.log_scale + np.log(np.abs(cosine))
    log_across = across.log_scale + np.log(np.abs(sine))
    offsets = _scaled_sum(
        log_along, np.sign(cosine) * along.coefficients, log_across, np.sign(sine) * across.coefficients
    )
    return _settled(sine, *offsets)


def _sin_of_offset(x: Series) -> Series:
    angle = x.offset
    step = x.coefficients * np.exp(x.log_scale)
    step[0] = 0
    cosine = np.zeros(step.shape)
    for k in reversed(range(len(step))):  # Horner's rule
        cosine = product(cosine, step)
        cosine[0] += np.cos(angle + k * pi / 2) / factorial(k)
    return _from_slope(x, np.sinc(angle / pi), cosine)


def _arctan(x: Series) -> Series:
    offset = Series(0 * x.end, x.log_scale, x.coefficients)
    times_end = Series(x.end**2, x.log_scale, x.coefficients * x.end)
    rest = (offset / (1 + times_end)).merged()
    tangent = rest.coefficients * np.exp(rest.log_scale)
    one_plus_square = product(tangent, tangent)
    one_plus_square[0] += 1
    secant = 1 / np.sinc(np.arctan(tangent[0]) / pi) / np.sqrt(one_plus_square[0])
    angle = _from_slope(rest, secant, reciprocal(one_plus_square))
    return _settled(np.arctan(x.end), angle.log_scale, angle.coefficients)


def _from_slope(x: Series, secant: Array, slope: Array) -> Series:
    """Return f(x) for an x with no end, from f(x) / x and the coefficients of f'(x)."""
    rises = product(slope, derivative(x.coefficients)) / np.arange(1, len(slope))[:, None]
    return Series(x.end, x.log_scale, np.vstack([x.coefficients[0] * secant, rises]))


def _absolute(x: Series) -> Series:
    signs = _parts(x)[0]
    if (signs > 0).any() and (signs < 0).any():
        raise NotDifferentiable("the function abs, where its argument changes sign")
    return -x if (signs < 0).any() else x


_RULES: dict[str, Callable[..., Series]] = {
    "add": _add,
    "subtract": lambda x, y: x + -y,
    "multiply": _multiply,
    "divide": lambda x, y: x * np.power(y, -1.0),
    "negative": lambda x: Series(-x.end, x.log_scale, -x.coefficients),
    "positive": lambda x: x,
    "absolute": _absolute,
    "power": _power,
    "float_power": _power,
    "reciprocal": lambda x: x**-1,
    "square": lambda x: x**2,
    "sqrt": lambda x: x**0.5,
    "cbrt": lambda x: x ** (1 / 3),
    "exp": _exp,
    "exp2": lambda x: 2**x,
    "expm1": _expm1,
    "log": _log,
    "log1p": lambda x: _log(1 + x, np.log1p(x.end)),
    "log2": lambda x: _log(x) / log(2),
    "log10": lambda x: _log(x) / log(10),
    "sin": _sin,
    "cos": lambda x: _sin(x + pi / 2),
    "tan": lambda x: _sin(x) / _sin(x + pi / 2),
    "arcsin": lambda x: 2 * _arctan(x / (1 + np.sqrt((1 - x) * (1 + x)))),
    "arccos": lambda x: 2 * _arctan(np.sqrt((1 - x) / (1 + x))),
    "arctan": _arctan,
    "sinh": lambda x: (_exp(x) - _exp(-x)) / 2,
    "cosh": lambda x: 1 + 2 * np.sinh(x / 2) ** 2,
    "tanh": lambda x: 1 - 2 / (_exp(2 * x) + 1),
    "arcsinh": lambda x: _log(x + np.sqrt(x**2 + 1)),
    "arccosh": lambda x: _log(x + np.sqrt((x - 1) * (x + 1))),
    "arctanh": lambda x: (_log(1 + x) - _log(1 - x)) / 2,
}
