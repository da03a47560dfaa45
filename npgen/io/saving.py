"""Save a fit as JSON, and open it again. The format is described in docs/saved-fits.md."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from typing import Any

import numpy as np

from .._errors import FitError, InputError
from .._version import __version__
from ..families.catalogue import BY_NAME
from ..families.family import Family
from ..laws.fitted import FittedMargin, law_name
from ..laws.fitting import FittedMargins
from ..models.base import Estimate
from ..models.fitting import parse_recipe
from ..models.radial.model import RadialSpline
from ..models.result import Fit, require_fit
from ..models.varying.covariate import Covariate, plain
from ..models.varying.dependence import Dependence
from ..models.varying.family import VaryingFamily
from ..models.varying.margin import Curves
from ..models.varying.rate import Rate, Storms
from ..models.varying.result import Parts, Varying
from ..models.varying.spline import VaryingSpline
from ..numerics.arrays import Array, frozen
from ..sample.censored import LeftCensoredColumn, RightCensoredColumn
from ..sample.columns import Column, GappedColumn, RankedColumn, UniformColumn
from ..sample.dates import TimeAxis, zone_of
from ..sample.design import CurveColumn, Design, PlacedColumn
from ..sample.sample import Orientation, Sample, Shares
from ..sample.tables import label
from ..series.recorded import RecordedTime
from ..survival.clusters import Clusters
from ..survival.lifetimes import LateEntry, Visits
from .files import PathLike, read_bytes, replacing
from .migrations import FORMAT_VERSION, migrated

FORMAT = "npgen-fit"
_RANKED_KINDS = {"ranked": RankedColumn, "censored": RightCensoredColumn, "limited": LeftCensoredColumn}


def save(fit: Fit | Varying | FittedMargins, path: PathLike, *, include_sample: bool = True) -> None:
    """Write a fit to a JSON file, atomically.

    Parameters
    ----------
    fit : Fit, Varying or fitted margins
        The result of `fit`, `fit_vine`, `fit_varying` or `fit_margins`. Margins always keep their data.
    path : str or path-like
        The file to write. One that exists is replaced.
    include_sample : bool
        By default **the file holds the data**. Without it, the fit cannot be tested or
        bootstrapped, and answers in the data's units need ``margins=``.

    See Also
    --------
    load : Open the file, in this release or any later one.

    Examples
    --------
    >>> import npgen, pathlib, tempfile
    >>> fit = npgen.fit(npgen.datasets.load("acme"), "clayton")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fit.json")
    ...     npgen.save(fit, path, include_sample=False)
    ...     npgen.load(path).params == fit.params
    True
    """
    if isinstance(fit, FittedMargins):
        if not include_sample:
            raise InputError(
                "fitted margins cannot be saved without their data; keep each one's law and params"
            )
        parts: dict[str, Any] = {"laws": [_describe_law(margin) for margin in fit.values()]}
    elif isinstance(fit, Varying):
        pooled = fit._parts.pooled
        # Its one copula has no likelihood of the whole record that would be worth the work.
        pooled = replace(pooled, _saved={"loglik": np.nan, "stderr": None})
        parts = _describe(pooled, include_sample) | {"varying": _describe_varying(fit, include_sample)}
    else:
        parts = _describe(require_fit(fit, "save"), include_sample)
    body = json.loads(json.dumps(parts, default=partial(_encode, include_sample)))
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "npgen": __version__,
        "sha256": _digest(body),
    }
    with replacing(path) as file:
        file.write(json.dumps(document | {"fit": body}, allow_nan=False).encode() + b"\n")


def load(path: PathLike, *, families: Sequence[type[Family]] = ()) -> Any:
    """Open a fit that `save` wrote. No code in the file is ever run.

    Parameters
    ----------
    path : str or path-like
        The file to open.
    families : sequence of Family subclasses
        Your own families, if the fit used one; the file holds only its name.

    Returns
    -------
    Fit, Varying or fitted margins
        It gives the same values, and the same seeded draws, as the fit that was saved.

    Raises
    ------
    InputError
        If the file is damaged, is not a saved fit, or comes from a newer release.

    See Also
    --------
    save : Write such a file.

    Examples
    --------
    >>> import npgen, pathlib, tempfile
    >>> fit = npgen.fit(npgen.datasets.load("acme"), "clayton")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fit.json")
    ...     npgen.save(fit, path)
    ...     npgen.load(path).model
    'clayton'
    """
    content = read_bytes(path)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        problem = (
            "is damaged: its JSON is broken"
            if FORMAT.encode() in content[:100]
            else "is not a saved npgen fit"
        )
        raise InputError(f"{path} {problem}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved npgen fit")
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer npgen; "
            f"this one reads up to {FORMAT_VERSION}. Upgrade npgen"
        )
    if version not in range(1, FORMAT_VERSION + 1) or document.get("sha256") != _digest(document.get("fit")):
        raise InputError(f"{path} is damaged: it was changed after it was saved")
    try:
        body = migrated(document["fit"], version)
        if "laws" in body:
            return FittedMargins(map(_rebuild_law, body["laws"]))
        own = {family.name: family for family in families}
        fit = _rebuild(body, own)
        if "varying" not in body:
            return fit
        return _rebuild_varying(fit, body["varying"], own)
    except InputError as error:
        raise type(error)(f"cannot open {path}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, FitError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None


def _digest(body: Any) -> str:
    return sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _encode(include_sample: bool, value: Any) -> Any:
    if isinstance(value, Fit):  # one that is a part of another, under the key "fit"
        return _describe(value, include_sample)
    if isinstance(value, type) and issubclass(value, Family):
        return value.name if BY_NAME.get(value.name) is value else {"own_family": value.name}
    return np.asarray(value).tolist()


def _decode(value: Any, families: dict[str, type[Family]]) -> Any:
    """Turn lists of numbers into arrays, and make the families and the fits that a value holds."""
    if isinstance(value, list):
        return frozen(value) if _holds_numbers(value) else [_decode(item, families) for item in value]
    if not isinstance(value, dict):
        return value
    if "own_family" not in value:
        return {key: (_rebuild if key == "fit" else _decode)(item, families) for key, item in value.items()}
    name = value["own_family"]
    if name not in families:
        raise InputError(
            f"it uses the family {name!r}, which is not built in; pass its class in families=[...]"
        )
    return families[name]


def _holds_numbers(value: Any) -> bool:
    return not value or _holds_numbers(value[0]) if isinstance(value, list) else not isinstance(value, dict)


def _describe(fit: Fit, include_sample: bool) -> dict[str, Any]:
    sample = fit._sample if include_sample else None
    return {
        "columns": fit.columns,
        "flip": fit.flip,
        "n": fit.n,
        "dropped": fit.dropped,
        "warnings": fit.warnings,
        "identified": fit.identified,
        "method": fit.method,
        "params": fit.params,
        "df": fit.df,
        "at_edge": fit.at_edge,
        "model": fit._recipe.model.argument,
        "options": fit._recipe.options,
        "tied_share": fit._shares.tied,
        "censored_share": fit._shares.censored,
        "undetected_share": fit._shares.undetected,
        "missing_share": fit._shares.missing,
        "copula": fit._estimate.parts,
        "loglik": repr(fit.loglik) if fit.copula.has_density else None,  # as text, since JSON has no -inf
        "stderr": fit._known_stderr,
        "tails": fit._data_tails,
        "at": fit._at,
        "choice": fit._choice,
        "sample": _describe_sample(sample),
    }


def _describe_law(margin: FittedMargin) -> dict[str, Any]:
    data = _describe_column(margin._record.data)
    return {"law": margin.law, "fixed": margin._fixed, "estimate": margin._parts, "data": data}


def _rebuild_law(saved: dict[str, Any]) -> FittedMargin:
    data = _rebuild_column(saved["data"])
    assert isinstance(data, RankedColumn)
    return FittedMargin(data, law_name(saved["law"]), saved["fixed"], saved=saved["estimate"])


def _describe_sample(sample: Sample | None) -> dict[str, Any] | None:
    if sample is None:
        return None
    margins = [_describe_column(column) for column in sample.columns]
    saved = {"seed": sample.seed, "margins": margins, "kept_rows": sample.kept_rows, "days": sample.days}
    return saved | {"design": _describe_design(sample.design)} if sample.design else saved


def _describe_design(design: Design) -> dict[str, Any]:
    parts = {name: _with_words(value) for name, value in design._parts().items()}
    return {"kind": design.kind, "parts": parts}


def _rebuild_design(saved: dict[str, Any]) -> Design:
    kind: Any = {each.kind: each for each in (Clusters, Visits, LateEntry)}[saved["kind"]]
    return kind(
        **{
            name: value if name == "names" else _without_words(value)
            for name, value in saved["parts"].items()
        }
    )


def _with_words(value: Any) -> Any:
    """Write an array that has an infinite end as text, since JSON has no number for that."""
    is_endless = isinstance(value, np.ndarray) and not np.isfinite(value).all()
    return value.astype(str) if is_endless else value


def _without_words(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    array = np.array(value)
    return array.astype(float) if array.dtype.kind == "U" else array


def _describe_column(column: Column) -> dict[str, Any]:
    present = column.present
    saved: dict[str, Any] = {"name": present.name, "values": present.values, "observed": present.observed}
    if isinstance(present, PlacedColumn):
        saved |= {"kind": "placed", "low": present.low, "high": present.high, "entry": present.entry}
        saved["source"] = _describe_column(present.source)
    elif isinstance(present, CurveColumn):
        saved |= {"kind": "curve", "after": _with_words(present.after), "upper": _with_words(present.upper)}
        saved["start"] = str(present.start)
    elif isinstance(present, RankedColumn):
        kind = next(name for name, kind in _RANKED_KINDS.items() if type(present) is kind)
        saved |= {"kind": kind, "midrank": present.midrank}
    else:
        assert isinstance(present, UniformColumn)
        saved |= {"kind": "uniform", "half_widths": present.half_widths}
    return saved if present is column else saved | {"has_value": column.has_value}


def _rebuild(body: dict[str, Any], families: dict[str, type[Family]]) -> Fit:
    recipe = parse_recipe(
        _decode(body["model"], families), body["method"], **_decode(body["options"], families)
    )
    columns = tuple(body["columns"])
    flipped = tuple(map(columns.index, body["flip"]))
    orientation = Orientation(len(columns), flipped, has_flags=body["censored_share"] is not None)
    estimate = Estimate(
        copula=None,
        params=_decode(body["params"], families),
        df=body["df"],
        at_edge=body["at_edge"],
        parts=_decode(body["copula"], families),
    )
    shares = Shares(
        tied=body["tied_share"],
        censored=body["censored_share"],
        undetected=body["undetected_share"],
        missing=body["missing_share"],
    )
    figures = {
        "loglik": body["loglik"] and float(body["loglik"]),
        "stderr": body["stderr"],
        "tails": body["tails"],
    }
    compact = (recipe.model.result or Fit)(
        columns=columns,
        n=body["n"],
        dropped=body["dropped"],
        warnings=tuple(body["warnings"]),
        identified=tuple(body["identified"]),
        _recipe=recipe,
        _estimate=estimate,
        _orientation=orientation,
        _shares=shares,
        _sample=_rebuild_sample(body["sample"], orientation),
        _saved={name: figure for name, figure in figures.items() if figure is not None},
        _at=body.get("at", ""),
        _choice=body.get("choice", ""),
    )
    return compact._rebuilt()


def _rebuild_sample(saved: dict[str, Any] | None, orientation: Orientation) -> Sample | None:
    if saved is None:
        return None
    columns = tuple(map(_rebuild_column, saved["margins"]))
    design = _rebuild_design(saved["design"]) if "design" in saved else None
    kept_rows = _array(saved.get("kept_rows"))
    return Sample(columns, orientation, saved["seed"], kept_rows, _array(saved.get("days")), design=design)


def _rebuild_column(saved: dict[str, Any]) -> Column:
    values = np.array(saved["values"])
    column: Column
    if saved["kind"] == "uniform":
        column = UniformColumn(saved["name"], values, half_widths=_array(saved.get("half_widths")))
    elif saved["kind"] == "placed":
        ends: dict[str, Any] = {name: _array(saved[name]) for name in ("low", "high", "entry")}
        ends["source"] = _rebuild_column(saved["source"])
        column = PlacedColumn(saved["name"], values, _array(saved["observed"]), **ends)
    elif saved["kind"] == "curve":
        visits = {name: _without_words(saved[name]) for name in ("after", "upper")}
        column = CurveColumn(
            saved["name"], values, _array(saved["observed"]), start=float(saved["start"]), **visits
        )
    else:
        kind = _RANKED_KINDS[saved["kind"]]
        column = kind(saved["name"], values, _array(saved["observed"]), saved["midrank"])
    return GappedColumn.of(column, np.array(saved["has_value"])) if "has_value" in saved else column


def _array(values: list[Any] | None) -> Array | None:
    return None if values is None else np.array(values)


# A fit that varies has these parts beside those of any fit. An evidence is written as text, since it is
# -inf for what cannot vary, and JSON has no number for that.


def _describe_varying(varying: Varying, include_sample: bool) -> dict[str, Any]:
    parts = varying._parts
    return {
        "covariate": _describe_covariate(parts.covariate),
        "positions": parts.positions if include_sample else None,
        "margins": [_describe_curves(curves, include_sample) for curves in parts.curves],
        "dependence": _describe_dependence(parts.dependence),
        "chooses_flip": parts.chooses_flip,
        "memory": parts.memory,
        "index": _describe_index(parts.index) if include_sample and parts.index is not None else None,
        "storms": [parts.storms.days, parts.storms.recorded.as_text()]
        if include_sample and parts.storms
        else None,
        "rate": parts.rate and _describe_rate(parts.rate),
    }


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


def _rebuild_varying(pooled: Fit, saved: dict[str, Any], families: dict[str, type[Family]]) -> Varying:
    dependence: Dependence
    if saved["dependence"] is None:
        dependence = pooled._estimate
    elif isinstance(pooled._recipe.model, RadialSpline):
        dependence = _rebuild_spline(saved["dependence"], families)
    else:
        dependence = _rebuild_family(saved["dependence"], families)
    storms = saved["storms"]
    parts = Parts(
        pooled=pooled,
        covariate=_rebuild_covariate(saved["covariate"]),
        positions=_array(saved["positions"]),
        curves=tuple(map(_rebuild_curves, saved["margins"])),
        dependence=dependence,
        chooses_flip=saved["chooses_flip"],
        memory=saved["memory"],
        index=saved["index"] and _rebuild_index(saved["index"]),
        storms=storms and Storms(np.array(storms[0]), RecordedTime.from_text(storms[1])),
        rate=saved["rate"] and _rebuild_rate(saved["rate"]),
    )
    return Varying(parts)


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
        residuals=_array(saved["residuals"]),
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
        family=BY_NAME[name] if isinstance(name, str) else _decode(name, families),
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
