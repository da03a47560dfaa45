"""Families that are written by hand are checked too."""

import numpy as np
import pytest
from numpy import exp, log
from scipy.special import poch

import npgen

from ..textbook import Textbook


class Nine(npgen.Family):
    """phi(t) = log(1 - theta log t), in up to three columns."""

    @staticmethod
    def ranges(dim):
        return {"theta": (0.01, 1)}

    def log_phi(self, t):
        return log(np.log1p(-self.theta * log(t)))

    def psi(self, log_x):
        return exp(-np.expm1(exp(log_x)) / self.theta)

    def log_psi_derivative(self, log_x, k):
        y = exp(exp(log_x)) / self.theta
        return log(np.abs([y, y**2 - y, y**3 - 3 * y**2 + y][k - 1])) + 1 / self.theta - y


class WrongSign(Nine):
    def log_psi_derivative(self, log_x, k):
        y = exp(exp(log_x)) / self.theta
        return log([y, y**2 + y][k - 1]) + 1 / self.theta - y


class WrongInverse(Nine):
    def psi(self, log_x):
        return super().psi(log_x + 0.1)


class Two(npgen.Family):
    """phi(t) = (1 - t)^theta."""

    @staticmethod
    def ranges(dim):
        return {"theta": (1, 50)}

    def log_phi(self, t):
        return self.theta * np.log1p(-t)

    def psi(self, log_x):
        return np.maximum(-np.expm1(log_x / self.theta), 0)

    def log_psi_derivative(self, log_x, k):
        power = 1 / self.theta
        return np.where(log_x < 0, log(abs(poch(-power, k))) + (power - k) * log_x, -np.inf)


class Endless(Two):
    def psi(self, log_x):
        return -np.expm1(log_x / self.theta)


class Overflowing(npgen.Family):
    """phi(t) = exp(theta / t) - exp(theta), as it is printed."""

    @staticmethod
    def ranges(dim):
        return {"theta": (0.5, 10)}

    def log_phi(self, t):
        return log(exp(self.theta / t) - exp(self.theta))

    def psi(self, log_x):
        return self.theta / log(exp(log_x) + exp(self.theta))

    def log_psi_derivative(self, log_x, k):
        y = log(exp(log_x) + exp(self.theta))
        return log(self.theta * (1 / y**2 if k == 1 else (y + 2) / y**3)) - k * y


@pytest.mark.parametrize(
    ("family", "values", "reason"),
    [
        (WrongSign, (0.5,), "derivatives do not agree with its psi, as that of order 2"),
        (WrongInverse, (0.5,), "psi is not the inverse of its phi"),
        (Nine, (0.9, 3), "no copula in 3 columns"),
        (Nine, (0.39, 3), "no copula in 3 columns"),
        (Two, (2, 3), "jumps where psi reaches 0"),
        (Endless, (2,), "psi must be 0 from there on"),
    ],
)
def test_a_fault_is_refused_by_name(family, values, reason):
    with pytest.raises(npgen.InputError, match=f"{family.__name__}.*{reason}"):
        family(*values)


def test_the_valid_members_work():
    assert Nine(0.38, 3).tau == pytest.approx(npgen.family("nelsen-9")(0.38).tau)
    fit = npgen.fit(npgen.family("nelsen-9")(0.25, 3).rvs(1000, 0), Nine)
    assert fit.params["theta"] == pytest.approx(0.25, abs=3 * fit.stderr["theta"])


def test_an_atom_is_found():
    assert not Two(4).has_density
    assert Two(4).kendall.cdf(0) == pytest.approx(0.25)
    assert Two(4).generator(0) == pytest.approx(16)
    fit = npgen.fit(Textbook(2, 4).rvs(2000, 0), Two)
    assert fit.method == "cvm"
    assert fit.params["theta"] == pytest.approx(4, abs=0.3)


def test_a_family_that_fails_has_a_row_that_says_so():
    with pytest.raises(npgen.InputError, match=r"Overflowing.*overflow"):
        Overflowing(2).tau  # noqa: B018
    comparison = npgen.compare(npgen.Clayton(2).rvs(200, 0), [Overflowing, WrongSign, "clayton"])
    assert comparison.best.model == "clayton"
    assert "overflow" in comparison.table.note["overflowing"]
    assert "do not agree" in comparison.table.note["wrongsign"]


class CancellingJoe(npgen.Joe):
    def log_phi(self, t):
        return log(-log(1 - (1 - t) ** self.theta))


def test_digits_that_are_lost_next_to_one_give_an_error_and_no_chance_of_zero():
    fit = npgen.fit(npgen.Joe(2).rvs(300, 1), CancellingJoe)
    with pytest.raises(npgen.FitError, match=r"CancellingJoe.*loses its digits"):
        npgen.probability(fit, {"x1": (0.5, None), "x2": (0.5, None)})
