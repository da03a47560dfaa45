"""What a saved file holds of a fit that varies, beside the parts of any fit.

An evidence is written as text, since it is -inf for what cannot vary, and JSON has no number for that.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..estimation.estimate import Estimate
from ..estimation.fitted import Fitted
from ..families.catalogue import BY_NAME
from ..families.family import Family
from ..models.radial.model import RadialSpline
from ..sample.dates import TimeAxis, zone_of
from ..sample.names import label
from ..series.recorded import RecordedTime
from ..varying.covariate import Covariate, plain
from ..varying.dependence import Dependence
from ..varying.family import VaryingFamily
from ..varying.margin import Curves, MovingMargin, moving_margin
from ..varying.rate import Rate, Storms
from ..varying.result import Parts, Varying
from ..varying.spline import VaryingSpline
from .samples import describe_column, optional_array, rebuild_column
from .steady_fits import decode


def describe_varying(varying: Varying, include_sample: bool | None) -> dict[str, Any]:
    """Return what is saved beside the pooled fit."""
    parts = varying._parts
    has_rows = bool(include_sample) and parts.positions is not None
    has_margins = include_sample is not False and (parts.positions is not None or bool(parts.unlinked))
    return {
        "covariate": _describe_covariate(parts.covariate),
        "positions": parts.positions if has_rows else None,
        "margins": [_describe_curves(curves, has_rows) for curves in parts.curves],
        "unlinked": [_describe_margin(each.unlinked()) for each in parts.margins]
        if has_margins and not has_rows
        else None,
        "dependence": _describe_dependence(parts.dependence),
        "chooses_flip": parts.chooses_flip,
        "memory": parts.is_serial,
        "index": _describe_index(parts.index) if include_sample and parts.index is not None else None,
        "storms": [parts.storms.days, parts.storms.recorded.as_text()]
        if include_sample and parts.storms
        else None,
        "rate": parts.rate and _describe_rate(parts.rate),
    }


def rebuild_varying(pooled: Fitted, saved: dict[str, Any], families: dict[str, type[Family]]) -> Varying:
    """Return the varying fit that was saved with this pooled one."""
    dependence: Dependence
    if saved["dependence"] is None:
        dependence = pooled.estimate
    elif isinstance(pooled.recipe.model, RadialSpline):
        dependence = _rebuild_spline(saved["dependence"], families)
    else:
        dependence = _rebuild_family(saved["dependence"], families)
    storms = saved["storms"]
    curves = tuple(map(_rebuild_curves, saved["margins"]))
    parts = Parts(
        pooled=pooled,
        covariate=_rebuild_covariate(saved["covariate"]),
        positions=optional_array(saved["positions"]),
        curves=curves,
        unlinked=saved["unlinked"] and tuple(map(_rebuild_margin, saved["unlinked"], curves)),
        dependence=dependence,
        chooses_flip=saved["chooses_flip"],
        is_serial=saved["memory"],
        index=saved["index"] and _rebuild_index(saved["index"]),
        storms=storms and Storms(np.array(storms[0]), RecordedTime.from_text(storms[1])),
        rate=saved["rate"] and _rebuild_rate(saved["rate"]),
    )
    return Varying(parts)


def _describe_covariate(covariate: Covariate) -> dict[str, Any]:
    return {
        "name": covariate.name,
        "is_date": covariate.is_date,
        "knots": covariate.knots,
        "levels": covariate.levels,
        "cycle": covariate.cycle,
        "categories": covariate.categories,
        "zone": covariate.time.zone,
        "by_clock": covariate.time.by_clock,
        "origin": covariate.origin,
    }


def _rebuild_covariate(saved: dict[str, Any]) -> Covariate:
    return Covariate(
        name=saved["name"],
        is_date=saved["is_date"],
        knots=np.array(saved["knots"]),
        levels=np.array(saved["levels"]),
        cycle=saved["cycle"],
        categories=tuple(saved["categories"]),
        time=TimeAxis(saved["zone"], saved["by_clock"]),
        origin=saved["origin"],
    )


def _describe_rate(rate: Rate) -> dict[str, Any]:
    covariate = _describe_covariate(rate.covariate)
    return {"covariate": covariate, "coefficients": rate.coefficients, "evidence": rate.evidence}


def _rebuild_rate(saved: dict[str, Any]) -> Rate:
    return Rate(_rebuild_covariate(saved["covariate"]), np.array(saved["coefficients"]), saved["evidence"])


def _describe_index(index: Any) -> list[dict[str, Any]]:
    """Return each level of a pandas index. Labels that are neither numbers nor dates become text."""
    levels = []
    for level in map(index.get_level_values, range(index.nlevels)):
        saved: dict[str, Any] = {"name": None if level.name is None else label(level.name)}
        if level.dtype.kind == "M":
            instants = level.tz_convert(None) if level.tz else level
            saved |= {"zone": zone_of(level), "dates": np.datetime_as_string(instants.to_numpy())}
        elif hasattr(level, "to_timestamp"):
            saved |= {"frequency": level.freqstr, "periods": level.asi8}
        else:
            saved["labels"] = [
                None if gap else plain(key) for key, gap in zip(level, level.isna(), strict=True)
            ]
        levels.append(saved)
    return levels


def _rebuild_index(saved: list[dict[str, Any]]) -> Any:
    import pandas as pd

    levels = []
    for level in saved:
        if "dates" in level:
            index = pd.DatetimeIndex(np.array(level["dates"], dtype="datetime64"))
            index = index.tz_localize("UTC").tz_convert(level["zone"]) if level["zone"] else index
        elif "periods" in level:
            index = pd.PeriodIndex.from_ordinals(level["periods"], freq=level["frequency"])
        else:
            index = pd.Index(level["labels"])
        levels.append(index.rename(level["name"]))
    return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]


def _describe_margin(margin: MovingMargin) -> dict[str, Any]:
    return {
        "column": describe_column(margin.own),
        "terms": margin.terms,
        "residuals": margin.curves.residuals,
        "scores": margin.saved_scores,
    }


def _rebuild_margin(saved: dict[str, Any], curves: Curves) -> MovingMargin:
    curves = curves._replace(residuals=optional_array(saved["residuals"]))
    margin = moving_margin(rebuild_column(saved["column"]), np.array(saved["terms"]), curves)
    return replace(margin, saved_scores=optional_array(saved["scores"]))


def _describe_curves(curves: Curves, include_sample: bool) -> dict[str, Any]:
    return {
        "evidence": repr(float(curves.evidence)),
        "scale": curves.scale,
        "coefficients": curves.coefficients,
        "of_level": curves.of_level,
        "of_spread": curves.of_spread,
        "residuals": curves.residuals if include_sample else None,
        "converged": curves.converged,
    }


def _rebuild_curves(saved: dict[str, Any]) -> Curves:
    return Curves(
        evidence=float(saved["evidence"]),
        scale=saved["scale"],
        coefficients=np.array(saved["coefficients"]),
        of_level=saved["of_level"],
        of_spread=saved["of_spread"],
        residuals=optional_array(saved["residuals"]),
        converged=saved["converged"],
    )


def _describe_dependence(dependence: Dependence) -> dict[str, Any] | None:
    if isinstance(dependence, Estimate):  # it is steady, and the fit's own
        return None
    saved = {
        "coefficients": dependence.coefficients,
        "df": dependence.df,
        "merit": dependence.log_evidence,
        "converged": dependence.converged,
    }
    if isinstance(dependence, VaryingFamily):
        evidence = repr(float(dependence.evidence))
        return saved | {"family": dependence.family, "dim": dependence.dim, "evidence": evidence}
    return saved | {
        "start": _describe_dependence(dependence.start),
        "reach": dependence.reach,
        "penalty": dependence.penalty,
        "of_shape": repr(float(dependence.of_shape)),
    }


def _rebuild_family(saved: dict[str, Any], families: dict[str, type[Family]]) -> VaryingFamily:
    name = saved["family"]
    return VaryingFamily(
        family=BY_NAME[name] if isinstance(name, str) else decode(name, families),
        dim=saved["dim"],
        coefficients=np.array(saved["coefficients"]),
        df=saved["df"],
        log_evidence=saved["merit"],
        evidence=float(saved["evidence"]),
        converged=saved["converged"],
    )


def _rebuild_spline(saved: dict[str, Any], families: dict[str, type[Family]]) -> VaryingSpline:
    return VaryingSpline(
        start=_rebuild_family(saved["start"], families),
        reach=saved["reach"],
        coefficients=np.array(saved["coefficients"]),
        penalty=saved["penalty"],
        df=saved["df"],
        log_evidence=saved["merit"],
        of_shape=float(saved["of_shape"]),
        converged=saved["converged"],
    )
