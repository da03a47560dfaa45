"""Size and power of `check_archimedean`, beside the statistics that it was chosen over."""

import numpy as np

import npgen
from npgen.inference import statistics
from npgen.inference.archimedean import pair_shares
from npgen.kendall.dominance import dominance_counts

from ..truths import TwoPoint, elliptical, multimodal
from .common import rejects, table


def empirical_copula(copula, sample):
    """The squared distance between the empirical and the fitted copula, at the data."""
    return np.sum(((dominance_counts(sample.ranks) + 1) / (sample.n + 1) - copula.cdf(sample.u.T)) ** 2)


def rejects_truth(rng, truth):
    return npgen.check_archimedean(truth.rvs(300, rng), n_resamples=19, rng=rng).pvalue <= 0.05


def rejects_elliptical(rng, correlations, df, n):
    candidates = [pair_shares, empirical_copula, statistics.simplex, statistics.radial]
    return rejects(npgen.fit(elliptical(correlations, df, n, rng)), candidates, rng)


def main(runner):
    def size():
        for name, build in [
            ("Gumbel 2", lambda dim: npgen.Gumbel(2, dim)),
            ("Two-point", TwoPoint),
            ("Multimodal", multimodal),
        ]:
            rates = [
                runner.repeat(f"check {name} {dim}", 300, rejects_truth, build(dim)).mean() for dim in (2, 3)
            ]
            yield name, *(f"{rate:.1%}{runner.check(f'size on {name}', rate <= 0.08)}" for rate in rates)

    def power():
        for name, correlations, df, n, least in [
            ("Gaussian 0.8, 0.3, 0.3", [0.8, 0.3, 0.3], None, 300, 0.8),
            ("Gaussian 0.55, 0.3, 0.3", [0.55, 0.3, 0.3], None, 300, 0),
            ("Student 0.5, 1 degree of freedom", [0.5], 1, 1000, 0.8),
            ("Student 0.5, 4 degrees of freedom", [0.5], 4, 1000, 0),
        ]:
            ours, *others = runner.repeat(name, 100, rejects_elliptical, correlations, df, n).mean(axis=0)
            yield (
                name,
                f"{n:,}",
                f"{ours:.0%}{runner.check(name, ours >= least)}",
                *(f"{rate:.0%}" for rate in others),
            )

    table("Rejections of Archimedean samples at 5%, n = 300", ["Truth", "d = 2", "d = 3"], size())
    table(
        "Rejections of other samples at 5%",
        ["Truth", "n", "Pair shares (used)", "Empirical copula", "simplex", "radial"],
        power(),
    )
