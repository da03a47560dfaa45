"""The default: one generator, unless another model is clearly better.

Models are compared by AIC, with the radial spline standing for the generator, since GeD maximises no
likelihood. Each step must lead the last one clearly:

1. one generator for the data as they are;
2. one generator with some columns flipped;
3. the best of the Gaussian copula, Student's, and the tilted spline of a pair or the vine of a table.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from math import comb, log
from typing import Any, NamedTuple

import numpy as np

from .._errors import FitError, InputError
from ..checks.generator import atom_in
from ..checks.moments import common_skew, is_skewed, pairs_misfit
from ..estimation.estimate import Estimate
from ..estimation.likelihood import box_logliks
from ..estimation.model import Model
from ..estimation.recipe import Recipe, orientations
from ..kendall.empirical import dominance_counts
from ..models.elliptical.copula import Elliptical
from ..models.elliptical.model import Gaussian, Student, needs_shrinkage
from ..models.geds.model import Geds
from ..models.radial.imputation import impute_all
from ..models.radial.model import RadialSpline
from ..models.radial.starts import may_reach
from ..models.tilted.model import TiltedSpline
from ..models.vine.model import VineModel
from ..numerics.arrays import SMALLEST, Array
from ..sample.sample import MIN_ROWS, ROWS_A_COLUMN, Sample, flips_in_words, is_auto
from ..series.sequence import sequence_of
from ..series.signs import serial_dependence_of, standardized

# A clear lead in log-likelihood less df, which is half the lead in AIC. A smaller one leaves true generators
# by chance, and a larger one loses held-out density on real data.
_CLEAR = 2.75
_NEGLIGIBLE = 0.002  # a row; a spline's own error in a sharp generator is as large, however many the rows
_DRAWS = 3000  # that a quick look compares the rows with; more would cost as much as the fit
_NARROW = 8  # columns, up to which a vine has all its trees; they cost little there
_CHOICE_OF_EDGE = 1  # in log-likelihood, by which picking its model flatters each edge of a later tree
_WORTH_A_WIDE_VINE = 0.03  # a row, for the seconds that it takes
_CLEAR_SKEW = 3  # standard errors, which a symmetric table passes in one fit of 370

_KOLMOGOROV = 0.8  # over sqrt(n): a right model's cdf is nearly always this near to the empirical copula

_GEDS = Recipe(Geds())
_RADIAL = Recipe(RadialSpline())


class Automatic(Model):
    """Stands for the choice. A fit has the model that was chosen, so nothing is fitted or rebuilt here."""

    name = "auto"

    def fit(self, sample: Sample) -> Estimate:
        raise InputError("the model 'auto' serves fit, compare and study; here, name the model that it chose")

    def rebuild(self, *_: Any) -> Any:
        raise FitError("a fit cannot have the model 'auto'")


class Chosen(NamedTuple):
    """A model, the sample in the orientation that suits it, and its estimate."""

    recipe: Recipe
    sample: Sample
    estimate: Estimate


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model that competes. ``search`` is the log of the number of its kind that it was picked from."""

    recipe: Recipe
    sample: Sample
    estimate: Estimate
    search: float
    logliks: Array  # of each row times its weight, in the order of the user's table

    @classmethod
    def of(
        cls, recipe: Recipe, sample: Sample, search: float = 0.0, estimate: Estimate | None = None
    ) -> "Candidate":
        """Fit a model, unless its estimate is given, and score its rows."""
        estimate = estimate or recipe(sample)
        logliks = np.empty(sample.n)
        logliks[sample.order] = box_logliks(estimate.copula, sample.boxes)[sample.box_of_row] * sample.weights
        return cls(recipe, sample, estimate, search, logliks)

    @property
    def charge(self) -> float:
        """By how much its log-likelihood flatters it. Correlations get Hurvich and Tsai's correction."""
        n = self.sample.size
        is_elliptical = isinstance(self.recipe.model, Gaussian) and self.sample.groups is None
        is_elliptical &= not needs_shrinkage(self.sample)  # whose df is measured
        correction = n / max(n - self.sample.dim - 2, 1) if is_elliptical else 1
        return self.estimate.df * correction + self.search

    def misfits(self) -> bool:
        """Tell whether a quick look at its own rows shows something that it lacks."""
        copula = self.estimate.copula
        u = impute_all(self.sample).representative.u
        draws = Sample.of_points(copula.rvs(_DRAWS, self.sample.seed).T).u
        return pairs_misfit(u, draws) or (isinstance(copula, Elliptical) and is_skewed(u))


