"""pyvinecopulib's pair copulas, fitted as its users would."""

import numpy as np
import pyvinecopulib as pv
from scipy.stats import rankdata


def controls(families, **options):
    """Return the controls for some named families, or for "parametric", which is all of those."""
    return pv.FitControlsBicop(family_set=_chosen(families), num_threads=1, **options)


def discrete_input(data):
    """Return F(x) and F(x-) of each column, and which columns tie."""
    tied = [len(np.unique(column)) < len(data) for column in data.T]
    high = rankdata(data, "max", axis=0)
    low = rankdata(data, "min", axis=0) - np.array(tied, dtype=int)
    return np.asfortranarray(np.hstack([high, low]) / (len(data) + 1)), ["d" if t else "c" for t in tied]


def pair(data, families, **options):
    """Fit a pair, by the discrete likelihood where it ties."""
    u, types = discrete_input(data)
    return pv.Bicop.from_data(u if "d" in types else u[:, :2], controls(families, **options), var_types=types)


def cdf(bicop):
    """Return the cdf of a fitted pair as a function of points."""
    bicop.var_types = ["c", "c"]
    return lambda u: bicop.cdf(np.asfortranarray(u))


def vine(u, families):
    """Fit a vine to pseudo-observations."""
    return pv.Vinecop.from_data(
        np.asfortranarray(u), pv.FitControlsVinecop(family_set=_chosen(families), num_threads=1)
    )


def _chosen(families):
    return pv.families.parametric if families == "parametric" else [getattr(pv.families, f) for f in families]


def best_and_tll(data):
    """Return the cdfs of the best parametric family and of TLL, for the first two columns."""
    return [cdf(pair(data[:, :2], families)) for families in ("parametric", ["tll"])]


def default_pair(data):
    """Fit a pair with no controls, which chooses among all the families and TLL."""
    u, types = discrete_input(data)
    return pv.Bicop.from_data(u if "d" in types else u[:, :2], var_types=types)
