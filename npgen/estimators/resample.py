"""One resample of a bootstrap, as far as margins that were estimated need it."""

import numpy as np

from ..copulas.base import Copula
from ..data.sample import Sample
from ..margins.base import Margin


class Resample:
    """The seed and the copula that a resample was drawn by. It notes whether any margin took it up."""

    def __init__(self, source: Copula, seed: int) -> None:
        self._source, self._seed = source, seed
        self.has_redrawn = False

    def margins(self, laws: list[Margin], sample: Sample) -> list[Margin]:
        """Return each law as this resample estimates it. One that is known stays as it is."""
        rng = np.random.default_rng(self._seed)
        u = sample.orientation.turned(self._source.rvs(sample.n, rng).T)
        redrawn = [
            law.redrawn(column[has_value], rng, own.present.values)
            for law, column, has_value, own in zip(laws, u, sample.has_value, sample.margins, strict=True)
        ]
        self.has_redrawn |= any(new is not old for new, old in zip(redrawn, laws, strict=True))
        return redrawn
