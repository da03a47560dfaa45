"""Every model gives every answer that it can, and refuses the others by name."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import npgen
from npgen.families import FAMILIES
from npgen.fitting.table import MODELS

GIVES = [  # models, their numbers of columns, and whether they give each of the ANSWERS
    (["geds", "radial-spline", "clayton"], [2, 3], [True, True, True, True]),
    (["gnz"], [2, 3], [False, False, True, True]),
    (["genest-rivest"], [2], [False, False, True, True]),
    (["tilted-spline"], [2], [True, True, True, False]),
    (["gaussian", "student"], [2, 3], [True, True, False, False]),
    (["vine"], [2], [True, True, True, True]),
    (["vine"], [3], [True, True, False, False]),
]
CASES = [
    pytest.param(model, dim, gives, id=f"{model}-{dim}")
    for models, dims, gives in GIVES
    for model in models
    for dim in dims
]
ANSWERS = [  # each with the reason for which it may be refused
    (lambda fit, boot: fit.loglik, "singular"),
    (lambda fit, boot: npgen.design_event(fit, 5), "singular"),
    (lambda fit, boot: (npgen.plot.generator(boot), boot.band("lambda", 0.5)), "needs one generator"),
    (lambda fit, boot: npgen.gof(fit, statistic="radial", n_resamples=2), "needs one generator"),
]


def cramer_von_mises(data, kendall):
    """Return n times the integral of (K_n - K)^2 dK, with K_n from a plain count of the rows below each."""
    n = len(data)
    levels = ((data[:, None] > data).all(axis=2).sum(axis=1) + 1) / (n + 1)
    chances = (np.arange(1000) + 0.5) / 1000
    return n * np.mean(((levels[:, None] <= kendall.ppf(chances)).mean(axis=0) - chances) ** 2)


def test_the_table_has_every_model():
    assert {case.values[0] for case in CASES} | set(FAMILIES) == set(MODELS)


@pytest.mark.parametrize(("model", "dim", "gives"), CASES)
def test_a_model_answers_or_refuses(model, dim, gives, tmp_path):
    data = npgen.Clayton(3, dim).rvs(120, 0)
    npgen.save(npgen.fit(data, model), tmp_path / "fit.json", include_sample=True)
    fit = npgen.load(tmp_path / "fit.json")
    boot = npgen.bootstrap(fit, n_resamples=2, rng=0)
    assert "log-likelihood" in fit.summary() or "singular" in fit.summary()
    assert npgen.probability(fit, {0: (0.5, None), 1: (0.5, None)}) == pytest.approx(0.41, abs=0.08)
    assert len(npgen.simulate(fit, 3, given={0: (0.5, None)}, rng=0)) == 3
    periods = [npgen.return_period(fit, [0.8] * dim, kind=kind) for kind in ("or", "kendall", "and")]
    assert periods[0] < periods[1] < 1.2 * periods[2]  # a K with steps can pass the period of "and"
    assert boot.interval("tau").low <= fit.copula.tau == pytest.approx(0.6, abs=0.15)
    drawn = npgen.empirical_kendall(fit.copula.rvs(20_000, 0))
    is_discrete = model in ("gnz", "genest-rivest")  # its K has steps, on which draws tie
    statistic = npgen.gof(fit, n_resamples=2, rng=0).statistic
    if is_discrete:
        assert 0 < statistic < 0.1  # it follows K_n; a Gaussian copula has over 0.2
    else:
        assert statistic == pytest.approx(cramer_von_mises(data, drawn), rel=0.1, abs=0.005)
    panel = npgen.plot.diagnostics(boot).axes[0]
    if model == "vine":
        assert panel.get_title() == f"{fit.pairs.model.iloc[0]}, tau = {fit.pairs.tau.iloc[0]:.2f}"
    else:
        t, heights = panel.lines[1].get_data()
        assert panel.get_title() == "Kendall distribution"
        assert_allclose(heights, drawn.cdf(t), atol=0.05 if is_discrete else 0.015)
    assert npgen.compare(data, [model], folds=2, yardsticks=False).fits[model].df == fit.df
    assert npgen.study(npgen.Clayton(3, dim), model, n=60, replications=2, rng=0).failures.sum() == 0
    for (answer, reason), is_given in zip(ANSWERS, gives, strict=True):
        if is_given:
            answer(fit, boot)
        else:
            with pytest.raises(npgen.InputError, match=reason):
                answer(fit, boot)
