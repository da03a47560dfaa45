import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtri
from scipy.stats import kendalltau, norm, rankdata

import npgen
from npgen import plot

from ..truths import Tawn

NAMES = ["_cost $\\oops$", "<b>a_b</b>"]  # broken as mathtext, and markup as HTML


@pytest.fixture(autouse=True)
def no_global_effects(monkeypatch):
    monkeypatch.setattr(plt, "show", pytest.fail)
    before = dict(plt.rcParams)
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    assert dict(plt.rcParams) == before


@pytest.fixture(scope="module")
def fit(acme):
    return npgen.fit(acme.set_axis(NAMES, axis=1))


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


def curve(ax, label):
    """Return the points of a line, without those that are masked."""
    (line,) = (line for line in ax.lines if line.get_label() == label)
    t, heights = line.get_data()
    is_shown = ~np.ma.getmaskarray(heights)
    assert is_shown.sum() > 20
    return t[is_shown], np.asarray(heights)[is_shown]


def points(ax):
    (rows,) = (drawn for drawn in ax.collections if drawn.get_label() == "observed")
    return np.asarray(rows.get_offsets())


@pytest.mark.parametrize("dim", [2, 4])
@pytest.mark.parametrize(
    ("draw", "exact"),
    [
        (plot.kendall, lambda c, t: c.kendall.cdf(t)),
        (plot.lambda_function, lambda c, t: c.lambda_function(t)),
        (plot.generator, lambda c, t: c.generator(t)),
        (plot.tail_concentration, lambda c, t: c.margin(2).cdf(np.column_stack([t, t])) / t),
    ],
)
def test_any_mix_of_things_draws_the_same_curve(draw, exact, dim):
    truth = npgen.Gumbel(1.5, dim)
    _, ax = plt.subplots()
    data = truth.rvs(5000, 0)
    assert draw(data, npgen.empirical_kendall(data), npgen.fit(data), truth, truth.kendall, ax=ax) is ax
    for line in ax.lines[:5]:
        t, y = line.get_data()
        middle = (t > 0.2) & (t <= 0.5)
        assert_allclose(y[middle], exact(truth, t[middle]), rtol=0.15)


@pytest.mark.parametrize("draw", [plot.kendall, plot.lambda_function, plot.tail_concentration])
def test_data_are_drawn_as_their_fit_flipped_them(draw):
    upright = npgen.Clayton(3).rvs(500, 0)
    data = upright * [-1, 1]
    ax = draw(data, npgen.fit(data, "clayton", flip=[0]))
    assert_allclose(ax.lines[0].get_ydata(), draw(upright).lines[0].get_ydata())
    assert legend(ax) == ["data", "clayton"]


def test_the_tau_above_the_diagnostics_says_what_was_flipped():
    fit = npgen.fit(npgen.Clayton(3).rvs(200, 0) * [-1, 1], "clayton", flip=[0])
    assert plot.diagnostics(fit).get_suptitle().endswith(f"tau = {fit.copula.tau:.3f} with x1 flipped")


def test_flips_that_differ_are_named():
    data = npgen.Clayton(3).rvs(200, 0) * [-1, 1]
    flipped = npgen.fit(data, "clayton", flip=[0])
    assert legend(plot.kendall(flipped, npgen.fit(data, "frank"))) == ["clayton, flip=['x1']", "frank"]
    assert legend(plot.kendall(data[:100], flipped)) == ["data", "clayton, flip=['x1']"]


def test_bands_and_labels(fit):
    ax = plot.lambda_function(
        npgen.bootstrap(fit, n_resamples=19, rng=0), npgen.Joe(2), labels=NAMES, simultaneous=True
    )
    assert legend(ax) == [NAMES[0], "95% simultaneous band", NAMES[1]]


def test_plots_of_a_pair_use_the_names_as_plain_text(fit):
    for ax in (
        plot.contours(fit),
        plot.contours(fit, kind="cdf"),
        plot.sample(fit),
        plot.return_periods(fit, [2, 5]),
        *plot.data_and_simulation(fit).axes,
    ):
        assert ax.get_xlabel().startswith(NAMES[0])
    assert plot.sample(fit, columns=[1, 0]).get_xlabel().startswith(NAMES[1])


def test_return_period_curves_have_their_period(eustocks):
    fit = npgen.fit(eustocks[["DAX", "CAC"]], "frank")
    vertices = plot.return_periods(fit, [10], kind="or").collections[-1].get_paths()[0].vertices
    assert np.median(npgen.return_period(fit, vertices, kind="or")) == pytest.approx(10, rel=0.01)


