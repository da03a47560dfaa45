"""The copulas that the radial spline can start from, and the selection among them.

The spline returns to its start under a heavy penalty, and beyond the data. So the start gives the far tails,
and the fits from several are averaged.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import polygamma

from ..._errors import FitError
from ...checks.generator import atom_in
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...estimation.estimate import Estimate
from ...estimation.family_scoring import FamilyScoring, leader
from ...estimation.likelihood import loglik, loglik_of_independence
from ...families import BB1, Clayton, Family, Frank, Gumbel, Joe
from ...sample.columns import computed_once
from ...sample.sample import MIN_ROWS, Sample
from .average import averaged
from .copula import RadialCopula
from .likelihood import is_blind_to_peaks
from .p_spline import PSpline, Start
from .wide import narrowed, widened

# A start is fitted only if its log evidence is within a lead of the first one's. A longer lead costs time,
# and a shorter one may lose the best tails.
_HEAD_START = 3.5  # the least lead, and the most by which an averaged fit trails: it then weighs 3%
_CATCH_UP = 8  # the further lead, as a multiple of what the spline gained for the first start
_SURPRISE = 3  # the most that a spline gains, as a multiple of what its first step predicts
_ROUGHLY = 2  # a predicted gain at which the first fit is good enough for the candidates to begin from
# In log evidence. That is odds of 1 in 1,000, far beyond a 95% interval's, since the evidence leans on a
# prior of smoothness that a true generator need not share.
_PLAUSIBLE = 7
_PILOT_SHARE = 1 / 4  # of the fit's penalty; a smaller share would add noise to the resamples
_PILOT_PENALTY = 10.0  # the most; rough enough for resamples to show the smoothing bias

_SIMPLE: tuple[type[Family], ...] = (Clayton, Gumbel, Frank, Joe)
_WEAK = 0.1  # a tau below which power-gamma competes; above, it only costs time
_NEGATIVE = -0.05  # a tau below which Frank is the only family that can follow
_POWERS = (0.005, 200)  # of the gamma variable: from nearly singular to nearly comonotone
# If only some rows depend in the upper tail, the far tails are theirs, and stronger than the likelihood's
# compromise. So a stronger Gumbel competes with these.
_WITH_UPPER_TAIL = (Gumbel, Joe, BB1)
_STRONGER = 1.5  # its tau over the fitted one's; a larger multiple fits the body too badly to win
_TOO_STRONG = 0.6  # a fitted tau that leaves no room for that multiple
_SHORT_OF_TOP = 0.02  # of its distance behind the first; a family that far off needs no exact best member


@computed_once
def radial_fit(sample: Sample) -> Estimate:
    """Return the radial spline's default fit. Other models take their tails and their imputations from it."""
    if sample.is_wide:
        return widened(radial_fit(narrowed(without_spikes(sample))), sample.dim)
    untied = without_spikes(sample)
    fits = weighty_fits(untied.thinned)
    log_evidences = [fit.log_evidence for fit in fits]
    if untied.thinned is not untied:
        fits = [PSpline(untied, fit.start).begin(like=fit).finished() for fit in fits]
    return with_atom_warning(averaged([fit.estimate() for fit in fits], log_evidences), sample)


def weighty_fits(sample: Sample) -> list[PSpline]:
    """Return the fits that have some weight in the mean."""
    candidates = _candidate_fits(Candidates(sample).only_frank_if_weak(), _HEAD_START)
    return [fit.finished() for fit in _near_the_best(candidates, _HEAD_START)]


def _near_the_best(fits: list[PSpline], lead: float) -> list[PSpline]:
    """Advance each fit as long as it could end within this lead of the best, and return those that do."""
    least = leader(fits).log_evidence - lead
    for fit in fits:
        while fit.upper_bound > least and not fit.is_done:  # a prediction alone would let most starts in
            fit.advance()
    return [fit for fit in fits if fit.upper_bound > least]


