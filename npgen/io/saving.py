"""Save a fit as JSON, and open it again. The format is described in docs/saved-fits.md."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from typing import Any

import numpy as np

from .._arguments import boolean
from .._errors import FitError, InputError
from .._version import __version__
from ..families.family import Family
from ..fitting.result import Fit, require_fit
from ..fitting.vine import view
from ..margins.fitting import FittedMargins
from ..varying.result import Varying
from .files import PathLike, read_bytes, replacing
from .migrations import FORMAT_VERSION, migrated
from .samples import describe_law, rebuild_law
from .steady_fits import describe_fit, encode, rebuild_fit
from .varying_fits import describe_varying, rebuild_varying

FORMAT = "npgen-fit"


def save(fit: Fit | Varying | FittedMargins, path: PathLike, *, include_sample: bool | None = None) -> None:
    """Write a fit to a JSON file, atomically.

    Parameters
    ----------
    fit : Fit, Varying or fitted margins
        The result of `fit`, `fit_vine`, `fit_varying` or `fit_margins`.
    path : str or path-like
        The file to write. One that exists is replaced.
    include_sample : bool, optional
        By default the file holds the copula and the margins, which are each column's values in sorted order,
        and no row, date or label. True adds the rows, which tests and intervals need. False leaves out the
        margins too, so answers in the data's units need ``margins=``.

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
    include_sample = None if include_sample is None else boolean("include_sample", include_sample)
    if isinstance(fit, FittedMargins):
        if include_sample is False:
            raise InputError(
                "fitted margins cannot be saved without their data; keep each one's distribution and params"
            )
        parts: dict[str, Any] = {
            "laws": [describe_law(margin, bool(include_sample)) for margin in fit.values()]
        }
    elif isinstance(fit, Varying):
        pooled = fit._parts.pooled
        # Its one copula has no likelihood of the whole record that would be worth the work.
        pooled = replace(pooled, saved={"loglik": np.nan, "stderr": None})
        parts = describe_fit(pooled, bool(include_sample)) | {
            "varying": describe_varying(fit, include_sample)
        }
    else:
        parts = describe_fit(require_fit(fit, "save"), include_sample)
    body = json.loads(json.dumps(parts, default=partial(encode, include_sample)))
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
        document = json.loads(content) if FORMAT.encode() in content else None  # parsing takes much memory
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged: its JSON is broken") from None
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
            return FittedMargins(map(rebuild_law, body["laws"]))
        own = {family.name: family for family in families}
        fit = rebuild_fit(body, own)
        if "varying" not in body:
            return view(fit)
        return rebuild_varying(fit, body["varying"], own)
    except InputError as error:
        raise type(error)(f"cannot open {path}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, FitError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None


def _digest(body: Any) -> str:
    return sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