class Selection:
    """The choice for one sample. It is made on some of the rows if there are many.

    Attributes
    ----------
    chosen : Chosen
    reason : str
        One sentence, for the summary.
    """

    def __init__(self, sample: Sample, flip: Any) -> None:
        self._sample = sample
        self._rows = sample.thinned
        self._flip = flip
        self._clear_lead = max(_CLEAR, _NEGLIGIBLE * self._rows.size)
        self.chosen, self.reason = self._choose()

    def _choose(self) -> tuple[Chosen, str]:
        sides = self._sides()
        # An atom costs the fit its density, so none is sought under a flip that nobody asked for.
        for side in sides if self._flip is not None else sides[:1]:
            if atom_in(side) and _follows_the_cdf(side):
                return self._generator(side, "as some rows lie on a curve, which no density can describe")
        generators = self._generators(sides)
        generator = self._best(generators)
        plain = next((each for each in generators if each.sample is sides[0]), generator)
        rivals = list(self._rivals(generator))
        rival = self._best(rivals)
        if any(
            self._is_clearly_better(each, generator) and self._is_clearly_better(each, plain)
            for each in rivals
        ):
            why = f"as it beats one generator by {self._aic_gap(rival, generator)}"
            return self._refitted(rival), f"{self._in_words(rival.recipe, None)}, {why}"
        is_beaten = any(each and self._is_clearly_better(each, plain) for each in (generator, rival))
        side = generator.sample if is_beaten or is_auto(self._flip, self._sample.names) else plain.sample
        if side is self._rows:
            return self._generator(side, "as no other model is clearly better by AIC")
        return self._generator(side, "as that is clearly better by AIC, and no other model is")

    def _sides(self) -> list[Sample]:
        """Return the orientations that a generator may have, with the plainest first."""
        rows = self._rows
        if is_auto(self._flip, rows.names):
            return orientations(rows)
        if self._flip is not None or rows.has_entry:
            return [rows]
        return list(dict.fromkeys([rows, rows.toggled(np.ones(rows.dim, dtype=bool)), *orientations(rows)]))

    def _generators(self, sides: list[Sample]) -> list[Candidate]:
        """Fit one generator in each orientation. A table's is left out if it is far behind from the start."""
        generators: list[Candidate] = []
        failures = []
        for side in sorted(sides, key=lambda side: -round(side.rough_tau, 9)):
            flips = int(np.sum(side.orientation.mask != sides[0].orientation.mask))
            goal = max((each.logliks.sum() - each.charge for each in generators), default=None)
            try:
                if goal is None or side.dim == 2 or may_reach(side, goal - self._clear_lead):
                    generators.append(Candidate.of(_RADIAL, side, log(comb(side.dim, flips))))
            except FitError as error:
                failures.append(error)
        if not generators:
            raise failures[0]
        return generators

    def _rivals(self, generator: Candidate) -> Iterator[Candidate]:
        """Yield the models with no one generator that can be fitted to these data."""
        rows = generator.sample if is_auto(self._flip, self._rows.names) else self._rows
        ellipticals = []
        for recipe in map(Recipe, (Gaussian(), Student())):
            with suppress(FitError, InputError):
                ellipticals.append(Candidate.of(recipe, rows))
        yield from ellipticals
        if rows.design and (rows.has_entry or rows.groups is not None):
            return
        if not ellipticals and needs_shrinkage(rows):
            self._require_exchangeable(generator)
        worth = rows.size * rows.rank_variances.mean()  # of tied rows, in untied ones
        if needs_shrinkage(rows) or (rows.dim >= MIN_ROWS and worth < ROWS_A_COLUMN * rows.dim):
            return
        with suppress(FitError, InputError):
            if rows.dim == 2:
                recipe = Recipe(TiltedSpline())
                side, estimate = recipe.oriented(self._rows, self._flip)
                yield Candidate.of(recipe, side, estimate=estimate)
            else:
                yield from self._vine(rows, generator, self._best(ellipticals))

    def _require_exchangeable(self, generator: Candidate) -> None:
        """Refuse columns that only the generator can take, if even points drawn under it are not alike."""
        points = impute_all(generator.sample, generator.estimate.copula)
        of_generator = Candidate.of(_RADIAL, points, estimate=generator.estimate)
        if self._is_clearly_better(Candidate.of(Recipe(Gaussian()), points), of_generator):
            raise InputError(
                f"no one generator describes these {points.dim:,} columns, and no other model can allow for "
                "wide ties, gaps or censoring in so many; fit fewer, or name 'radial-spline'"
            )

    def _vine(self, rows: Sample, generator: Candidate, elliptical: Candidate | None) -> Iterator[Candidate]:
        """Yield a vine if there is a sign that it might win, and with only the trees that pay."""
        has_lost = elliptical is not None and self._is_clearly_better(elliptical, generator)
        if not (has_lost or generator.misfits()):
            return
        from ..models.vine.trees import trees_that_pay

        options = {}
        search = (rows.dim - 2) * log(rows.dim)  # Cayley's count of trees
        if rows.dim > _NARROW:
            options["truncate"], saving = trees_that_pay(rows)
            if elliptical and has_lost and saving < _WORTH_A_WIDE_VINE and not elliptical.misfits():
                return
            search += _CHOICE_OF_EDGE * sum(rows.dim - 1 - tree for tree in range(1, options["truncate"]))
        yield Candidate.of(Recipe(VineModel(), options=options), rows, search)

    def _best(self, candidates: list[Candidate]) -> Any:
        """Return the one that leads, or None if there are none."""
        best = None
        for candidate in candidates:
            if best is None or self._lead(candidate, best) > 0:
                best = candidate
        return best

    def _is_clearly_better(self, first: Candidate, second: Candidate) -> bool:
        """A short series understates the gains' own autocorrelation, so here that of the tails bounds it."""
        is_serially_dependent = sequence_of(self._sample).is_serially_dependent
        of_tails = self._rows.n / sequence_of(self._rows).effective_rows if is_serially_dependent else 1.0
        return self._lead(first, second, of_tails) > self._clear_lead

    def _lead(self, first: Candidate, second: Candidate, least_rows_to_one: float = 1.0) -> float:
        """Return half the lead in AIC. Dependent rows count as the fewer that they are worth."""
        gains = first.logliks - second.logliks
        rows_to_one = max(self._rows_to_one(gains), least_rows_to_one)
        return float(gains.sum() / rows_to_one - first.charge + second.charge)

    def _rows_to_one(self, gains: Array) -> float:
        """Return how many rows tell as much of the mean gain as one independent row would."""
        groups = self._rows.groups
        if not np.isfinite(gains).all():
            return 1.0
        if self._rows.is_weighted and not sequence_of(self._sample).is_serially_dependent:
            weights = self._rows.columns[0].row_weights  # a gain that rests on heavy rows is less sure
            return max(float(gains @ gains / max(gains @ (gains / weights), SMALLEST)), 1)
        if groups is not None:
            return max(np.sum(np.bincount(groups, standardized(gains)) ** 2) / len(gains), 1)
        if not sequence_of(self._sample).is_serially_dependent:
            return 1.0
        return serial_dependence_of(standardized(gains[sequence_of(self._rows).order])).time

    def _aic_gap(self, first: Candidate, second: Candidate) -> str:
        gap = 2 * (np.sum(first.logliks - second.logliks) - first.estimate.df + second.estimate.df)
        return f"{gap:,.1f} in AIC" + (f" on {self._rows.n:,} rows" if self._rows is not self._sample else "")

    def _generator(self, side: Sample, why: str) -> tuple[Chosen, str]:
        fitted, obstacle = generator_of(self._whole(side))
        standing_in = f"; it stands in for GeD, since {obstacle}" if obstacle else ""
        return fitted, f"{self._in_words(fitted.recipe, side)}, {why}{standing_in}"

    def _refitted(self, candidate: Candidate) -> Chosen:
        sample = self._whole(candidate.sample)
        estimate = candidate.estimate if self._rows is self._sample else candidate.recipe(sample)
        if isinstance(estimate.copula, Elliptical) and needs_shrinkage(sample):
            estimate = replace(estimate, warnings=(*estimate.warnings, *_lopsided(candidate.sample)))
        return Chosen(candidate.recipe, sample, estimate)

    def _whole(self, side: Sample) -> Sample:
        return self._sample.toggled(side.orientation.mask != self._sample.orientation.mask)

    def _in_words(self, recipe: Recipe, side: Sample | None) -> str:
        words = recipe.model.in_prose
        trees = recipe.options.get("truncate")
        if trees:
            return f"{words} of {trees} tree{'s' * (trees > 1)}"
        if side is None or side is self._rows:
            return words
        is_flipped = side.orientation.mask != self._rows.orientation.mask
        return f"{words} with {flips_in_words(side.names, is_flipped)}"


