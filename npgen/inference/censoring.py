"""Give draws from a copula the margins and the censoring of a sample."""

import numpy as np

from .._numerics import Array
from ..data.sample import Sample, kaplan_meier, survival_at_events


class Censoring:
    """The conditional bootstrap for censored data.

    A censoring time that was seen is kept. One that was not is drawn from the Kaplan-Meier law of
    censoring, given that it came after the event. If every row's censored entries share its latest
    time, as for two eyes of one patient, a row has one censoring time for all its columns.
    """

    def __init__(self, sample: Sample) -> None:
        times, events = sample.times, sample.events
        self._lifetimes = [_Lifetime(*column) for column in zip(times, events, strict=True)]
        latest = times.max(axis=0)
        if ((times == latest) | events).all():
            times, events = latest[None], np.atleast_2d(events.all(axis=0))
        self._follow_up = [(x, seen, *kaplan_meier(x, ~seen)) for x, seen in zip(times, events, strict=True)]

    def apply(self, u: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return times and flags of shape (n, dim), for survival probabilities u of that shape."""
        lifetimes = np.array([law.at(column) for law, column in zip(self._lifetimes, u.T, strict=True)])
        limits = np.array([_draw_limits(*follow_up, rng) for follow_up in self._follow_up])
        return np.minimum(lifetimes, limits).T, (lifetimes <= limits).T


class _Lifetime:
    """A Kaplan-Meier law that ties only where the data does; other jumps are spread out."""

    def __init__(self, times: Array, events: Array) -> None:
        self.ends, self.survival = survival_at_events(times, events)
        sizes = np.unique(times[events], return_counts=True)[1]
        earliest = self.ends[0] - np.ptp(times) / len(times)
        self.spans = np.diff(self.ends, prepend=earliest) * (sizes == 1)

    def at(self, u: Array) -> Array:
        jump = np.minimum(np.searchsorted(-self.survival[1:], -u), len(self.ends) - 1)
        left = (u - self.survival[jump + 1]) / -np.diff(self.survival)[jump]
        return np.where(u < self.survival[-1], np.inf, self.ends[jump] - left * self.spans[jump])


def _draw_limits(times: Array, seen: Array, steps: Array, survival: Array, rng: np.random.Generator) -> Array:
    level = survival[np.searchsorted(steps, times, "left")] * (1 - rng.random(len(times)))
    step = np.minimum(np.searchsorted(-survival[1:], -level, "right"), len(steps) - 1)  # or the end of study
    return np.where(seen, steps[step], times)
