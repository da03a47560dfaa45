"""What a saved file holds of a varying fit, beside the parts that any fit has."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..estimators.result import Fit, origin
from .covariate import Covariate
from .dependence import Dependence
from .family import VaryingFamily
from .margin import Curves
from .result import Parts, Varying, parts_of
from .spline import VaryingSpline

_EVIDENCE = ("evidence", "of_shape")  # as text: it is -inf for what cannot vary, which JSON has no number for
_RENAMED = {"log_evidence": "merit"}  # fields that have another name in a file


def stored(varying: Varying, include_sample: bool) -> dict[str, Any]:
    """Return the covariate, and the curves of the margins and of the dependence."""
    parts = parts_of(varying)
    curves = [each if include_sample else each._replace(residuals=None) for each in parts.curves]
    return {
        "covariate": asdict(parts.covariate),
        "positions": parts.positions if include_sample else None,
        "margins": [_fields(each) for each in curves],
        "dependence": _fields(parts.dependence) if isinstance(parts.dependence, tuple) else None,
        "chooses_flip": parts.chooses_flip,
        "memory": parts.memory,
    }


def rebuilt(pooled: Fit, saved: dict[str, Any], family_of: Callable[[Any], Any]) -> Varying:
    """Return the varying fit that was stored."""

    def family(fields: dict[str, Any]) -> VaryingFamily:
        return VaryingFamily(**_values(fields) | {"family": family_of(fields["family"])})

    fields = saved["dependence"]
    dependence: Dependence
    if fields is None:
        dependence = origin(pooled).estimate
    elif "start" in fields:
        dependence = VaryingSpline(**_values(fields))._replace(start=family(fields["start"]))
    else:
        dependence = family(fields)
    covariate = Covariate(**_values(saved["covariate"]))
    covariate = replace(covariate, categories=tuple(saved["covariate"]["categories"]))
    positions = None if saved["positions"] is None else np.array(saved["positions"])
    curves = tuple(Curves(**_values(each)) for each in saved["margins"])
    return Varying(
        Parts(pooled, covariate, positions, curves, dependence, saved["chooses_flip"], saved["memory"])
    )


def _fields(record: Any) -> dict[str, Any]:
    fields = record._asdict()
    for name, value in fields.items():
        if isinstance(value, tuple):
            fields[name] = _fields(value)
        elif name in _EVIDENCE:
            fields[name] = repr(float(value))
    return {_RENAMED.get(name, name): value for name, value in fields.items()}


def _values(fields: dict[str, Any]) -> dict[str, Any]:
    values = {name: np.array(value) if isinstance(value, list) else value for name, value in fields.items()}
    for name, saved_name in _RENAMED.items():
        if saved_name in values:
            values[name] = values.pop(saved_name)
    return values | {name: float(fields[name]) for name in _EVIDENCE if name in fields}
