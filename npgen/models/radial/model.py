"""The radial spline as a model."""

from functools import partial
from typing import Any

from ..._arguments import choice, number
from ..._errors import InputError
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.archimedean.frailty import FrailtyCopula
from ...copulas.archimedean.recovery import recover
from ...copulas.base import Copula, TailDependence
from ...estimation.estimate import Estimate
from ...estimation.family_search import most_likely
from ...estimation.likelihood import loglik
from ...estimation.model import Model
from ...families.catalogue import BY_NAME
from ...families.family import Family, any_member
from ...geds import choose_knots
from ...geds.least_squares import Points
from ...sample.sample import Orientation, Sample
from .copula import radial_copula_of
from .imputation import first_k_n
from .p_spline import PSpline, Start
from .starts import (
    likeliest,
    power_gamma,
    radial_fit,
    rougher,
    rougher_fits,
    with_atom_warning,
    without_spikes,
)
from .wide import narrowed, widened


class RadialSpline(Model):
    """A penalised spline for the radial density. `npgen.fit` describes the options."""

    name = "radial-spline"
    in_legend = "radial spline"
    in_prose = "the radial spline"
    takes_entry = True
    takes_wide = True

    def fit(self, sample: Sample, *, start: Any = None, penalty: float | None = None) -> Estimate:
        if penalty is not None and number("penalty", penalty) <= 0:
            raise InputError(f"penalty must be positive, not {penalty!r}")
        if start is None and penalty is None:
            return radial_fit(sample)
        rows = narrowed(without_spikes(sample))
        fit = likeliest(rows) if start is None else PSpline(rows, _named(rows, start))
        return widened(with_atom_warning(fit.along_path(penalty).estimate(), rows), sample.dim)

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> list[ArchimedeanCopula]:
        """Return less smoothed fits."""
        if all(value is None for value in options.values()):
            return rougher_fits(sample)
        less_smoothed = options | {"penalty": rougher(estimate.params["penalty"])}
        return [self.fit(sample, **less_smoothed).copula]

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        if "masses" in estimate.parts:
            log_values, masses, tails = (estimate.parts[name] for name in ("log_values", "masses", "tails"))
            return FrailtyCopula(
                log_values, masses, orientation.dim, partial(TailDependence, *tails.tolist())
            )
        return radial_copula_of(estimate.parts, orientation.dim)


def _named(sample: Sample, start: Any) -> Start:
    if not (isinstance(start, type) and issubclass(start, Family)):
        name = choice("start", start, [*BY_NAME, "geds", "power-gamma"])
        if name == "power-gamma":
            return power_gamma(sample)
        if name == "geds":
            best = choose_knots(Points.of(first_k_n(sample)), select="bic")
            spline = recover(best.solve())
            return Start(name, spline, best.size + len(best.knots), loglik(spline, sample))
        start = BY_NAME[name]
    member = any_member(start, sample.dim)
    if member.params and member.has_density:
        member = most_likely(start, sample).copula
    if not member.is_strict:
        warning = (
            f"{member!r} gives part of the cube no density, which no spline could restore, "
            "so the start is 'power-gamma' instead"
        )
        return power_gamma(sample)._replace(warnings=(warning,))
    return Start(start.name, member, len(member.params), loglik(member, sample))
