"""What a saved file holds of the data: a sample, its columns and its design, or a fitted margin."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..margins.fitted import FittedMargin, law_name
from ..numerics.arrays import Array
from ..sample.censored import LeftCensoredColumn, RightCensoredColumn
from ..sample.columns import Column, GappedColumn, RankedColumn, UniformColumn
from ..sample.design import CurveColumn, Design, PlacedColumn, unlinked
from ..sample.sample import Orientation, Sample
from ..survival.clusters import Clusters
from ..survival.lifetimes import LateEntry, Visits

_RANKED_KINDS = {"ranked": RankedColumn, "censored": RightCensoredColumn, "limited": LeftCensoredColumn}


def describe_sample(sample: Sample | None) -> dict[str, Any] | None:
    """Return what is saved of a sample, if there is one."""
    if sample is None:
        return None
    margins = [describe_column(column) for column in sample.columns]
    saved = {"seed": sample.seed, "margins": margins, "kept_rows": sample.kept_rows, "days": sample.days}
    saved["weights"] = sample.columns[0].weights
    return saved | {"design": _describe_design(sample.design)} if sample.design else saved


def rebuild_sample(saved: dict[str, Any] | None, orientation: Orientation) -> Sample | None:
    """Return the sample that was saved, if one was."""
    if saved is None:
        return None
    columns = tuple(map(rebuild_column, saved["margins"]))
    design = _rebuild_design(saved["design"]) if "design" in saved else None
    kept_rows = optional_array(saved["kept_rows"])
    sample = Sample(
        columns, orientation, saved["seed"], kept_rows, optional_array(saved["days"]), design=design
    )
    return sample.with_weights(optional_array(saved["weights"]))


def describe_law(margin: FittedMargin, keeps_order: bool) -> dict[str, Any]:
    """Return what is saved of a fitted margin."""
    data = describe_column(margin.record.data if keeps_order else unlinked(margin.record.data))
    return {"law": margin.law, "fixed": margin.fixed, "estimate": margin._parts, "data": data}


def rebuild_law(saved: dict[str, Any]) -> FittedMargin:
    """Return the fitted margin that was saved."""
    data = rebuild_column(saved["data"])
    assert isinstance(data, RankedColumn)
    return FittedMargin(data, law_name(saved["law"]), saved["fixed"], saved=saved["estimate"])


def describe_column(column: Column) -> dict[str, Any]:
    """Return what is saved of a column."""
    present = column.present
    saved: dict[str, Any] = {"name": present.name, "values": present.values, "observed": present.observed}
    if isinstance(present, PlacedColumn):
        saved |= {"kind": "placed", "low": present.low, "high": present.high, "entry": present.entry}
        saved["source"] = describe_column(present.source)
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


def rebuild_column(saved: dict[str, Any]) -> Column:
    """Return the column that was saved."""
    values = np.array(saved["values"])
    column: Column
    if saved["kind"] == "uniform":
        column = UniformColumn(saved["name"], values, half_widths=optional_array(saved["half_widths"]))
    elif saved["kind"] == "placed":
        ends: dict[str, Any] = {name: optional_array(saved[name]) for name in ("low", "high", "entry")}
        ends["source"] = rebuild_column(saved["source"])
        column = PlacedColumn(saved["name"], values, optional_array(saved["observed"]), **ends)
    elif saved["kind"] == "curve":
        visits = {name: _without_words(saved[name]) for name in ("after", "upper")}
        column = CurveColumn(
            saved["name"], values, optional_array(saved["observed"]), start=float(saved["start"]), **visits
        )
    else:
        kind = _RANKED_KINDS[saved["kind"]]
        column = kind(saved["name"], values, optional_array(saved["observed"]), saved["midrank"])
    return GappedColumn.of(column, np.array(saved["has_value"])) if "has_value" in saved else column


def _describe_design(design: Design) -> dict[str, Any]:
    parts = {name: _with_words(value) for name, value in design.arguments().items()}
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


def optional_array(values: list[Any] | None) -> Array | None:
    """Return a saved list as an array, and None as it is."""
    return None if values is None else np.array(values)
