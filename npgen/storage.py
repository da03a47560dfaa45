"""Save a fit as JSON, and open it again. The format is described in docs/saved-fits.md."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from hashlib import sha256
from typing import Any

import numpy as np

from ._errors import FitError, InputError
from ._numerics import frozen
from ._types import Label
from ._version import __version__
from .copulas.elliptical import Elliptical
from .copulas.families import FAMILIES
from .copulas.families.family import Family
from .data.files import PathLike, read_bytes, replacing
from .data.orientation import Orientation
from .data.sample import Sample, Shares
from .estimators.model import Stored
from .estimators.recipe import Recipe
from .estimators.result import (
    Fit,
    Origin,
    data_tails,
    fit_class,
    known_stderr,
    origin,
    require_fit,
    sample_of,
)
from .margins.censored import CensoredMargin
from .margins.gapped import GappedMargin
from .margins.left_censored import LeftCensoredMargin
from .margins.ranked import RankedMargin
from .margins.uniform import UniformMargin
from .varying import saving
from .varying.result import Varying, parts_of
from .vine.model import VineModel
from .vine.result import Vine, engine_of

FORMAT = "npgen-fit"
FORMAT_VERSION = 4
_MARGINS = {
    "ranked": RankedMargin,
    "censored": CensoredMargin,
    "limited": LeftCensoredMargin,
    "uniform": UniformMargin,
}
_FIT_FIELDS = (
    "columns",
    "flip",
    "n",
    "dropped",
    "warnings",
    "identified",
    "method",
    "params",
    "df",
    "at_edge",
)


def save(fit: Fit | Varying, path: PathLike, *, include_sample: bool = True) -> None:
    """Write a fit to a JSON file, atomically.

    Parameters
    ----------
    fit : Fit or Varying
        The result of `fit`, `fit_vine` or `fit_varying`.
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
    if isinstance(fit, Varying):
        pooled = parts_of(fit).pooled
        # Its one copula has no likelihood of the whole record that would be worth the work.
        pooled = replace(pooled, _origin=replace(origin(pooled), saved={"loglik": np.nan, "stderr": None}))
        parts = _describe(pooled, include_sample) | {"varying": saving.stored(fit, include_sample)}
    else:
        parts = _describe(require_fit(fit, "save"), include_sample)
    body = json.loads(json.dumps(parts, default=_encode))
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
    Fit or Varying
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
        body = _migrate(document["fit"], version)
        own = {family.name: family for family in families}
        fit = _rebuild(body, own)
        if "varying" not in body:
            return fit
        return saving.rebuilt(
            fit, body["varying"], lambda name: FAMILIES[name] if isinstance(name, str) else _decode(name, own)
        )
    except InputError as error:
        raise type(error)(f"cannot open {path}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, FitError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None


def _digest(body: Any) -> str:
    return sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _encode(value: Any) -> Any:
    if isinstance(value, type) and issubclass(value, Family):
        return value.name if FAMILIES.get(value.name) is value else {"own_family": value.name}
    return np.asarray(value).tolist()


def _decode(value: Any, families: dict[str, type[Family]]) -> Any:
    if isinstance(value, dict):
        name = value["own_family"]
        if name not in families:
            raise InputError(
                f"it uses the family {name!r}, which is not built in; pass its class in families=[...]"
            )
        return families[name]
    return frozen(value) if isinstance(value, list) else value


def _describe(fit: Fit, include_sample: bool) -> dict[str, Any]:
    made = origin(fit)
    sample = sample_of(fit) if include_sample else None
    body = {name: getattr(fit, name) for name in _FIT_FIELDS}
    return body | {
        "model": made.recipe.model.argument,
        "options": made.recipe.options,
        **{f"{name}_share": share for name, share in made.shares._asdict().items()},
        "copula": _describe_vine(fit, include_sample)
        if isinstance(fit, Vine)
        else made.recipe.model.store(made.estimate),
        "loglik": repr(fit.loglik) if fit.copula.has_density else None,  # as text, since JSON has no -inf
        "stderr": known_stderr(fit),
        "tails": data_tails(fit),
        "at": made.at,
        "sample": _describe_sample(sample),
    }


def _describe_sample(sample: Sample | None) -> dict[str, Any] | None:
    if sample is None:
        return None
    kinds = {kind: name for name, kind in _MARGINS.items()}
    margins = [
        {"kind": kinds[type(margin.present)]}
        | asdict(margin.present)
        | ({} if margin.present is margin else {"has_value": margin.has_value})
        for margin in sample.margins
    ]
    return {"seed": sample.seed, "margins": margins, "kept_rows": sample.kept_rows, "days": sample.days}


def _describe_vine(vine: Vine, include_sample: bool) -> dict[str, Any]:
    """Unlike other models' parts, a vine's hold whole fits, which keep their own samples."""

    def edge(model: Fit | Elliptical | None) -> dict[str, Any]:
        if isinstance(model, Fit):
            return {"fit": _describe(model, include_sample)}
        return (
            {}
            if model is None
            else {"correlations": model.correlations, "degrees": repr(float(model.degrees))}
        )

    engine = engine_of(vine.copula)
    return {
        "matrix": engine.matrix,
        "trees": [[edge(pair.model) | {"swapped": pair.swapped} for pair in tree] for tree in engine.trees],
    }


def _parts_of_vine(saved: dict[str, Any], flipped: tuple[int, ...]) -> dict[str, Any]:
    def model(edge: dict[str, Any]) -> Fit | Elliptical | None:
        if "fit" in edge:
            return _rebuild(edge["fit"], {})
        return Elliptical(frozen(edge["correlations"]), float(edge["degrees"])) if "degrees" in edge else None

    trees = [[(model(edge), edge["swapped"]) for edge in tree] for tree in saved["trees"]]
    return {"matrix": saved["matrix"], "trees": trees, "flipped": flipped}


def _migrate(body: dict[str, Any], version: Any) -> dict[str, Any]:
    """Return an older body as today's format has it, with the options that its release implied."""
    if version == 1:
        if body["model"] == "geds":
            body = body | {"options": body["options"] | {"tails": "spline"}}
        body = body | {
            "tied_share": 0.0,
            "tails": None,
            "sample": body["sample"] and body["sample"] | {"midrank": True},
        }
    if version <= 2:
        body = body | {"sample": body["sample"] and _by_margins(body["sample"], body["columns"])}
        for edge in (edge for tree in body.get("trees", ()) for edge in tree if "fit" in edge):
            edge["fit"] = _migrate(edge["fit"], version)
    if version <= 3 and body["model"] == "vine":
        body = _vine_as_fit(body)
    return body


def _vine_as_fit(body: dict[str, Any]) -> dict[str, Any]:
    """Give a vine, which had a body of its own kind, the body of any other fit."""
    margins = body["sample"]["margins"] if body["sample"] else []
    gaps = sum(margin.get("has_value", []).count(False) for margin in margins)
    return body | {
        "method": None,
        "options": {"truncate": len(body["trees"])},
        "params": {},
        "copula": {"matrix": body["matrix"], "trees": body["trees"]},
        "loglik": repr(body["loglik"]),
        "flip": [],
        "identified": [0.0, 1.0],
        "at_edge": False,
        "tied_share": 0.0,
        "censored_share": None,
        "missing_share": gaps / (body["n"] * len(body["columns"])),
        "stderr": None,
        "tails": None,
    }


def _by_margins(sample: dict[str, Any], columns: list[Label]) -> dict[str, Any]:
    """Split a sample that was saved as one table."""
    flags = sample["observed"]
    margins = []
    ranked_kind = "ranked" if flags is None or np.all(flags) else "censored"
    kind = "uniform" if sample["uniform"] else ranked_kind
    for j, name in enumerate(columns):
        margin = {"kind": kind, "name": name, "values": [row[j] for row in sample["values"]]}
        if kind != "uniform":
            margin |= {"observed": flags and [row[j] for row in flags], "midrank": sample["midrank"]}
        margins.append(margin)
    return {"seed": sample["seed"], "margins": margins}


def _rebuild(body: dict[str, Any], families: dict[str, type[Family]]) -> Fit:
    def decoded(part: str) -> dict[str, Any]:
        return {name: _decode(value, families) for name, value in body[part].items()}

    recipe = Recipe.parse(_decode(body["model"], families), body["method"], **decoded("options"))
    columns = tuple(body["columns"])
    identified = tuple(body["identified"])
    flipped = tuple(map(columns.index, body["flip"]))
    parts = (
        _parts_of_vine(body["copula"], flipped) if isinstance(recipe.model, VineModel) else decoded("copula")
    )
    estimate = recipe.model.rebuild(Stored(decoded("params"), parts, body["df"], len(columns), identified))
    orientation = Orientation(len(columns), flipped, has_flags=body["censored_share"] is not None)
    saved = {
        "loglik": body["loglik"] and float(body["loglik"]),
        "stderr": body["stderr"],
        "tails": body["tails"],
    }
    saved = {name: figure for name, figure in saved.items() if figure is not None}
    estimate = replace(estimate, at_edge=body["at_edge"])
    shares = Shares(**{name: body[f"{name}_share"] for name in Shares._fields if f"{name}_share" in body})
    made = Origin(recipe, estimate, orientation, shares, saved, at=body.get("at", ""))
    sample = _rebuild_sample(body, orientation)
    return fit_class(recipe)(
        columns, body["n"], body["dropped"], tuple(body["warnings"]), sample, identified, made
    )


def _rebuild_sample(body: dict[str, Any], orientation: Orientation) -> Sample | None:
    if body["sample"] is None:
        return None
    margins = []
    for saved in body["sample"]["margins"]:
        parts = {k: np.array(v) if isinstance(v, list) else v for k, v in saved.items() if k != "kind"}
        has_value: Any = parts.pop("has_value", None)
        margin = _MARGINS[saved["kind"]](**parts)
        margins.append(margin if has_value is None else GappedMargin.of(margin, has_value))
    kept_rows = body["sample"].get("kept_rows")
    days = body["sample"].get("days")
    kept_rows = None if kept_rows is None else np.array(kept_rows)
    days = None if days is None else np.array(days)
    return Sample(tuple(margins), orientation, body["sample"]["seed"], kept_rows, days)
