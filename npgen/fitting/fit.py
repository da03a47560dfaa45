"""`fit`, which is the way in to every model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import NO_MODEL, Message, warn
from .._types import Codes, Columns, Data, Method, Missing, ModelName, Observed, Rng, Scale, Ties, Weights
from ..checks.generator import generator_warnings
from ..checks.table import table_warnings
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..estimation.fitted import Fitted, make_fit
from ..estimation.likelihood import loglik_of_independence, row_logliks
from ..estimation.recipe import Recipe
from ..families.family import Family
from ..models.radial.imputation import impute_all
from ..models.vine.model import VineModel
from ..sample.sample import Sample, is_auto
from ..sample.validation import prepare
from .automatic import Automatic, Selection, generator_of
from .result import Fit
from .table import parse_recipe
from .vine import Vine, view

_NOISE = 3  # in log-likelihood; a fit that is nearer than this to independence is as good


def fit(
    data: Data,
    model: ModelName | type[Family] = "auto",
    *,
    method: Method | None = None,
    margins: Scale = "ranks",
    flip: Columns = None,
    missing: Missing = "raise",
    missing_values: Codes = None,
    observed: Observed = None,
    detected: Observed = None,
    survival: bool = True,
    ties: Ties = "interval",
    weights: Weights = None,
    rng: Rng = 0,
    **options: Any,
) -> Fit:
    r"""Fit a copula: by default an Archimedean one in no family, unless the data clearly need another.

    An Archimedean copula is

    .. math:: C(u) = \psi(\varphi(u_1) + \cdots + \varphi(u_d)),

    where the generator phi and its inverse psi hold all of the dependence. The default fits a geometrically
    designed (GeD) spline to the empirical Kendall distribution, and recovers phi from it. If a flip, a tilt,
    an elliptical copula or a vine is clearly better by AIC, the answers come from that, and the summary says
    so. ``fit.copula.generator`` is there either way. Only the ranks of the data are used.

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation; at least 10 rows, and 2 to 1,000 columns. It is never changed.
    model : str or Family subclass
        "auto" chooses, and ``fit.model`` then tells what it chose. Any other is fitted as named: "geds",
        "radial-spline", "genest-rivest", "gnz", "clayton", "gumbel", "frank", "joe", "amh", "bb1",
        "independence", or any other name that `family` knows; or, with no one generator, "tilted-spline"
        for a pair, "vine", "gaussian" and "student". An option of "geds" names that model.
    method : {"mpl", "itau", "cvm", "bernstein", "simplex"}, optional
        For a family: maximum pseudo-likelihood (the default), inversion of tau, the least distance
        to K_n or to its Bernstein polynomial, or the most uniform simplex part. A family whose K has an
        atom has no likelihood, and its default is "cvm".
    margins : {"ranks", "uniform"}
        "uniform" takes data inside (0, 1) as it is. K_n always uses ranks.
    flip : column, sequence of columns or "auto"
        Names or positions of the columns to reverse, which is a rotation of the copula.
        ``fit.copula`` describes the flipped data, and ``fit.oriented`` the data as they are.
        "auto" makes the dependence positive, and keeps the better by AIC of that orientation and its
        mirror image. With None, "auto" and "tilted-spline" may flip columns inside the model, but
        ``fit.copula`` describes the data as they are; ``()`` forbids that.
    missing : {"raise", "drop", "use"}
        "use" keeps rows that lack some values. It assumes that gaps are unrelated to the values.
    missing_values : number or sequence of numbers, optional
        Codes for a gap, such as -9999. One that is not named is refused; ``[]`` says that all are data.
    observed : array_like of bool, or list of str, optional
        False where an entry is right-censored; or the names of the data's columns that hold those
        flags.
    detected : array_like of bool, or list of str, optional
        The same, but False where a value is only a limit that the truth lies below. By default a
        column such as "zinc_detected", as `read_table` makes it, holds the flags of "zinc".
    survival : bool
        With ``observed``: fit the copula of the survival functions, as for lifetimes. False fits that
        of the distribution functions, as without ``observed``; it suits losses capped at a limit.
    ties : {"interval", "midrank"}
        A tied value stands for the whole range of its ranks, or for the middle one, as in R and the
        papers. Mid-ranks bias every model when ties are heavy.
    weights : array_like or str, optional
        Sampling weights, one for each row, or the name of their column. Their scale does not matter, and a
        weight of 0 drops its row. Give a table of frequencies by repeating its rows instead.
    rng : int or numpy.random.Generator
        Imputes tied values for the models that need points. With the default, every run gives the same fit.

    Other Parameters
    ----------------
    order : int
        "geds": the spline's order, from 2 to 6. By default 3 and 4 compete.
    knots : int or sequence of float
        "geds": the number of interior knots, or their positions. By default they are chosen, and
        knots that are refined to suit the radial spline's K compete with those of the paper's search.
    max_knots : int
        "geds": the most knots to try. By default 16, or 2 n^(1/4) if that is more.
    select : {"aic", "bic", "ratio"}
        "geds": the rule that chooses the number of knots.
    refine : bool
        "geds": move the knots to a local least-squares optimum.
    tails : {"fitted", "spline"}
        "geds": by default the spline holds only in the body of K, which the summary gives. Where K_n is
        thin, K fades into the tails of the radial spline, which can have tail dependence or none; on up
        to 400 rows its tau is made the sample's too. So ``params`` alone do not give the fit. "spline" keeps
        the spline to both ends, and so has dependence in both tails whatever the data. That is nearest to
        the paper's estimator, from which it still departs as docs/methods.md lists.
    start : str or Family subclass
        "radial-spline": a family, "power-gamma" or "geds". By default the starts compete
        after the spline is fitted.
    penalty : float
        "radial-spline": the weight of the roughness penalty. By default it is chosen.
    truncate : int
        "vine": the number of trees, as in `fit_vine`.
    degree : int
        Method "bernstein": the degree of the polynomial, 30 by default.

    Returns
    -------
    Fit
        Its ``copula`` is the estimate. Its ``params`` are ``knots``, ``coefficients`` and ``order`` for
        "geds"; ``start``, ``penalty`` and ``coefficients`` for "radial-spline"; ``start``, ``departure`` and
        ``evidence`` for "tilted-spline"; ``levels`` and ``masses`` of K for "gnz" and "genest-rivest";
        ``correlations``, and ``degrees`` for "student"; and ``theta``, with ``delta`` for BB1, for a family.

    Raises
    ------
    InputError
        For data or options that cannot be used.

    See Also
    --------
    compare : Fit several models, and learn which to use.
    fit_vine : Give each pair of columns its own copula.
    fit_varying : Let the distribution follow a season, a time or a group.
    bootstrap : Intervals for anything that a fit gives.

    Notes
    -----
    The radial spline, the tilted spline and the fitted tails of "geds" are npgen's own.

    References
    ----------
    - Dimitrova, Kaishev and Penev (2008), Computational Statistics & Data Analysis 52: "geds".
    - McNeil and Nešlehová (2009), Annals of Statistics 37: the radial distribution that "radial-spline"
      estimates.
    - Eilers and Marx (1996), Statistical Science 11: its penalised spline.
    - Genest and Rivest (1993), Journal of the American Statistical Association 88: "genest-rivest".
    - Genest, Nešlehová and Ziegel (2011), TEST 20: "gnz".
    - Genest, Ghoudi and Rivest (1995), Biometrika 82: the method "mpl".
    - Susam (2020), Journal of the Iranian Statistical Society 19: the methods "cvm" and "bernstein".
    - Qu, Zhou and Shen (2010), Insurance: Mathematics and Economics: the method "simplex".
    - Demarta and McNeil (2005), International Statistical Review 73: "student".

    Examples
    --------
    >>> import npgen
    >>> result = npgen.fit(npgen.datasets.load("acme"), "clayton")
    >>> round(result.params["theta"], 3)
    1.352
    """
    recipe = parse_recipe(model, method, **options)
    sample = prepare(
        data, margins, flip, missing, observed, survival, ties, rng, detected, missing_values, weights
    )
    result = fit_sample(recipe, sample, flip)
    warn(result.warnings)
    return view(result)


def fit_sample(recipe: Recipe, sample: Sample, flip: Any) -> Fitted:
    """Fit a validated sample. Every steady fit that a user gets has its warnings gathered here."""
    of_table = table_warnings(sample)
    if isinstance(recipe.model, Automatic):
        result = _chosen_fit(sample, flip, of_table)
    else:
        result = _named_fit(recipe, sample, flip, of_table)
    unasked = result.orientation.mask != sample.orientation.mask
    return result.toggled(unasked, sample) if unasked.any() and not is_auto(flip, sample.names) else result


def _chosen_fit(sample: Sample, flip: Any, of_table: list[str]) -> Fitted:
    selection = Selection(sample, flip)
    recipe, turned, estimate = selection.chosen
    result = replace(make_fit(recipe, estimate, turned, of_table), choice=selection.reason)
    if isinstance(estimate.copula, ArchimedeanCopula):
        return result
    (recipe, turned, estimate), _ = generator_of(turned if is_auto(flip, sample.names) else sample)
    return replace(result, generator=make_fit(recipe, estimate, turned))


def _named_fit(recipe: Recipe, sample: Sample, flip: Any, of_table: list[str]) -> Fitted:
    recipe, of_method = recipe.with_method(sample.dim)
    sample, estimate = recipe.oriented(sample, flip)
    of_generator = generator_warnings(sample, impute_all, estimate.copula)
    is_known_to_be_better = estimate.least_loglik >= loglik_of_independence(sample)
    of_likelihood = [] if is_known_to_be_better else _worse_than_independence(estimate.copula, sample.thinned)
    estimate = replace(estimate, warnings=(*of_method, *estimate.warnings, *of_likelihood))
    return make_fit(recipe, estimate, sample, (*of_table, *of_generator))


def _worse_than_independence(copula: Copula, sample: Sample) -> list[str]:
    if not copula.has_density:
        return []
    logliks = row_logliks(copula, sample)
    impossible = np.isneginf(logliks)[sample.box_of_row].sum()
    if impossible:
        return [
            f"this fit gives {impossible:.0f} of {sample.n:,} rows no density, so by its likelihood it is "
            "worse than independence"
        ]
    shortfall = loglik_of_independence(sample) - sample.boxes.counts @ logliks
    if not shortfall > _NOISE:
        return []
    problem = (
        f"this fit is worse than independence on its own rows, by {shortfall / sample.size:.2g} nats a row"
    )
    return [Message(problem, remedy=[NO_MODEL])]


def fit_vine(
    data: Data,
    *,
    truncate: int | None = None,
    margins: Scale = "ranks",
    missing: Missing = "raise",
    missing_values: Codes = None,
    n_jobs: int = 1,
    rng: Rng = 0,
    observed: Observed = None,
    detected: Observed = None,
    survival: bool = True,
    weights: Weights = None,
) -> Vine:
    """Fit a regular vine, in which each pair has a copula of its own.

    The trees join the most dependent pairs first. Each edge chooses by AIC among the radial spline in its
    better orientation, its tilt, independence, and the Gaussian and Student copulas. Tied, censored and
    missing values are intervals. This is ``fit(data, "vine")``, with ``n_jobs`` besides.

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation, as in `fit`.
    truncate : int, optional
        The number of trees to fit; deeper pairs are independent.
    margins, missing, missing_values, rng, observed, detected, survival, weights
        As in `fit`. With ``observed``, ``copula`` is by default that of the survival functions, while
        ``oriented`` and ``pairs`` keep the data's own orientation.
    n_jobs : int
        The number of processes; it does not change the result.

    Returns
    -------
    Vine
        A `Fit` that also has ``pairs`` and ``fits``.

    See Also
    --------
    fit : One generator for all the columns.
    compare : Set "vine" against other models.

    References
    ----------
    - Aas, Czado, Frigessi and Bakken (2009), Insurance: Mathematics and Economics 44: pair-copula
      constructions.
    - Dissmann, Brechmann, Czado and Kurowicka (2013), Computational Statistics & Data Analysis 59: the choice
      of the trees.

    Examples
    --------
    >>> import npgen
    >>> npgen.fit_vine(npgen.datasets.load("eustocks")[:300]).pairs.tree.tolist()
    [1, 1, 1, 2, 2, 3]
    """
    sample = prepare(
        data,
        margins,
        missing=missing,
        observed=observed,
        survival=survival,
        rng=rng,
        detected=detected,
        missing_values=missing_values,
        weights=weights,
    )
    vine = Vine(fit_sample(parse_recipe(VineModel(n_jobs), truncate=truncate), sample, ()))
    warn(vine.warnings)
    return vine