def _lopsided(sample: Sample) -> list[str]:
    """Return a warning if one tail is the stronger, in a table that only an elliptical copula can take."""
    skew = common_skew(impute_all(sample).representative.u)
    if abs(skew) * np.sqrt(sequence_of(sample).effective_rows / sample.n) < _CLEAR_SKEW:
        return []
    way = "low" if skew < 0 else "high"
    return [
        f"these columns are {way} together more often than an elliptical copula allows, so it understates "
        f"the chance of joint {way}s; no other model takes so many unlike columns. Fit fewer "
        "columns, or name 'radial-spline' for a question that treats them all alike"
    ]


def _follows_the_cdf(pair: Sample) -> bool:
    """Tell whether GeD describes a pair that has an atom, and so no likelihood to be judged by."""
    pair = pair.whole_rows.representative
    empirical = (dominance_counts(pair.ranks) + 1) / (pair.n + 1)
    errors = _GEDS.copula(pair).cdf(pair.u.T) - empirical
    return bool(np.abs(errors).max() < _KOLMOGOROV / np.sqrt(pair.n))


def generator_of(sample: Sample) -> tuple[Chosen, str]:
    """Return GeD's estimate of the generator or, with the reason, the radial spline's in its place."""
    obstacle = _GEDS.model.obstacle(sample)
    recipe = _RADIAL if obstacle else _GEDS
    return Chosen(recipe, sample, recipe(sample)), obstacle
