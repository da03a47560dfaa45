"""Standard errors and bands with no refits."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import npgen
from npgen.models.elliptical.copula import Elliptical

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GUMBEL = npgen.Gumbel(2)
T = np.linspace(0.02, 0.98, 25)


def series(rng):
    normals = stats.norm.ppf(Elliptical(np.array([[1, 0.6], [0.6, 1]])).rvs(1000, rng))
    return npgen.fit(lfilter([1], [1, -0.8], normals, axis=0), "radial-spline")


def censored(rng):
    times = stats.expon.isf(GUMBEL.rvs(300, rng))
    ends = rng.exponential(1.5, (300, 2))
    return npgen.fit(np.minimum(times, ends), "radial-spline", observed=times < ends)


def clustered(rng):
    times = npgen.Frank(5, 4).rvs(150, rng).ravel()
    return npgen.fit(npgen.clusters(times, np.arange(600) // 4), "radial-spline")


def gapped(rng):
    rows = GUMBEL.rvs(500, rng)
    rows[50:, 0] = np.nan
    return npgen.fit(rows, "radial-spline", missing="use")


RECORDS = {
    "gaps": gapped,
    "short": lambda rng: npgen.fit(GUMBEL.rvs(40, rng), "radial-spline"),
    "long": lambda rng: npgen.fit(npgen.Frank(5, 3).rvs(2000, rng), "radial-spline"),
    "counts": lambda rng: npgen.fit(stats.poisson(1).ppf(npgen.Frank(5).rvs(300, rng)), "radial-spline"),
    "series": series,
    "censored": censored,
    "clusters": clustered,
}


@pytest.mark.parametrize("record", RECORDS)
def test_the_error_of_tau_is_the_spread_of_its_estimates(record):
    fits = [RECORDS[record](np.random.default_rng(seed)) for seed in range(40)]
    spread = np.std([fit.copula.tau for fit in fits], ddof=1)
    assert 0.75 < np.mean([fit.stderr["tau"] for fit in fits]) / spread < 1.8


def test_under_independence_it_is_kendalls():
    fit = npgen.fit(npgen.Independence().rvs(200, 0))
    assert fit.stderr["tau"] == pytest.approx(np.sqrt(2 * (2 * 200 + 5) / (9 * 200 * 199)), rel=0.15)
    assert f"(standard error {fit.stderr['tau']:.2g})" in fit.summary()


@pytest.mark.parametrize("dim", [2, 4])
def test_a_band_holds_the_truth_and_not_another_family(dim):
    truth = npgen.Gumbel(2, dim)
    fit = npgen.fit(truth.rvs(1500, 0), "geds")
    for name, curve in (("K", lambda c: c.kendall.cdf(T)), ("lambda", lambda c: c.lambda_function(T))):
        low, high = fit.band(name, T, simultaneous=True)
        assert ((low <= curve(truth)) & (curve(truth) <= high)).all()
        other = curve(npgen.Clayton(2, dim))
        assert ((other < low) | (high < other)).mean() > 0.5
        assert (low <= fit.band(name, T).low).all()
        assert (fit.band(name, T).low <= fit.band(name, T, level=0.5).low).all()


def test_a_band_claims_nothing_inside_a_wide_tie():
    fit = npgen.fit(np.maximum(GUMBEL.rvs(1000, 0), 0.5), "geds")
    low, high = fit.band("K", 0.2)
    assert low == 0.2
    assert high > GUMBEL.kendall.cdf(0.45)


def test_a_flip_inside_the_model_changes_no_error():
    data = npgen.Clayton(3).rvs(600, 0)
    assert npgen.fit(data * [1, -1]).stderr["tau"] == pytest.approx(npgen.fit(data).stderr["tau"], rel=0.15)


def test_the_summary_gives_the_range_of_the_bases_in_the_datas_orientation():
    fox = npgen.datasets.load("fox")
    fit = npgen.fit(fox)
    assert f"upper {fit.copula.tail_dependence.upper:.3f} (bases 0.00 to 0." in fit.summary()
    tilted = npgen.fit(npgen.Clayton(3).rvs(300, 0) * [1, -1], "tilted-spline").summary()
    assert "lower 0.000, upper 0.000, lower-upper 0." in tilted


def test_the_plots_of_a_spline_draw_its_simultaneous_band():
    fit = npgen.fit(npgen.datasets.load("fox"))
    for ax in npgen.plot.diagnostics(fit).axes[:2]:
        assert "95% simultaneous band" in ax.get_legend_handles_labels()[1]
    assert npgen.plot.generator(npgen.bootstrap(fit, n_resamples=39, rng=0)).child_axes


def test_what_has_no_band_is_refused(tmp_path):
    fit = npgen.fit(GUMBEL.rvs(100, 0))
    with pytest.raises(npgen.InputError, match="level"):
        fit.band("K", 0.5, level=95)
    npgen.save(fit, tmp_path / "fit.json", include_sample=False)
    loaded = npgen.load(tmp_path / "fit.json")
    assert loaded.stderr == fit.stderr
    with pytest.raises(npgen.InputError, match="saved without"):
        loaded.band("K", 0.5)


def test_a_band_allows_for_the_few_late_pairs_that_censoring_leaves():
    truth = npgen.Clayton(2)
    covered = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        times = -np.log(truth.rvs(400, rng))
        ends = rng.exponential(1, times.shape)
        low, high = npgen.fit(np.minimum(times, ends), "geds", observed=times < ends).band("K", 0.1)
        covered.append(low <= truth.kendall.cdf(0.1) <= high)
    assert np.mean(covered) >= 0.85


def test_a_column_of_rare_events_tells_no_more_than_those_rows():
    rows = GUMBEL.rvs(20_000, 0)
    rows[:, 0] = rows[:, 0] > 0.999
    assert npgen.fit(rows, "gaussian").stderr["tau"] > 0.04
