"""Series that pass through NumPy's functions, against mpmath's derivatives."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from npgen.numerics.taylor import Series

ORDER = 5
LOGITS = np.array([-30, -6, -2.5, -1, 0.3, 2, 7, 30])


class InMpmath:
    def __getattr__(self, name):
        others = {
            "exp2": lambda x: 2**x,
            "log2": lambda x: mp.log(x, 2),
            "square": lambda x: x**2,
            "abs": abs,
        }
        return others.get(name) or getattr(mp, name.replace("arc", "a"))


FORMULAS = {
    "cancels at both ends": lambda m, t: -m.log(1 - (1 - t) ** 20.5),
    "overflows": lambda m, t: m.exp(3 / t) - m.exp(3),
    "a quotient": lambda m, t: (1 - t) / (1 + 4 * t),
    "a negative base": lambda m, t: (t - 1) ** -2 + (t - 0.5) ** 2,
    "t in the exponent": lambda m, t: t**t + m.exp2(t),
    "logs": lambda m, t: m.log1p(t) * m.log10(t) + m.log2(t) * m.expm1(t),
    "roots": lambda m, t: m.sqrt(1 - t) + m.cbrt(t) + m.square(m.abs(m.log(t))),
    "sine": lambda m, t: m.sin(m.pi * t),
    "cosine": lambda m, t: m.cos(m.pi * t / 2),
    "cotangent": lambda m, t: 1 / m.tan(m.pi * t / 2),
    "arcsine": lambda m, t: m.arcsin(1 - t**0.7),
    "arccosine": lambda m, t: m.arccos(t),
    "arctangent": lambda m, t: m.arctan(3 * (1 - t)),
    "hyperbolic": lambda m, t: 1 / m.sinh(t) - 1 / m.sinh(1),
    "more of those": lambda m, t: (m.cosh(1 - t) - 1) * m.tanh(t),
    "their inverses": lambda m, t: m.arcsinh(1 - t) + m.arccosh(1 / t) + m.arctanh(1 - t),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_value_and_the_derivatives_keep_their_digits(name):
    formula = FORMULAS[name]
    logits = LOGITS[1:] if name == "overflows" else LOGITS  # a log of 1e13 has no digits to test
    with np.errstate(all="ignore"):
        series = formula(np, Series.of_logit(logits, ORDER))
        whole = series.merged()
    with mp.workdps(400):
        for i, z in enumerate(logits):
            t = 1 / (1 + mp.exp(-z))
            exact = mp.taylor(lambda s, t=t: formula(InMpmath(), t + t * (1 - t) * s), 0, ORDER, chop=False)
            assert whole.coefficients[0, i] == pytest.approx(
                float(exact[0] / mp.exp(whole.log_scale[i])), rel=1e-11
            )
            expected = np.array([float(each / mp.exp(series.log_scale[i])) for each in exact[1:]])
            assert_allclose(
                series.coefficients[1:, i], expected, rtol=1e-9, atol=1e-12 * np.abs(expected).max()
            )
