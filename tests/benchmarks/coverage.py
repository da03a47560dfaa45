"""How often 95% bootstrap intervals and bands cover the truth, at n = 500."""

import numpy as np

import npgen

from ..truths import TwoPoint
from .common import table

POINTS = np.array([0.1, 0.5, 0.9])


def covers(rng, truth, model):
    boot = npgen.bootstrap(npgen.fit(truth.rvs(500, rng), model), n_resamples=39, rng=rng)

    def within(ends, value):
        return (ends.low <= value) & (value <= ends.high)

    return [
        within(boot.interval("tau"), truth.tau),
        *within(boot.band("lambda", POINTS), truth.lambda_function(POINTS)),
    ]


def main(runner):
    def rows():
        for model in ("geds", "radial-spline"):
            for name, truth in [("Gumbel 2", npgen.Gumbel(2)), ("Two-point", TwoPoint())]:
                rates = runner.repeat(f"coverage {name}", 200, covers, truth, model).mean(axis=0)
                yield (
                    model,
                    name,
                    *(f"{r:.1%}{runner.check(f'{model} on {name}', 0.9 <= r <= 0.98)}" for r in rates),
                )

    table(
        "Coverage of 95% bootstrap intervals",
        ["Model", "Truth", "tau", *(f"lambda({t})" for t in POINTS)],
        rows(),
    )
