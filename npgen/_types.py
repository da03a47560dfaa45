"""The types in public signatures, so that an editor can offer the choices."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike


class Frame(Protocol):
    """A table with named columns, such as a pandas DataFrame."""

    @property
    def columns(self) -> Any:
        """The names."""


class Distribution(Protocol):
    """A SciPy distribution."""

    def cdf(self, x: Any, /) -> Any:
        """Return P(X <= x)."""


Label = str | int
Data = ArrayLike | Frame
Columns = Hashable | Sequence[Hashable]
Observed = Data | Sequence[str] | None
Rng = int | np.integer | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
Block = Literal["auto"] | int | ArrayLike | None
Bounds = tuple[float | None, float | None]
Margins = str | Sequence[Distribution | str | None] | Mapping[Any, Distribution | str] | None

FamilyName = Literal[
    "clayton",
    "gumbel",
    "frank",
    "joe",
    "amh",
    "bb1",
    "independence",
    "bb6",
    "bb7",
    "bb8",
    "inverse-gaussian",
    "nelsen-1",
    "nelsen-2",
    "nelsen-3",
    "nelsen-4",
    "nelsen-5",
    "nelsen-6",
    "nelsen-7",
    "nelsen-8",
    "nelsen-9",
    "nelsen-10",
    "nelsen-11",
    "nelsen-12",
    "nelsen-13",
    "nelsen-14",
    "nelsen-15",
    "nelsen-16",
    "nelsen-17",
    "nelsen-18",
    "nelsen-19",
    "nelsen-20",
    "nelsen-21",
    "nelsen-22",
]
ModelName = Literal[
    "auto",
    "geds",
    "radial-spline",
    "tilted-spline",
    "genest-rivest",
    "gnz",
    "gaussian",
    "student",
    "vine",
    FamilyName,
]
Method = Literal["mpl", "itau", "cvm", "bernstein", "simplex"]
Scale = Literal["ranks", "uniform"]
Codes = float | str | Sequence[float | str] | None
Missing = Literal["raise", "drop", "use"]
Selection = Literal["aic", "bic", "ratio"]
Tails = Literal["fitted", "spline"]
Ties = Literal["interval", "midrank"]
Scaling = Literal["genest-rivest", "gnz", "dimitrova", "guloksuz"]
Criterion = Literal["cv", "aic", "bic", "md", "ric"]
Distance = Literal["l2", "kolmogorov", "hellinger"]
StatisticName = Literal["cvm", "sn", "ks", "spline", "simplex", "radial"]
Kind = Literal["kendall", "or", "and"]
Weights = ArrayLike | str | None
