"""Size and power of `check_archimedean`."""

import npgen

from ..truths import TwoPoint, elliptical, multimodal
from .common import table


def is_rejected(data, rng):
    return npgen.check_archimedean(data, n_resamples=19, rng=rng).pvalue <= 0.05


def rejects_truth(rng, truth):
    return is_rejected(truth.rvs(300, rng), rng)


def rejects_elliptical(rng, correlations, df, n):
    return is_rejected(elliptical(correlations, df, n, rng), rng)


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
            rate = runner.repeat(name, 100, rejects_elliptical, correlations, df, n).mean()
            yield name, f"{n:,}", f"{rate:.0%}{runner.check(name, rate >= least)}"

    table("Rejections of Archimedean samples at 5%, n = 300", ["Truth", "d = 2", "d = 3"], size())
    table("Rejections of other samples at 5%", ["Truth", "n", "Rejected"], power())
