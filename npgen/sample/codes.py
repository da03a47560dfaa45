"""Numbers such as -9999 that stand for a gap. They are named by the user or refused, and never guessed."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._errors import Argument, Call, InputError, Message
from .._types import Label
from ..numerics.arrays import Array

# Runs of nines, of eights and of sevens; the null of well logs; and the ends of two-byte integers.
_CODE = re.compile(r"-9|-?(9\.9+|99+(\.9+)?|8888+|7777+|888\.8+|999\.25|3276[78])|-888|-777|-999[5-8]")
_HUGE = 1e20  # the fill values of gridded data begin here
_SINGLE = 1e-7  # a code such as -99.9 that went through single precision is off by up to this share
_MOST_CODES = 3  # at one end of a column
_FAR = 2.0  # times the next value, at least; with less, a real 99 beside an 80 would pass for a code
_FAR_BELOW = 1.1  # the same for three nines or more below 0, where no cap or price lies
_TOP_ROWS = 10  # whose span shows how far apart the outermost values lie; fewer would be noisy
_BEYOND_TOP = 1.5  # times that span, in logs; with less, a heavy tail would pass for a code


def listed_codes(missing_values: Any, data: Any = None) -> list[Any] | None:
    """Return the user's codes: as given, or [] if `read_table` was told that these data have none."""
    if missing_values is None:
        return [] if hasattr(data, "iloc") and data.attrs.get("missing_values") == [] else None
    is_one = isinstance(missing_values, str | Mapping) or not isinstance(missing_values, Iterable)
    codes = [missing_values] if is_one else list(missing_values)
    if any(isinstance(code, bool) or not isinstance(code, Real | str) for code in codes):
        raise InputError(
            f"missing_values must be numbers or words, as in [-9999, 'M'], not {missing_values!r}"
        )
    return codes


def without_codes(name: Label, values: Array, codes: list[Any] | None) -> Array:
    """Return a column with NaN for these codes, and refuse any other. An empty list says that it has none."""
    if codes == []:
        return values
    for code in codes or ():
        if not isinstance(code, str):
            values = np.where(np.isclose(values, code, rtol=_SINGLE, atol=0), np.nan, values)
    present = values[np.isfinite(values)]
    found = [*_outermost_codes(present, 1), *_outermost_codes(present, -1)] if len(present) else []
    if not found:
        return values
    rest = present[~np.isin(present, found)]
    written = [int(code) if code % 1 == 0 and abs(code) < _HUGE else float(f"{code:.7g}") for code in found]
    problem = (
        f"column {name!r} holds {', '.join(map(str, written))} in {len(present) - len(rest)} of its rows, "
        f"outside its other values, {rest.min():g} to {rest.max():g}, as a code for a gap would be"
    )
    as_gaps = Argument("missing_values", [*(codes or ()), *written])
    as_data = Call("missing_values=[]", "--missing-values none")
    raise InputError(
        Message(problem, remedy=["pass ", as_gaps, " if it is one, or ", as_data, " if it is data"])
    )


def _outermost_codes(values: Array, sign: int) -> list[float]:
    """Return the codes at the upper end or, with a sign of -1, at the lower one."""
    rest = sign * values
    candidates = []
    codes = []
    for _ in range(_MOST_CODES):
        top = float(rest.max())
        digits = f"{sign * top:.7g}"
        if not (top >= _HUGE or (top > 0 and _CODE.fullmatch(digits))):
            break
        rest = rest[rest < top]
        if not len(rest) or rest.min() == rest.max():
            break
        candidates.append(sign * top)
        is_negative_nines = sign < 0 and "999" in digits.replace(".", "") and top < _HUGE
        if _is_far(top, rest) or (is_negative_nines and top > _FAR_BELOW * rest.max()):
            codes = list(candidates)  # with any further out, which this one hid
    return codes


def _is_far(code: float, rest: Array) -> bool:
    """A cap on heavy-tailed losses is not far, since the largest of those are far apart themselves."""
    largest = np.sort(rest)[-min(_TOP_ROWS, len(rest) // 2) :]
    if largest[-1] <= 0:
        return True
    span = largest[-1] / largest[0] if largest[0] > 0 else 1
    return bool(code / largest[-1] > max(_FAR, span**_BEYOND_TOP))
