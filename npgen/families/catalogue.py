"""Families from a formula: a user's own, and the named ones that are just a formula and its range.

Those with numbers are from Nelsen (2006), table 4.1, and the BBs from Joe (1997). In more than two columns
a range may hold values that are no copula, and each member checks itself.
"""

from collections.abc import Callable
from typing import Any

from numpy import arcsin, e, exp, expm1, inf, log

from .._arguments import choice
from .._errors import InputError
from . import AMH, FAMILIES, Clayton, Frank, Gumbel, Joe
from .family import Family, Range, any_member
from .formula import checked_ranges, define

_ABOVE_ZERO = 1e-6  # for a range that is open at 0, where the formula is 0 / 0. No sample tells it from 0
_NEARLY_FRANK = 50.0  # BB8's theta; beyond, only its product with delta matters, and a search would crawl

_POSITIVE = (_ABOVE_ZERO, inf)
_FROM_ONE = (1.0, inf)
_UP_TO_ONE = (_ABOVE_ZERO, 1.0)


def _seventeen(t: Any, theta: float) -> Any:
    theta = theta or _ABOVE_ZERO  # its range has a hole at 0
    return -log(expm1(-theta * log(1 + t)) / expm1(-theta * log(2)))


def _named(name: str, phi: Callable[..., Any], **ranges: Range) -> type[Family]:
    made = define(phi, name, ranges)
    made.__module__ = __name__
    globals()[name] = made  # where pickle looks for it
    return made


CATALOGUE = (
    _named("nelsen-2", lambda t, theta: (1 - t) ** theta, theta=_FROM_ONE),
    _named("nelsen-7", lambda t, theta: -log(1 - theta * (1 - t)), theta=_UP_TO_ONE),
    _named("nelsen-8", lambda t, theta: (1 - t) / (1 + (theta - 1) * t), theta=_FROM_ONE),
    _named("nelsen-9", lambda t, theta: log(1 - theta * log(t)), theta=_UP_TO_ONE),
    _named("nelsen-10", lambda t, theta: log(2 * t**-theta - 1), theta=_UP_TO_ONE),
    _named("nelsen-11", lambda t, theta: log(2 - t**theta), theta=(_ABOVE_ZERO, 0.5)),
    _named("nelsen-12", lambda t, theta: (1 / t - 1) ** theta, theta=_FROM_ONE),
    _named("nelsen-13", lambda t, theta: (1 - log(t)) ** theta - 1, theta=_POSITIVE),
    _named("nelsen-14", lambda t, theta: (t ** (-1 / theta) - 1) ** theta, theta=_FROM_ONE),
    _named("nelsen-15", lambda t, theta: (1 - t ** (1 / theta)) ** theta, theta=_FROM_ONE),
    _named("nelsen-16", lambda t, theta: (theta / t + 1) * (1 - t), theta=(0.0, inf)),
    _named("nelsen-17", _seventeen, theta=(-inf, inf)),
    _named("nelsen-18", lambda t, theta: exp(theta / (t - 1)), theta=(2.0, inf)),
    _named("nelsen-19", lambda t, theta: exp(theta / t) - exp(theta), theta=_POSITIVE),
    _named("nelsen-20", lambda t, theta: exp(t**-theta) - e, theta=_POSITIVE),
    _named("nelsen-21", lambda t, theta: 1 - (1 - (1 - t) ** theta) ** (1 / theta), theta=_FROM_ONE),
    _named("nelsen-22", lambda t, theta: arcsin(1 - t**theta), theta=_UP_TO_ONE),
    _named(
        "bb6", lambda t, theta, delta: (-log(1 - (1 - t) ** theta)) ** delta, theta=_FROM_ONE, delta=_FROM_ONE
    ),
    _named(
        "bb7", lambda t, theta, delta: (1 - (1 - t) ** theta) ** -delta - 1, theta=_FROM_ONE, delta=_POSITIVE
    ),
    _named(
        "bb8",
        lambda t, theta, delta: -log((1 - (1 - delta * t) ** theta) / (1 - (1 - delta) ** theta)),
        theta=(1.0, _NEARLY_FRANK),
        delta=_UP_TO_ONE,
    ),
    _named("inverse-gaussian", lambda t, theta: -log(t) * (1 - theta * log(t) / 2), theta=(0.0, inf)),
)
_IN_CLOSED_FORM = {
    "nelsen-1": Clayton,
    "nelsen-3": AMH,
    "nelsen-4": Gumbel,
    "nelsen-5": Frank,
    "nelsen-6": Joe,
}
ALL_FAMILIES: dict[str, type[Family]] = FAMILIES | {each.name: each for each in CATALOGUE}
BY_NAME: dict[str, type[Family]] = ALL_FAMILIES | _IN_CLOSED_FORM


def family(phi: Callable[..., Any] | str, /, *, name: str | None = None, **ranges: Range) -> type[Family]:
    """Make a family from the formula of its generator, or look one up by its name.

    The formula is differentiated exactly, in up to ten columns. Each member checks that it is a copula in
    its dimension, and a search keeps to those that are.

    Parameters
    ----------
    phi : callable or str
        The generator, as ``phi(t, **parameters)``. Write it as it is printed, with arithmetic, powers, and
        NumPy's ``exp``, ``log``, ``expm1``, ``log1p``, ``sqrt``, and circular and hyperbolic functions.
        Or a name: one that `fit` takes for a family, from "clayton" to "bb6", "bb7", "bb8",
        "inverse-gaussian", and "nelsen-1" to "nelsen-22". Text is never evaluated.
    name : str, optional
        Of a formula, in tables and saved fits. By default it is the function's own, or else "formula".
    **ranges : tuple of float
        Each parameter's lowest and highest value, which may be infinite.

    Returns
    -------
    type
        A subclass of `Family`. Call it for a member, or pass it as a model.

    Raises
    ------
    InputError
        If the formula is no generator anywhere in its ranges, or cannot be differentiated. The message
        gives the reason.

    See Also
    --------
    Family : What its members can do.
    compare : With "all", rank every named family.

    References
    ----------
    - Nelsen (2006), An Introduction to Copulas: table 4.1.
    - Joe (1997), Multivariate Models and Dependence Concepts: the BB families.
    - McNeil and Nešlehová (2009), Annals of Statistics 37: when phi is a generator in d columns.

    Examples
    --------
    >>> import npgen
    >>> Mine = npgen.family(lambda t, theta: (1 / t - 1) ** theta, theta=(1, 50), name="mine")
    >>> round(Mine(2).tau, 6), round(npgen.family("nelsen-12")(2).tau, 6)
    (0.666667, 0.666667)
    """
    if isinstance(phi, str):
        if name is not None or ranges:
            raise InputError(
                f"{phi!r} is text, which can only be a family's name; give a formula as a function, such as "
                "lambda t, theta: (1 / t - 1) ** theta"
            )
        return BY_NAME[choice("family", phi, BY_NAME)]
    if not callable(phi):
        raise InputError(f"phi must be a function of t and the parameters, or a family's name, not {phi!r}")
    if name is None:
        own = getattr(phi, "__name__", "")
        name = own if own.isidentifier() else "formula"
    made = define(phi, name, checked_ranges(phi, name, ranges))
    any_member(made, 2)
    return made