def with_atom_warning(estimate: Estimate, sample: Sample) -> Estimate:
    """If a pair has an atom, say so in place of the trouble that the search has had with it."""
    atom = atom_in(sample)
    if not atom:
        return estimate
    warning = (
        f"{atom:.0%} of the rows lie on a curve, where K has an atom at 0. The radial spline has a density, "
        "so it cannot have an atom; the GeD spline, model 'geds', can"
    )
    return replace(estimate, warnings=(warning,))


class Candidates:
    """The starts that suit a sample, each fitted only as far as it has to be."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        families: tuple[type[Family], ...] = (*_SIMPLE, BB1) if sample.rough_tau > _NEGATIVE else (Frank,)
        self._families = {family: FamilyScoring(family, sample) for family in families}
        self._others = [power_gamma(sample)] if sample.rough_tau < _WEAK else []
        best_family = _start(leader(list(self._families.values())))
        self.first = max([best_family, *self._others], key=self._log_evidence)

    def only_frank_if_weak(self) -> "Candidates":
        """Keep only Frank if the dependence is weak and unclear, which saves two fifths of the time."""
        if self._others and self._log_evidence(self.first) < loglik_of_independence(self.sample):
            self.first = _start(leader([self._families.get(Frank) or FamilyScoring(Frank, self.sample)]))
            self._families = {}
            self._others = []
        return self

    def simple_rivals(self, lead: float) -> list[Start]:
        """Return the other starts of one parameter whose log evidence is within this of the first one's."""
        families = self.fitted_families(_SIMPLE, lead)
        others = [start for start in self._others if start is not self.first]
        return families + self._within([*others, *self._stronger_gumbel()], lead)

    def fitted_families(self, families: Collection[type[Family]], lead: float) -> list[Start]:
        """Return the same of these families."""
        others = set(families) - {type(self.first.copula)}
        rivals = [fit for family, fit in self._families.items() if family in others]
        for rival in rivals:
            while self._may_catch_up(rival, lead):  # its steps are bounded
                rival.advance()
        return self._within([_start(rival) for rival in rivals], lead)

    def _may_catch_up(self, rival: FamilyScoring, lead: float) -> bool:
        behind = self._log_evidence(self.first) - rival.upper_bound
        return behind < lead and rival.predicted_gain > _SHORT_OF_TOP * abs(behind)

    def _stronger_gumbel(self) -> list[Start]:
        if not isinstance(self.first.copula, _WITH_UPPER_TAIL) or Gumbel not in self._families:
            return []
        tau = self._families[Gumbel].copula.tau
        if tau >= _TOO_STRONG:
            return []
        stronger = Gumbel.from_tau(_STRONGER * tau, self.sample.dim)
        return [Start(stronger.name, stronger, 1, loglik(stronger, self.sample))]

    def _within(self, starts: list[Start], lead: float) -> list[Start]:
        least = self._log_evidence(self.first) - lead
        return [start for start in starts if self._log_evidence(start) > least]

    def _log_evidence(self, start: Start) -> float:
        return start.log_evidence(self.sample.size)


def without_spikes(sample: Sample) -> Sample:
    """Return a sample that rewards no spikes. Ties that are taken as points would, and so would copies."""
    if not any(column.has_spikes for column in sample.columns):
        return _with_few_copies(sample)
    is_whole = not (sample.censored or sample.has_gaps)
    return sample.at_points(sample.ranks) if is_whole else sample.with_ties_broken(sample.ranks)


@computed_once
def _with_few_copies(sample: Sample) -> Sample:
    """If rows agree in every column or in none, keep each in proportion, and a typical one just once."""
    if not sample.tied_share or sample.design:
        return sample
    counts = np.bincount(sample.box_of_row)
    if any(len(np.unique(column.values)) < len(counts) for column in sample.columns):
        return sample
    copies = min(float(np.median(counts)), sample.n / MIN_ROWS)
    kept = np.maximum(np.rint(counts / copies), 1)[sample.box_of_row]
    turn = np.arange(sample.n) - (np.cumsum(counts) - counts)[sample.box_of_row]
    if copies <= 1:
        return sample
    rows = np.flatnonzero(turn < kept)
    weights = sample.boxes.counts[sample.box_of_row] / kept
    return sample.subset(rows).with_weights(weights[rows] if sample.is_weighted else None)


