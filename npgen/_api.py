"""Where each public name is defined. The package loads this on first use."""

from ._errors import FitError, FitWarning, InputError
from ._version import __version__
from .copulas.archimedean.copula import ArchimedeanCopula
from .copulas.base import Copula
from .copulas.recovery import recover
from .families import AMH, BB1, Clayton, Family, Frank, Gumbel, Independence, Joe
from .families.catalogue import family
from .geds import fit_spline
from .inference.archimedean import check_archimedean
from .inference.bootstrap import bootstrap
from .inference.comparison import compare
from .inference.gof import gof
from .inference.study import study
from .io.export import to_statsmodels
from .io.reading.table import read_table
from .io.saving import load, save
from .kendall.base import KendallDistribution
from .kendall.spline import SplineKendall
from .laws.fitting import fit_margins
from .models.empirical import bernstein_kendall, empirical_kendall
from .models.fitting import fit
from .models.radial.from_generator import from_generator
from .models.radial.from_laws import from_frailty, from_radial
from .models.result import Fit
from .models.varying.fitting import fit_varying
from .models.varying.result import Varying
from .models.vine.fitting import fit_vine
from .models.vine.result import Vine
from .risk.density import logpdf
from .risk.design import design_event
from .risk.periods import critical_level, return_period
from .risk.probability import probability
from .risk.simulation import simulate
from .series.storms import peaks
from .survival.clusters import clusters
from .survival.lifetimes import lifetimes
