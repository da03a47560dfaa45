"""Whether a family's three functions are those of a generator, and whether its K has an atom at 0.

Phi is a generator in d columns if the derivatives of psi alternate in sign up to order d - 2, and that one is
convex (McNeil and Nešlehová 2009). So where psi reaches 0, the first d - 2 must reach 0 with it.
"""

import numpy as np
from scipy.special import expit

from ..copulas.archimedean.copula import ArchimedeanCopula
from ..numerics.arrays import NEAR_ZERO, Array

_LOGITS = np.linspace(-12, 12, 49)  # of the t at which functions that were written by hand are tried
_STEPS = 1e-4 * np.array([[-10], [-1], [0], [1], [10]])  # in logit t: two sizes, to tell rounding from error
_MISMATCH = 1e-3  # a relative error that no valid formula has
_NOISE = 10  # times the disagreement between the two sizes of step, which a mismatch must also exceed
_FEWEST_FAULTS = 2  # points; one may lie on a kink
_LEVELLING = np.array([1e-9, 1e-12])  # near enough to 0 for a limit, with phi(t) still short of phi(0)
_STILL_FALLING = 0.05  # of a term between those, which is the fall of t^0.007
NO_COPULA = "is no copula"  # how a message begins if the fault is the member's, and not the arithmetic's


class Invalid(Exception):
    """A member cannot be used. The message continues a sentence that begins with the member."""


def wrong_sign(order: int, t: float, dim: int) -> Invalid:
    """Return the error for a derivative of psi that has the wrong sign at phi(t)."""
    if order <= 2:
        fault = ("is negative", "increases", "is not convex")[order]
        return Invalid(f"is no copula: phi {fault} near t = {t:.4g}")
    return Invalid(
        f"is no copula in {dim} columns: psi's derivative of order {order} has the wrong sign near "
        f"t = {t:.4g}, so this phi serves {order - 1} columns at most"
    )


def log_limit_at_zero(generator: ArchimedeanCopula) -> float:
    """Return log phi(0), which is finite if phi has levelled off at the smallest floats."""
    with np.errstate(all="ignore"):
        nearest, near = generator.log_phi(NEAR_ZERO[:2])
        return float(nearest) if abs(nearest - near) < 1e-9 else np.inf


def atom_at_zero(generator: ArchimedeanCopula, dim: int) -> float:
    """Return K(0) of a generator that is not strict. It is the limit of the last term of K."""
    with np.errstate(all="ignore"):
        near, nearer = np.exp(generator._log_terms(_LEVELLING, range(1, dim))).T
    is_level = (nearer > (1 - _STILL_FALLING) * near) & (nearer > _LEVELLING[0])
    if is_level[:-1].any():
        order = is_level.argmax() + 1
        raise Invalid(
            f"is no copula in {dim} columns: psi's derivative of order {order} jumps where psi reaches 0, so "
            f"this phi serves {order + 1} columns at most"
        )
    return min(float(nearer[-1]), 1.0) if is_level[-1] else 0.0


def check_by_differences(generator: ArchimedeanCopula, dim: int) -> None:
    """Refuse functions that disagree with each other, or whose psi has a derivative of the wrong sign.

    A point at which they overflow or lose their digits shows nothing, and is passed over.
    """
    t = expit(_LOGITS + _STEPS)
    with np.errstate(all="ignore"):
        log_x = generator.log_phi(t.ravel()).reshape(t.shape)
        is_usable = np.isfinite(log_x).all(axis=0)
        if not is_usable.any():
            raise Invalid("cannot be computed: its log_phi is nowhere finite")
        t = t[:, is_usable]
        log_x = log_x[:, is_usable]
        if at := _fault(t, np.diff(log_x, axis=0).min(axis=0) > 0):
            raise wrong_sign(1, at, dim)

        log_before = np.log(generator.psi(log_x.ravel())).reshape(t.shape)
        errors = log_before - np.log(t)
        if at := _fault(t, np.abs(errors[2]) > _MISMATCH + _NOISE * np.ptp(errors, axis=0)):
            raise Invalid(f"is refused: its psi is not the inverse of its phi near t = {at:.4g}")

        for order in range(1, dim + 1):
            log_derivative = generator.log_psi_derivative(log_x.ravel(), order).reshape(t.shape)
            fall, noise = _rate_of_fall(log_x, log_before)
            if at := _fault(t, fall < -noise):
                raise wrong_sign(order, at, dim)
            claimed = np.exp(log_x + log_derivative - log_before)
            noise += _NOISE * np.abs(claimed[1] - 2 * claimed[2] + claimed[3])
            if at := _fault(t, (fall != 0) & (np.abs(claimed[2] - fall) > _MISMATCH * fall + noise)):
                raise Invalid(
                    "is refused: its derivatives do not agree with its psi, as that of order "
                    f"{order} is not the slope of the one before it near t = {at:.4g}"
                )
            log_before = log_derivative


def check_beyond_support(generator: ArchimedeanCopula, log_phi_at_zero: float, dim: int) -> None:
    """Refuse a psi that goes on where phi(0) ends it."""
    log_x = log_phi_at_zero + np.log([1.5, 2])
    with np.errstate(all="ignore"):
        derivatives = [generator.log_psi_derivative(log_x, order) for order in range(1, dim + 1)]
        if not ((generator.psi(log_x) < _LEVELLING[0]) & (generator.psi(log_x) >= 0)).all():
            raise Invalid("is refused: phi(0) is finite, so its psi must be 0 from there on")
    if not np.isneginf(derivatives).all():
        raise Invalid("is refused: phi(0) is finite, so its log_psi_derivative must be -inf from there on")


def _rate_of_fall(log_x: Array, log_values: Array) -> tuple[Array, Array]:
    """Return minus the slope of one against the other, and a bound on the error of that."""
    wide, narrow = (log_values[:2] - log_values[:2:-1]) / (log_x[:2:-1] - log_x[:2])
    rounding = 1e-14 * (1 + np.abs(log_values[2]) + np.abs(wide * log_x[2])) / (log_x[0] - log_x[-1])
    return wide, _NOISE * (np.abs(wide - narrow) + np.abs(rounding))


def _fault(t: Array, is_faulty: Array) -> float:
    """Return the faulty t that is nearest to 1/2, or 0 if there are too few."""
    faulty = t[2, is_faulty]
    return float(min(faulty, key=lambda at: abs(at - 0.5))) if len(faulty) >= _FEWEST_FAULTS else 0.0
