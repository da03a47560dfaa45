"""The time during which a series was recorded, which is what its storms are counted against."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, running_quantile
from ..sample.dates import dates_of

DAYS_A_YEAR = 365.25
_NEARBY_STEPS = 10  # on each side, which show the usual step there, as a gauge may change its rate
_STRAY_SHARE = 0.1  # of those may be shorter than a column's own rhythm, as special readings are
_LONGEST_STEP = 1.5  # of that usual step; a longer one is a hole in the record. Months differ by less
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class RecordedTime:
    """Stretches of time, as their ``starts`` and ``ends`` in days since 1970."""

    starts: Array
    ends: Array

    @classmethod
    def of(cls, days: Array, has_value: Array, longest: float) -> RecordedTime:
        """Let each value stand for the time up to the next one or, before a hole, for the usual step.

        That is the table's step, or the column's own if it has a value in, say, only every sixth row. An own
        step that is over ``longest`` could miss whole storms, and does not count.
        """
        of_table = running_quantile(np.diff(days), 0.5, _NEARBY_STEPS)
        of_table = np.append(of_table, of_table[-1])[has_value]
        days = days[has_value]
        steps = np.diff(days)
        of_column = running_quantile(steps, _STRAY_SHARE, _NEARBY_STEPS)
        of_column = np.where(of_column > longest * _LONGEST_STEP, 0, of_column)
        usual = np.maximum(of_table, np.append(of_column, of_column[-1]))
        is_last = np.append(steps > _LONGEST_STEP * usual[:-1], True)
        return cls(days[np.roll(is_last, 1)], (days + usual)[is_last])

    @classmethod
    def from_text(cls, text: str) -> RecordedTime:
        """Invert `as_text`."""
        seconds = np.array(text.replace("/", " ").split(), dtype="datetime64[s]").astype(float)
        return cls(*(seconds / 86_400).reshape(-1, 2).T)

    def as_text(self) -> str:
        """Return ISO 8601 intervals. pandas copies and compares a table's attrs often, and text is cheap."""
        starts, ends = (np.datetime_as_string(dates_of(days).to_numpy()) for days in (self.starts, self.ends))
        return " ".join(f"{start}/{end}" for start, end in zip(starts, ends, strict=True))

    @property
    def years(self) -> float:
        """Its length."""
        return float((self.ends - self.starts).sum() / DAYS_A_YEAR)

    @property
    def share(self) -> float:
        """Its share of the time from its first moment to its last."""
        return float(self.years * DAYS_A_YEAR / (self.ends[-1] - self.starts[0]))

    def moments(self, count: int) -> Array:
        """Return moments that each stand for an equal part of it, and keep in step with no cycle."""
        lengths = self.ends - self.starts
        before = np.cumsum(lengths) - lengths
        numbers = np.arange(count)
        elapsed = (numbers + numbers * _GOLDEN % 1) / count * lengths.sum()
        stretch = np.searchsorted(before, elapsed, "right") - 1
        return self.starts[stretch] + elapsed - before[stretch]
