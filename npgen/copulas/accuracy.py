"""How well the mass of a box is wanted."""

from enum import Enum, auto


class Accuracy(Enum):
    """From the cheapest to the dearest. A copula that answers by simulation gives what it can."""

    ABSOLUTE = auto()  # to 1e-12, which says nothing of a tiny mass
    ROUGH = auto()  # and a tiny one to 1% of itself, which will do for a search or a picture
    RELATIVE = auto()  # to 1e-6 of itself, however small
    LIKELIHOOD = auto()  # for rows of data: 1e-6 up to four intervals and 1% beyond, in work linear in them
