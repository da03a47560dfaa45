"""How time grows with the rows, and the memory at the limits that the guide states."""

from functools import partial
from math import log

import numpy as np

import npgen

from ..truths import TIES, TwoGammas, with_gaps
from .common import median_times, peak_gigabytes, table

USUAL = 2000
LARGER = 20_000
MODELS = [
    "geds",
    "radial-spline",
    "tilted-spline",
    "genest-rivest",
    "gnz",
    "clayton",
    "gumbel",
    "frank",
    "joe",
    "amh",
    "bb1",
    "vine",
]
KINDS = {
    "Untied": lambda u, rng: {"data": u},
    "70% zeros": lambda u, rng: {"data": TIES["70% zeros"](u)},
    "Five ratings": lambda u, rng: {"data": TIES["Five ratings"](u)},
    "30% missing": with_gaps,
}
# The keywords of `fit`, from the draws u.
AS_DRAWN = "data=u"
ZEROS = "data=u.clip(0.3)"
CENSORED = "data=u.clip(max=limits), observed=u <= limits"
LIMITS = [
    *((model, 5_000_000, 4, "Untied", AS_DRAWN) for model in ("geds", "radial-spline", "gumbel")),
    ("tilted-spline", 5_000_000, 2, "Untied", AS_DRAWN),
    *((model, 200_000, 50, "Untied", AS_DRAWN) for model in ("geds", "radial-spline")),
    *((model, 1_000_000, 4, "30% zeros", ZEROS) for model in ("geds", "radial-spline")),
    ("gnz", 1_000_000, 4, "Untied", AS_DRAWN),
    ("genest-rivest", 1_000_000, 2, "Untied", AS_DRAWN),
    ("radial-spline", 1_000_000, 4, "Censored", CENSORED),
    ("geds", 50_000, 2, "Censored", CENSORED),
]
MOST_GIGABYTES = 4


def factor(rng, model, kind):
    """Return the time for the larger samples, over that for the usual ones."""
    fit, dim = (npgen.fit_vine, 3) if model == "vine" else (partial(npgen.fit, model=model), 2)
    larger, usual = (
        [partial(fit, **KINDS[kind](TwoGammas(dim).rvs(n, rng), rng)) for _ in range(3)]
        for n in (LARGER, USUAL)
    )
    return np.divide(*median_times(larger, usual))


def growth(runner):
    limit = LARGER * log(LARGER) / (USUAL * log(USUAL))
    for model in MODELS:
        factors = runner.each(factor, [(np.random.default_rng(runner.seed), model, kind) for kind in KINDS])
        yield model, *(f"{x:.1f}{runner.check(f'growth of {model}', x <= limit)}" for x in factors)


def peak(model, n, dim, _kind, keywords):
    draws = f"u = npgen.Gumbel(2, {dim}).rvs({n}, 1)"
    limits = "limits = np.random.default_rng(2).uniform(0.3, 2, u.shape)" * ("limits" in keywords)
    return peak_gigabytes(f"{draws}\n{limits}\nnpgen.fit(model={model!r}, {keywords})")


def memory(runner):
    for (model, n, dim, kind, _), used in zip(LIMITS, runner.each(peak, LIMITS), strict=True):
        yield (
            model,
            f"{n:,}",
            dim,
            kind,
            f"{used:.1f}{runner.check(f'memory of {model}', used <= MOST_GIGABYTES)}",
        )


def main(runner):
    table("Growth of the time for ten times the rows", ["Model", *KINDS], growth(runner))
    table("Peak memory at the limits", ["Model", "n", "d", "Data", "GB"], memory(runner))