def test_the_spline_plot(fit, acme):
    polygon = next(line for line in plot.spline(fit).lines if line.get_label() == "control polygon")
    assert_allclose(polygon.get_ydata(), fit.params["coefficients"])
    with pytest.raises(npgen.InputError, match="geds"):
        plot.spline(npgen.fit(acme, "frank"))


@pytest.mark.parametrize("model", ["geds", "radial-spline", "gnz", "clayton", "independence"])
@pytest.mark.parametrize("truth", [npgen.Frank(-5), npgen.Clayton(100, 4)], ids=repr)
def test_diagnostics_of_every_kind_of_model(model, truth):
    data = truth.rvs(200, 0)
    fit = npgen.fit(data, model)
    copula = fit.copula
    of_k, of_lambda, of_phi, of_data, of_draws, of_tails = plot.diagnostics(fit).axes
    t, heights = curve(of_k, "data")
    assert_allclose(heights, npgen.empirical_kendall(data).cdf(t))
    label = {"geds": "GeD spline", "radial-spline": "radial spline"}.get(model, model)
    t, heights = curve(of_k, label)
    assert_allclose(heights, copula.kendall.cdf(t))
    t, heights = curve(of_lambda, label)
    assert_allclose(heights, copula.lambda_function(t))
    t, heights = curve(of_phi, label)
    assert_allclose(heights, copula.generator(t), rtol=1e-6)
    t, heights = curve(of_tails, label)
    both_below = copula.margin(2).cdf(np.column_stack([t, t]))
    assert_allclose(heights, np.where(t <= 0.5, both_below / t, (1 - 2 * t + both_below) / (1 - t)))
    scores = ndtri(rankdata(data[:, :2], axis=0) / 201)
    assert_allclose(np.unique(points(of_data), axis=0), np.unique(scores, axis=0))
    assert kendalltau(*points(of_draws).T).statistic == pytest.approx(copula.tau, abs=0.12)


def test_contours_lie_at_their_levels():
    copula = npgen.Clayton(2)
    for kind, height in [
        ("cdf", copula.cdf),
        ("pdf", lambda scores: copula.pdf(norm.cdf(scores)) * norm.pdf(scores).prod(axis=1)),
    ]:
        (lines,) = plot.contours(copula, kind=kind).collections
        for level, path in zip(lines.levels[:4], lines.get_paths(), strict=False):
            assert np.median(height(path.vertices)) == pytest.approx(level, rel=0.01)


def test_a_departure_is_red_where_the_truth_is_denser_than_the_start():
    fit = npgen.fit(Tawn().rvs(2000, 0), "tilted-spline", flip=())
    (image,) = plot.departure(fit).images
    grid = np.linspace(*image.get_extent()[:2], len(image.get_array()))
    u = norm.cdf(np.stack(np.meshgrid(grid, grid), axis=-1)).reshape(-1, 2)
    is_inner = ((u > 0.1) & (u < 0.9)).all(axis=1)
    expected = (Tawn().logpdf(u[is_inner]) - fit.copula.start.logpdf(u[is_inner])) / np.log(2)
    assert np.corrcoef(image.get_array().ravel()[is_inner], expected)[0, 1] > 0.9
    assert image.origin == "lower"


def test_the_unidentified_range_is_shaded(retinopathy):
    fit = npgen.fit(model="clayton", **retinopathy)
    assert plot.diagnostics(fit).axes[0].patches[0].get_width() == pytest.approx(fit.identified[0])


def test_comparisons_and_notebook_display(fit, acme):
    odd = type("Odd", (npgen.Frank,), {"name": NAMES[1]})
    result = npgen.compare(acme, [odd, "gnz", "joe"], yardsticks=False)
    assert [label.get_text() for label in plot.comparison(result).get_yticklabels()] == list(
        result.table.index
    )
    for html in (fit._repr_html_(), result._repr_html_()):
        assert "&lt;b&gt;a_b" in html
        assert NAMES[1] not in html


def test_labels_may_be_any_sequence(fit, acme):
    assert legend(plot.kendall(fit.copula, npgen.Joe(2), labels=acme.columns)) == list(acme)


def test_the_chart_shows_the_errors_and_the_yardsticks(acme):
    result = npgen.compare(acme, ["clayton", "joe"])
    ax = plot.comparison(result)
    assert [label.get_text() for label in ax.get_yticklabels()][2:4] == ["gaussian", "student"]
    assert np.ptp(ax.containers[1][2][0].get_segments()[0][:, 0]) == pytest.approx(
        4 * result.table.cv_se["joe"]
    )


def test_design_events_are_marked(fit):
    expected = npgen.design_event(fit, 10)
    for design in (True, expected):
        marks = next(
            c
            for c in plot.return_periods(fit, [10], design=design).collections
            if c.get_label() == "design events"
        )
        assert_allclose(marks.get_offsets(), expected)


