"""Doubts about valid data: that it is no sample of independent rows, or that one generator will not do."""

import numpy as np

from .._errors import FIT_VINE, Argument, Message
from ..numerics.arrays import Array
from .bookkeeping import bookkeeping
from .codes import gap_codes
from .flags import OBSERVED
from .names import suffix_owners
from .repeated_rows import copied_rows
from .sample import MIN_ROWS, Sample
from .sequence_warning import sequence_warning

_HEAVY_TIES = 0.02  # of all pairs of rows
_UNEQUAL = 0.15  # the smallest spread of taus that matters in practice


def doubts(sample: Sample, one_generator: bool = True) -> list[str]:
    """Return what a user should know before trusting a model of this sample."""
    return _heavy_ties(sample) + (unequal_pairs(sample) if one_generator else [])


def not_a_sample(sample: Sample, named: bool) -> list[str]:
    """Return the signs that the table is not independent rows of measurements."""
    messages = _flags_as_data(sample)
    columns = [column.present.values for column in sample.columns]
    for name, column in zip(sample.names, columns, strict=True):
        messages += gap_codes(name, column)
    are_ranks = all(column.min() in (0, 1) and np.ptp(column) == len(column) - 1 for column in columns)
    for name, column in zip(sample.names, columns, strict=True):
        role = None if are_ranks else bookkeeping(str(name) if named else None, column)
        if role:
            messages.append(f"column {name!r} looks like {role} but was fitted as data; leave it out")
    return messages + (_copies(sample) or sequence_warning(sample.sequence))  # copies pass for memory


def _copies(sample: Sample) -> list[str]:
    if sample.has_gaps:
        whole = np.all([column.has_value for column in sample.columns], axis=0)
        sample = Sample.of(column.take(whole).present for column in sample.columns)
    may_repeat = sample.n >= MIN_ROWS and all(column.ranking.has_ties for column in sample.columns)
    copies = copied_rows(sample.arranged(sample.values.T)) if may_repeat else 0
    if not copies:
        return []
    return [
        f"{copies} of {sample.n} rows repeat another in all of {list(sample.names)}. Repeated rows "
        "count as new evidence, so as weights they make standard errors too small; drop the duplicates"
    ]


def _flags_as_data(sample: Sample) -> list[str]:
    owners = suffix_owners(sample.names, OBSERVED, sample.names)
    flags = [name for name, owner in zip(sample.names, owners, strict=True) if owner is not None]
    if not flags:
        return []
    return [
        Message(
            f"columns {flags} look like censoring flags but were fitted as data",
            remedy=["pass ", Argument("observed", flags)],
        )
    ]


def _heavy_ties(sample: Sample) -> list[str]:
    """Return a warning if an option takes heavy ties for points."""
    most = max(_HEAVY_TIES * sample.n * (sample.n - 1) / 2, 2)
    heavy = [m for m in sample.columns if m.ties_option and np.maximum(m.tie_sizes - 1, 0).sum() / 2 > most]
    if not heavy:
        return []
    names = ", ".join(repr(margin.name) for margin in heavy)
    option = heavy[0].ties_option
    return [
        Message(
            f"heavy ties in {names}: ",
            option,
            " takes them for points, which can make the dependence "
            "far too strong or too weak; without it they are intervals",
        )
    ]


def unequal_pairs(sample: Sample) -> list[str]:
    """Return a warning if the pairs of columns differ too much for one generator."""
    if sample.dim == 2:
        return []
    rough = sample.rough_taus
    first, second = np.triu_indices(sample.dim, 1)
    met = sample.overlaps[first, second] >= MIN_ROWS
    first = first[met]
    second = second[met]
    taus = rough[first, second]
    # About the largest error among so many taus; censoring leaves fewer informative rows.
    rows = min(sample.events.sum(axis=1).min(), sample.overlaps[first, second].min())
    noise = (np.sqrt(2 * np.log(len(taus))) + 1) * 2 / 3 / np.sqrt(rows)
    opposite = taus.min() < -noise and taus.max() > noise
    unequal = np.ptp(taus) > max(_UNEQUAL, 2 * noise)
    if sample.censored:  # censoring shrinks a pair's rank correlation, but keeps its sign
        unequal = np.ptp(taus) > max(_UNEQUAL, 2 * noise) + np.ptp(sample.events.mean(axis=1)) * taus.max()
    if not (opposite or unequal):
        return []
    ends = [(first[k], second[k]) for k in (taus.argmin(), taus.argmax())]
    low, high = (f"{sample.tau(i, j):.2f} ({sample.names[i]!r}, {sample.names[j]!r})" for i, j in ends)
    message = f"pairwise taus run from {low} to {high}; one generator gives every pair the same tau"
    message += " and cannot describe them"
    signs = aligning_signs(rough)
    if (
        not sample.orientation.has_flags
        and np.ptp(taus * signs[first] * signs[second]) < np.ptp(taus) - noise
    ):
        flip = list(sample.orientation.toggled(signs < 0).names(sample.names))
        return [
            Message(
                f"{message}. ",
                Argument("flip", flip),
                " would help, and ",
                Argument("flip", "auto"),
                " finds it",
            )
        ]
    return [Message(f"{message}. ", FIT_VINE, " gives each pair its own")]


def aligning_signs(taus: Array) -> Array:
    """Return -1 for the smaller group of columns that move against the rest."""
    signs = np.where(np.linalg.eigh(taus)[1][:, -1] < 0, -1, 1)
    return signs * (np.sign(signs.sum()) or signs[0])
