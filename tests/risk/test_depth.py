"""Far tails and conditions: both u and 1 - u keep their digits, in chances and in draws."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen

from ..families.test_families import TEXTBOOK
from ..truths import Tawn

G = npgen.Gumbel(2)
N = stats.norm()
BINOMIAL = getattr(stats, "Binomial", stats.binom)  # the newer kind came with SciPy 1.16
FAMILIES = [
    G,
    npgen.Gumbel(8),
    npgen.Clayton(2),
    npgen.Frank(5),
    npgen.Frank(-5),
    npgen.Joe(3),
    npgen.BB1(0.7, 1.5),
]


@mp.workdps(250)
def orthant(copula, scores, above):
    """The chance of lying above or below each normal score, by inclusion and exclusion."""
    phi, psi = (lambda x, f=f: f(x, *map(mp.mpf, copula.params.values())) for f in TEXTBOOK[type(copula)])
    corners = [(1, mp.mpf(0))]
    for score, is_above in zip(scores, above, strict=True):
        x = phi(mp.ncdf(score))
        corners = [(-sign if is_above else sign, s + x) for sign, s in corners] + corners * is_above
    return float(sum(sign * psi(s) for sign, s in corners))


def sides(scores, above):
    return {j: (z, None) if up else (None, z) for j, (z, up) in enumerate(zip(scores, above, strict=True))}


@pytest.mark.parametrize("copula", FAMILIES, ids=repr)
@pytest.mark.parametrize("above", [(True, True), (True, False), (False, False)])
def test_columns_at_very_different_depths_match_mpmath(copula, above):
    for depths in [(4.75, 0), (7, 0), (0, 7), (10, -2), (10, 3), (6, 9), (8.3, 8.3)]:
        scores = np.where(above, depths, np.negative(depths)).tolist()
        chance = npgen.probability(copula, sides(scores, above), margins=[N, N])
        assert chance == pytest.approx(orthant(copula, scores, above), rel=1e-6, abs=0), depths


@pytest.mark.parametrize("copula", [npgen.Gumbel(2, 3), npgen.Joe(3, 3), npgen.Frank(5, 3)], ids=repr)
@pytest.mark.parametrize("scores", [(7, 0, -1), (9, 5, 1), (7, 7, 0)])
def test_three_depths(copula, scores):
    period = npgen.return_period(copula, scores, kind="and", margins=[N] * 3)
    assert 1 / period == pytest.approx(orthant(copula, scores, [True] * 3), rel=1e-6, abs=0)


@pytest.mark.parametrize("model", ["gumbel", "geds", "radial-spline", "tilted-spline"])
@pytest.mark.parametrize("flip", [(), (0, 1)])
def test_fits_keep_the_mass_next_to_one(model, flip):
    sign = -1 if flip else 1
    fit = npgen.fit(sign * N.ppf(G.rvs(1000, 0)), model, flip=flip)
    for p in (1e-6, 1e-9, 1e-12):
        rare, event = ({j: part} for j, part in sides([sign * N.isf(p), 0], [not flip] * 2).items())
        assert npgen.probability(fit, event, given=rare, margins=[N, N]) == pytest.approx(1, abs=1e-3)


def test_every_kind_of_period_beyond_the_floats_near_one():
    p = N.sf(8.3)
    chances = {"or": 2**0.5 * p, "kendall": 2**0.5 * p / 2, "and": (2 - 2**0.5) * p}
    for kind, chance in chances.items():
        assert npgen.return_period(G, [8.3, 8.3], kind=kind, margins=[N, N]) == pytest.approx(
            1 / chance, rel=1e-5
        )


@pytest.mark.parametrize(
    "copula", [G, npgen.Clayton(2), npgen.Frank(-5), npgen.Independence(), npgen.Joe(3, 3)], ids=repr
)
@pytest.mark.parametrize("part", [(6, None), (9, None), (9, 9.1), 9.0, (None, -9)])
def test_draws_follow_the_chances_at_any_depth(copula, part):
    how = {"given": {0: part}, "margins": [N] * copula.dim}
    draws = npgen.simulate(copula, 10_000, rng=0, **how)
    for j in range(not isinstance(part, tuple), copula.dim):
        for share in (0.1, 0.6):
            below = {j: (None, draws.iloc[:, j].quantile(share))}
            assert npgen.probability(copula, below, **how) == pytest.approx(share, abs=0.02)


def test_draws_beyond_six_sigma():
    draws = npgen.simulate(G, 20_000, given={0: (6, None)}, margins=[N, N], rng=0)
    assert (draws.x2 > 6).mean() == pytest.approx(2 - 2**0.5, abs=0.012)
    flipped = npgen.fit(-N.ppf(npgen.Clayton(2).rvs(500, 0)), "clayton", flip=[0, 1])
    draws = npgen.simulate(flipped, 20_000, given={0: (9, None)}, margins=[N, N], rng=0)
    assert (draws.x2 > 9).mean() == pytest.approx(flipped.copula.tail_dependence.lower, abs=0.012)


@pytest.mark.parametrize("part", [(540_000, 600_000), (540_000.5, 540_010.5), (9_999, 10_000)])
def test_draws_of_whole_numbers_meet_their_condition(part):
    fit = npgen.fit(npgen.datasets.load("claims").iloc[:, :2], "gumbel")
    loss = npgen.simulate(fit, 5000, given={"loss": part}, rng=0).loss
    assert ((loss > part[0]) & (loss <= part[1]) & (loss % 1 == 0)).all()
    middle = np.mean(part) + 0.25
    chance = npgen.probability(fit, {"loss": (None, middle)}, given={"loss": part})
    assert (loss <= middle).mean() == pytest.approx(chance, abs=0.025)


def test_a_condition_beyond_the_data_has_no_draws(acme):
    with pytest.raises(npgen.InputError, match="no values in the given interval"):
        npgen.simulate(
            npgen.fit(acme, "frank"), 10, given={"acme": (acme.acme.max(), None)}, margins="empirical"
        )


@pytest.mark.parametrize(
    ("law", "low", "mass"),
    [
        (stats.logser(0.6), 1.5, lambda: 1 + 0.6 / np.log(0.4)),
        (stats.hypergeom(30, 12, 6), 3.5, lambda: stats.hypergeom(30, 12, 6).pmf([4, 5, 6]).sum()),
        (BINOMIAL(n=100, p=0.1), 45, lambda: stats.binom(100, 0.1).pmf(range(46, 101)).sum()),
        (stats.poisson(3), 30.5, lambda: stats.poisson(3).pmf(range(31, 99)).sum()),
        (stats.poisson(3, loc=0.5), 1.7, lambda: 1 - 4 * np.exp(-3)),
        (stats.rv_discrete(values=([0.2, 0.7, 3], [0.5, 0.3, 0.2])), 0.5, lambda: 0.5),
        (stats.truncate(stats.Normal(), 0, np.inf), 1, lambda: 2 * N.sf(1)),
        (stats.exp(stats.Normal()), 2, lambda: N.sf(np.log(2))),
        (stats.pearson3(0.0), 9, lambda: N.sf(9)),
    ],
)
def test_laws_of_every_kind(law, low, mass):
    how = {"margins": [law, N]}
    assert npgen.probability(G, {0: (low, None)}, **how) == pytest.approx(mass(), rel=1e-8, abs=0)
    first = npgen.simulate(G, 400, given={0: (low, None)}, rng=0, **how).x1
    assert first.min() > low
    share = npgen.probability(G, {0: (None, first.median())}, given={0: (low, None)}, **how)
    assert (first <= first.median()).mean() == pytest.approx(share, abs=0.08)


def test_a_count_is_its_interval():
    answers = [
        npgen.probability(G, {1: (8, None)}, given={0: part}, margins=[stats.poisson(3), N])
        for part in (26, (25, 26))
    ]
    assert 0.1 < answers[0] == answers[1] < 0.9


@pytest.mark.parametrize("model", ["gumbel", "geds", "tilted-spline", "vine"])
def test_a_table_of_conditions_gets_one_draw_a_row(model):
    data = pd.DataFrame(N.ppf(Tawn().rvs(500, 0)) * [1, -1], columns=["a", "b"])
    fit = npgen.fit_vine(data) if model == "vine" else npgen.fit(data, model, flip="b")
    table = pd.DataFrame({"b": np.tile([-1.0, 0.5, np.nan], 1500)}, index=np.arange(4500) + 7)
    draws = npgen.simulate(fit, len(table), given=table, margins=[N, N], rng=0)
    assert draws.index.equals(table.index)
    assert_allclose(draws.b.where(table.b.notna()), table.b)
    assert stats.kstest(draws.b[table.b.isna()], "norm").pvalue > 1e-3
    for value in (-1.0, 0.5):
        chance = npgen.probability(fit, {"a": (0, None)}, given={"b": value}, margins=[N, N])
        assert (draws.a[table.b == value] > 0).mean() == pytest.approx(chance, abs=0.04)
    assert npgen.simulate(fit, 2, given=table[:2], rng=0).b.tolist() == [-1, 0.5]
    assert npgen.simulate(fit, 3, given=data[:3], rng=0).equals(data[:3])
    with pytest.raises(npgen.InputError, match="size cannot be 5"):
        npgen.simulate(fit, 5, given=table)


def test_the_example_in_a_message_is_valid():
    with pytest.raises(npgen.InputError, match=r"event=\{'x1': \(0.0, None\)\}$"):
        npgen.probability(G, [0.5], margins=[N, N])


@pytest.mark.parametrize("shift", [0, 0.3])
def test_a_listed_law_draws_its_own_values_under_a_rare_condition(shift):
    law = stats.rv_discrete(values=([1, 2.5, 4], [0.5, 0.3, 0.2]))(loc=shift)
    draws = npgen.simulate(G, 200, given={1: (N.isf(1e-8), None)}, margins=[law, N], rng=0).x1
    assert set(draws) == {4 + shift}