def test_only_a_survival_copula_is_called_one(retinopathy):
    assert "flipped" not in plot.diagnostics(npgen.fit(model="frank", **retinopathy)).get_suptitle()
    flipped = npgen.fit(model="frank", survival=False, flip="treated", **retinopathy)
    assert plot.sample(flipped).get_xlabel().startswith("treated, flipped")
    assert plot.sample(npgen.fit(model="frank", **retinopathy)).get_xlabel().startswith("treated, survival")


def test_a_thinned_plot_keeps_the_outermost_rows():
    x = np.exp(ndtri(npgen.Gumbel(1.2).rvs(40_000, 0)))
    fit = npgen.fit(x, "gumbel")
    outermost = x[[*np.argsort(x[:, 0])[-5:], *np.argsort(x[:, 1])[-5:], x.min(axis=1).argmax()]]
    ax = plot.return_periods(fit, [10], design=True)
    drawn = ax.collections[0].get_offsets()
    assert len(drawn) < 8000
    assert np.isin(outermost, drawn).all()
    assert ax.get_xlim()[1] > x[:, 0].max() and ax.get_ylim()[1] > x[:, 1].max()
    assert ax.get_legend() is None and "diamonds" in ax.get_title()
    scores = plot.sample(fit).collections[0].get_offsets()
    assert np.allclose([scores.min(axis=0), -scores.max(axis=0)], ndtri(1 / 40_001))


def test_two_fits_of_one_model_are_told_apart(acme):
    fits = [
        npgen.fit(acme),
        npgen.fit(acme, order=4),
        *(npgen.fit(part, "joe") for part in (acme, acme[:40])),
    ]
    assert legend(plot.kendall(*fits)) == [
        "GeD spline",
        "95% simultaneous band",
        "GeD spline, order=4",
        "joe (1)",
        "joe (2)",
    ]


def test_two_sets_of_periods_share_one_plot():
    weather = npgen.datasets.load("seattle")[["precipitation", "wind"]]
    ax = None
    for column in weather:
        fit = npgen.fit(npgen.peaks(weather, column, quantile=0.95), "frank")
        ax = npgen.plot.return_periods(fit, [5], kind="and", label=column, ax=ax)
    legend = ax.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["precipitation", "wind"]
    assert len({line.get_color() for line in legend.get_lines()}) == 2
    assert ax.get_ylim()[0] < 3  # the calm storms of the first set stay in view


def test_heavy_losses_get_a_log_scale_and_floods_do_not():
    losses = npgen.datasets.load("claims")[["loss", "expense"]]
    losses = losses.assign(expense=losses.expense.where(losses.expense > 2000, 0))
    floods = npgen.fit_margins(npgen.datasets.load("fox"), "genextreme")
    axes = [*npgen.plot.margins(npgen.fit_margins(losses, "lognorm")).axes, *npgen.plot.margins(floods).axes]
    assert [ax.get_yscale() for ax in axes] == ["log", "symlog", "linear", "linear"]


def test_curves_of_equal_period_name_their_unit_and_fill_the_width():
    storms = npgen.peaks(
        npgen.datasets.load("seattle")[["precipitation", "wind"]], "precipitation", quantile=0.9
    )
    fit = npgen.fit(storms, "gumbel")
    ax = npgen.plot.return_periods(
        fit, [5, 20], kind="and", margins="gamma", interval=storms.attrs["interval"]
    )
    assert ax.get_title().endswith("in years")
    assert ax.collections[-1].get_paths()[-1].vertices[:, 0].max() > 0.9 * ax.get_xlim()[1]
    assert npgen.plot.return_periods(fit, interval=1).get_title().endswith("in rows")


def test_a_legend_of_censored_rows_lies_off_the_contours(retinopathy):
    fit = npgen.fit(model="clayton", **retinopathy)
    ax = npgen.plot.sample(fit, ax=npgen.plot.contours(fit))
    ax.figure.canvas.draw()
    assert ax.get_legend().get_window_extent().y0 >= ax.get_window_extent().y1 - 1


def test_a_period_that_cannot_be_drawn_is_named():
    fit = npgen.fit(npgen.datasets.load("fox"), "gumbel")
    with pytest.warns(npgen.FitWarning, match="period 100, which lies beyond what the margins know"):
        npgen.plot.return_periods(fit, [5, 100], margins="empirical")


def test_curves_over_heavy_tails_take_logs_and_pass_the_largest_rows():
    losses = stats.lomax(1.1).ppf(npgen.Gumbel(2).rvs(1000, rng=1))
    ax = npgen.plot.return_periods(npgen.fit(losses, "gumbel"), [5], margins="pareto-tail")
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert (ax.collections[-1].get_paths()[0].vertices.max(axis=0) > losses.max(axis=0)).all()
