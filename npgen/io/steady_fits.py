"""What a saved file holds of any fit, and the fit that it makes again."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from ..estimation.estimate import Estimate
from ..estimation.fitted import Fitted
from ..families.catalogue import BY_NAME
from ..families.family import Family
from ..fitting.errors import known_errors
from ..fitting.summary import data_tails
from ..fitting.table import parse_recipe
from ..numerics.arrays import frozen
from ..sample.design import unlinked
from ..sample.sample import Orientation, Shares
from .samples import describe_column, describe_sample, rebuild_column, rebuild_sample


def describe_fit(fit: Fitted, include_sample: bool | None) -> dict[str, Any]:
    """Return what is saved of a fit, with arrays and families that `encode` has yet to write."""
    sample = fit.sample if include_sample else None
    records = fit.records if include_sample is not False and sample is None else None
    has_loglik = fit.copula.has_density and (fit.sample is not None or "loglik" in fit.saved)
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
        "at_edge": fit.estimate.at_edge,
        "model": fit.recipe.model.argument,
        "options": fit.recipe.options,
        "tied_share": fit.shares.tied,
        "censored_share": fit.shares.censored,
        "undetected_share": fit.shares.undetected,
        "missing_share": fit.shares.missing,
        "copula": fit.estimate.parts,
        "loglik": repr(fit.loglik) if has_loglik else None,  # as text, since JSON has no -inf
        "stderr": known_errors(fit),
        "tails": data_tails(fit),
        "interval": fit.interval,
        "effective_size": fit.effective_size,
        "at": fit.at,
        "choice": fit.choice,
        "turn": fit.recipe.turn,
        "generator": fit.generator and describe_fit(fit.generator, include_sample=False),
        "sample": describe_sample(sample),
        "margins": records and [describe_column(unlinked(column)) for column in records],
        "effective_rows": fit.effective_rows,
        "pooled": fit.is_pooled,
    }


def rebuild_fit(body: dict[str, Any], families: dict[str, type[Family]]) -> Fitted:
    """Return the fit that was saved."""
    recipe = parse_recipe(
        decode(body["model"], families), body["method"], **decode(body["options"], families)
    )
    columns = tuple(body["columns"])
    flipped = tuple(map(columns.index, body["flip"]))
    orientation = Orientation(len(columns), flipped, has_flags=body["censored_share"] is not None)
    estimate = Estimate(
        copula=None,
        params=decode(body["params"], families),
        df=body["df"],
        at_edge=body["at_edge"],
        parts=decode(body["copula"], families),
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
        "effective_rows": body["effective_rows"],
        "pooled": body["pooled"],
    }
    sample = rebuild_sample(body["sample"], orientation)
    generator = body["generator"] and replace(rebuild_fit(body["generator"], families), sample=sample)
    compact = Fitted(
        columns=columns,
        n=body["n"],
        dropped=body["dropped"],
        warnings=tuple(body["warnings"]),
        identified=tuple(body["identified"]),
        recipe=replace(recipe, turn=tuple(body["turn"])),
        estimate=estimate,
        orientation=orientation,
        shares=shares,
        sample=sample,
        unlinked=body["margins"] and tuple(map(rebuild_column, body["margins"])),
        saved={name: figure for name, figure in figures.items() if figure is not None},
        interval=body["interval"],
        effective_size=body["effective_size"],
        at=body["at"],
        choice=body["choice"],
        generator=generator,
    )
    return compact.rebuilt()


def encode(include_sample: bool | None, value: Any) -> Any:
    """Return what JSON cannot write as something that it can."""
    if isinstance(value, Fitted):  # one that is a part of another, under the key "fit"
        return describe_fit(value.rebuilt(), include_sample)
    if isinstance(value, type) and issubclass(value, Family):
        return value.name if BY_NAME.get(value.name) is value else {"own_family": value.name}
    return np.asarray(value).tolist()


def decode(value: Any, families: dict[str, type[Family]]) -> Any:
    """Turn lists of numbers into arrays, and make the families and the fits that a value holds."""
    if isinstance(value, list):
        return frozen(value) if _holds_numbers(value) else [decode(item, families) for item in value]
    if not isinstance(value, dict):
        return value
    if "own_family" not in value:
        return {key: (rebuild_fit if key == "fit" else decode)(item, families) for key, item in value.items()}
    name = value["own_family"]
    if name not in families:
        raise InputError(
            f"it uses the family {name!r}, which is not built in; pass its class in families=[...]"
        )
    return families[name]


def _holds_numbers(value: Any) -> bool:
    return not value or _holds_numbers(value[0]) if isinstance(value, list) else not isinstance(value, dict)
