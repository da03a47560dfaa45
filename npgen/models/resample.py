"""One resample of a bootstrap, as far as margins that were estimated need it."""

from abc import ABC, abstractmethod

from ..laws.base import Margin
from ..sample.sample import Sample


class Resample(ABC):
    """A sample that a resampler made, and that can estimate any margin anew."""

    @property
    @abstractmethod
    def sample(self) -> Sample:
        """The rows that the copula is fitted to."""

    @abstractmethod
    def _estimated(self, laws: list[Margin]) -> list[Margin]:
        """Return each column's law as these rows estimate it, or the law itself if it is known."""

    has_redrawn = False  # whether any margin was estimated anew

    def margins(self, laws: list[Margin]) -> list[Margin]:
        """Return each law as this resample estimates it. One that is known stays as it is."""
        redrawn = self._estimated(laws)
        self.has_redrawn |= any(new is not old for new, old in zip(redrawn, laws, strict=True))
        return redrawn
