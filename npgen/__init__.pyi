from . import datasets as datasets, plot as plot
from ._errors import FitError as FitError, FitWarning as FitWarning, InputError as InputError
from ._version import __version__ as __version__
from .copulas.archimedean.copula import ArchimedeanCopula as ArchimedeanCopula
from .copulas.archimedean.recovery import recover as recover
from .copulas.base import Copula as Copula
from .families import (
    AMH as AMH,
    BB1 as BB1,
    Clayton as Clayton,
    Family as Family,
    Frank as Frank,
    Gumbel as Gumbel,
    Independence as Independence,
    Joe as Joe,
)
from .families.catalogue import family as family
from .fitting.empirical import bernstein_kendall as bernstein_kendall, empirical_kendall as empirical_kendall
from .fitting.fit import fit as fit, fit_vine as fit_vine
from .fitting.result import Fit as Fit
from .fitting.vine import Vine as Vine
from .geds import fit_spline as fit_spline
from .inference.archimedean import check_archimedean as check_archimedean
from .inference.bootstrap import bootstrap as bootstrap
from .inference.comparison import compare as compare
from .inference.gof import gof as gof
from .inference.study import study as study
from .io.export import to_statsmodels as to_statsmodels
from .io.reading.table import read_table as read_table
from .io.saving import load as load, save as save
from .kendall.base import KendallDistribution as KendallDistribution
from .kendall.spline import SplineKendall as SplineKendall
from .margins.fitting import fit_margins as fit_margins
from .models.radial.from_generator import from_generator as from_generator
from .models.radial.from_laws import from_frailty as from_frailty, from_radial as from_radial
from .risk.density import logpdf as logpdf
from .risk.design import design_event as design_event
from .risk.periods import critical_level as critical_level, return_period as return_period
from .risk.probability import probability as probability
from .risk.simulation import simulate as simulate
from .series.storms import peaks as peaks
from .survival.clusters import clusters as clusters
from .survival.lifetimes import lifetimes as lifetimes
from .varying.fitting import fit_varying as fit_varying
from .varying.result import Varying as Varying
