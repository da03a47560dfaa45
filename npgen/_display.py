"""A titled list of figures, as text and as HTML."""

from html import escape
from textwrap import fill
from typing import Any

import numpy as np

Rows = list[tuple[str, str]]

_MOST_VALUES = 24  # of an array that are written out; they fill two lines


def as_text(title: str, rows: Rows) -> str:
    """Return the rows under their title, in two columns."""
    width = max(len(label) for label, _ in rows) + 2
    indent = " " * (width + 2)
    lines = [
        fill(text, 100, initial_indent=f"  {label:<{width}}", subsequent_indent=indent)
        for label, text in rows
    ]
    return "\n".join([title, *lines])


def as_html(title: str, rows: Rows) -> str:
    """Return the rows as a table for a notebook."""
    cell = 'style="text-align: left"'
    body = "".join(f"<tr><th {cell}>{escape(a)}</th><td {cell}>{escape(b)}</td></tr>" for a, b in rows)
    return f"<table><caption {cell}><b>{escape(title)}</b></caption>{body}</table>"


def describe(value: Any) -> str:
    """Return a parameter in a few characters."""
    if isinstance(value, np.ndarray):
        if len(value) > _MOST_VALUES:
            return f"{len(value)} values"
        return " ".join(f"{x:.4g}" for x in value) or "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
