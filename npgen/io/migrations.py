"""Turn the body of a saved fit from an older format version into today's."""

from typing import Any

import numpy as np

from .._types import Label

FORMAT_VERSION = 6


def migrated(body: dict[str, Any], version: Any) -> dict[str, Any]:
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
    if version <= 3 and body["model"] == "vine":
        body = _vine_as_fit(body)
    if version <= 3:
        body = {"undetected_share": 0.0, "missing_share": 0.0} | body
    if version <= 4 and "varying" in body:
        covariate = {"zone": "", "by_clock": False, "origin": 0.0} | body["varying"]["covariate"]
        varying = body["varying"] | {"covariate": covariate, "index": None, "storms": None, "rate": None}
        body = body | {"varying": varying}
    if version <= 5 and "laws" not in body:
        body = {"interval": 1.0, "at": "", "choice": "", "turn": [], "generator": None} | body
        body = {"margins": None, "effective_rows": None, "pooled": None, "effective_size": None} | body
    if version <= 5 and body.get("sample"):
        margins = [{"half_widths": None} | margin for margin in body["sample"]["margins"]]
        lacking = dict.fromkeys(["kept_rows", "days", "weights"])
        body = body | {"sample": lacking | body["sample"] | {"margins": margins}}
    if version <= 5 and body.get("model") == "geds" and "logits" not in body["copula"]:
        body = body | {"copula": {"tolerances": [1e-9, 0.0]} | body["copula"]}
    if version <= 5 and "varying" in body:
        body = body | {"varying": body["varying"] | {"unlinked": None}}
    if body.get("model") == "vine":
        for edge in (edge for tree in body["copula"]["trees"] for edge in tree if "fit" in edge):
            edge["fit"] = migrated(edge["fit"], version)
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
