"""Bounds that a workbook shows through a number format, as laboratories set them up.

A format has sections for positive, negative and zero values, unless conditions such as [<0.3] say otherwise.
"""

import operator
import re
from typing import Any

from .numerals import Limit, is_reading, limit_in, parse, remedy_for

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|.', re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_BELOW = re.compile("[<\u2264\u2266\uff1c]")
_ABOVE = re.compile("[>\u2265\u2267\uff1e]")
_DIGITS = "\0"  # stands for the digits in what a section shows


def as_shown(value: float, number_format: str) -> Any:
    """Return a `Limit` or the text of another bound, if the format shows one, and else the value."""
    tokens, is_unsigned = _section(value, number_format)
    if any(token in "123456789" for token in tokens):  # digits of its own, as in \<0.3
        tokens = [f'"{token}"' if token.isdigit() else token for token in tokens]
    text = "".join(map(_text_of, tokens)).strip()
    if _DIGITS not in text:
        own_limit = parse(limit_in(text), ".")
        if own_limit is not None:
            return Limit(own_limit)
        is_bound = (
            (is_reading(text) and parse(text, ".") is None) or _BELOW.search(text) or _ABOVE.search(text)
        )
        return text if is_bound else value
    before = text.partition(_DIGITS)[0]
    after = text.rpartition(_DIGITS)[2].strip()
    shown = abs(value) if is_unsigned and "-" not in before else value
    if _ABOVE.search(before):
        return f">{shown:.15g}"
    if _BELOW.search(before) or _BELOW.fullmatch(after) or remedy_for(before.strip()) or remedy_for(after):
        return Limit(shown)
    if _BELOW.search(after) or _ABOVE.search(after):
        return f"{before}{shown:.15g} {after}"  # which is refused, as no one number
    return value


def _section(value: float, number_format: str) -> tuple[list[str], bool]:
    """Return the tokens of the section that shows a value, and whether it is for negative values only."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    sections = sections[:3]  # a fourth is for text
    conditions = [next(filter(None, map(_CONDITION.fullmatch, tokens)), None) for tokens in sections]
    by_sign = [(">=", 0.0), ("<", 0.0)] if len(sections) == 2 else [(">", 0.0), ("<", 0.0)]
    for i, (tokens, condition) in enumerate(zip(sections, conditions, strict=True)):
        if condition is None and i == len(sections) - 1:
            return tokens, i == 1 and conditions[0] is None
        comparison, bound = (condition[1], float(condition[2])) if condition else by_sign[i]
        if _COMPARISONS[comparison](value, bound):
            return tokens, comparison in ("<", "<=") and bound <= 0
    return ["General"], False


def _text_of(token: str) -> str:
    if token in ("0", "#", "?") or token.lower() == "general":
        return _DIGITS
    if token[0] in "[_*" and len(token) > 1:  # a colour, a condition or padding
        return ""
    return token[1:-1] if token[0] == '"' else token[-1]
