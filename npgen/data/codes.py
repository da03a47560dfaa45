"""Numbers such as -9999 that stand for a gap."""

import re

import numpy as np

from .._errors import Argument, Message
from .._types import Label
from ..numerics.arrays import Array

# Runs of nines, of eights and of sevens; the null of well logs; and the ends of two-byte integers.
_CODE = re.compile(r"-9|-?(9\.9+|99+(\.9+)?|8888+|7777+|888\.8+|999\.25|3276[78])|-888|-777")
_HUGE = 1e20  # the fill values of gridded data begin here
_MOST_CODES = 3  # at one end of a column
_FAR = 2.0  # times the next value, at least; with less, a real 99 beside an 80 would pass for a code
_TOP_ROWS = 10  # whose span shows how far apart the outermost values lie; fewer would be noisy
_BEYOND_TOP = 1.5  # times that span, in logs; with less, a heavy tail would pass for a code


def gap_codes(name: Label, values: Array) -> list[str]:
    """Return a warning if a column's outermost values look like codes for a gap."""
    if not len(values):
        return []
    codes = [*_codes_on_top(values, 1), *_codes_on_top(values, -1)]
    if not codes:
        return []
    is_code = np.isin(values, codes)
    written = [int(code) if code % 1 == 0 and abs(code) < _HUGE else float(f"{code:.7g}") for code in codes]
    listed = ", ".join(map(str, written))
    rest = values[~is_code]
    return [
        Message(
            f"column {name!r} holds {listed} in {is_code.sum()} of its rows, far outside its other values, "
            f"{rest.min():g} to {rest.max():g}. If that is a code for a gap, make it NaN, or read the file "
            "with ",
            Argument("missing_values", written),
            "; until then it counts as data",
        )
    ]


def _codes_on_top(values: Array, sign: int) -> list[float]:
    """Return the codes at the upper end or, with a sign of -1, at the lower one."""
    rest = sign * values
    candidates = []
    codes = []
    for _ in range(_MOST_CODES):
        top = float(rest.max())
        if not (_HUGE <= top < np.inf or (top > 0 and _CODE.fullmatch(f"{sign * top:.7g}"))):
            break
        rest = rest[rest < top]
        if not len(rest) or rest.min() == rest.max():
            break
        candidates.append(sign * top)
        if _is_far(top, rest):
            codes = list(candidates)  # with any further out, which this one hid
    return codes


def _is_far(code: float, rest: Array) -> bool:
    """A cap on heavy-tailed losses is not far, since the largest of those are far apart themselves."""
    largest = np.sort(rest)[-min(_TOP_ROWS, len(rest) // 2) :]
    if largest[-1] <= 0:
        return True
    span = largest[-1] / largest[0] if largest[0] > 0 else 1
    return bool(code / largest[-1] > max(_FAR, span**_BEYOND_TOP))