def likeliest(sample: Sample) -> PSpline:
    """Fit from every start as long as it could win, and return the fit with the most evidence."""
    if sample.thinned is not sample:
        guide = likeliest(sample.thinned)
        return PSpline(sample, guide.start).begin(like=guide).finished()
    return leader(_candidate_fits(Candidates(sample).only_frank_if_weak(), _HEAD_START)).finished()


def may_reach(sample: Sample, loglik: float) -> bool:
    """Tell from its first step whether the default fit could have this log-likelihood."""
    if sample.is_wide:  # its likelihood is not that of the columns that are fitted
        return True
    sample = without_spikes(sample)
    fit = PSpline(sample, Candidates(sample).first).begin()
    return fit.start.loglik + _SURPRISE * max(fit.gain, 0) + _HEAD_START > loglik


def rougher_fits(sample: Sample) -> list[ArchimedeanCopula]:
    """Return a less smoothed fit from each start that the data cannot rule out.

    A bootstrap from the winner alone would take its tails for granted, and mostly find them again.
    """
    dim = sample.dim
    sample = narrowed(without_spikes(sample))
    plausible = _near_the_best(_candidate_fits(Candidates(sample.thinned), np.inf), _PLAUSIBLE)
    pilots = [PSpline(sample, fit.start).along_path(rougher(fit.penalty)) for fit in plausible]
    return [widened(pilot.estimate(), dim).copula for pilot in pilots]


def rougher(penalty: float) -> float:
    """Return the penalty of a bootstrap's pilot."""
    return min(penalty * _PILOT_SHARE, _PILOT_PENALTY)


def _candidate_fits(starts: Candidates, head_start: float) -> list[PSpline]:
    """Fit from the first start. The others begin near that fit, and so within a step of their maxima."""
    first = PSpline(starts.sample, starts.first).begin()
    while first.predicted_gain > _ROUGHLY:  # its steps are bounded
        first.advance()
    lead = head_start + _CATCH_UP * max(first.gain, 0)

    def begun(rivals: list[Start]) -> list[PSpline]:
        return [PSpline(starts.sample, start).begin(like=first) for start in rivals]

    fits = [first, *begun(starts.simple_rivals(lead))]
    # BB1 has Clayton's lower tail and Gumbel's upper one, so it beats Frank only if each of them might.
    close = {type(fit.start.copula) for fit in fits if fit.log_evidence > first.log_evidence - head_start}
    if not isinstance(first.start.copula, Frank) or {Clayton, Gumbel} <= close:
        fits += begun(starts.fitted_families([BB1], lead))
    return fits


def _start(fit: FamilyScoring) -> Start:
    copula = fit.copula
    return Start(copula.name, copula, len(copula.params), fit.loglik)


def power_gamma(sample: Sample) -> Start:
    """Fit R = Gamma(d)^s. It is independence at s = 1, and reaches negative dependence in any d below it."""
    dim = sample.dim
    body = np.log(dim) + np.sqrt(polygamma(1, dim)) * np.linspace(-8, 0, 200)
    upper_tail = np.linspace(np.log(dim), np.log(dim + 12 * np.sqrt(dim) + 40), 200)[1:]
    log_gamma = np.concatenate([body, upper_tail])

    def copula(log_power: float) -> RadialCopula:
        power = np.exp(log_power)
        r = -power * log_gamma[::-1]
        r = np.concatenate([r, r[-1] + np.geomspace(r[-1] - r[-2], 35 * max(power, 1), 120)])
        return RadialCopula(r, -dim * r / power - np.exp(-r / power), dim)

    found = minimize_scalar(
        lambda log_power: -loglik(copula(log_power), sample),
        bounds=np.log([1 if is_blind_to_peaks(sample.boxes) else _POWERS[0], _POWERS[1]]),
        options={"xatol": 0.01, "maxiter": 100},
    )
    if not found.success:
        raise FitError("the search for the radial spline's start did not converge")
    return Start("power-gamma", copula(found.x), 1, -found.fun)
