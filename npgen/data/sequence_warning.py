"""The one message of the screen along the rows: every sign, and what follows from it."""

from collections.abc import Sequence

from .._errors import Call, Message
from .._types import Label
from .sequence import RowSequence

ALONG_THE_ROWS = "along the rows there is"
_NAMED_CYCLES = {"a year": 365.25, "a week": 7.0, "a day": 1.0}
_ALIKE = 0.1  # two cycles whose lengths differ by less than this share are one
_BOOTSTRAP = Call("npgen.bootstrap", "npgen risk")
_PEAKS = Call("npgen.peaks", "npgen risk --peaks")
_BY_TIME = Call("npgen.fit_varying", "--by")
_BY_SEASON = Call("npgen.fit_varying with cycle=", "--by with --cycle")


def sequence_warning(rows: RowSequence, of_margins: bool = False, beside: Label | None = None) -> list[str]:
    """Return the message, if the rows are no independent draws from one law.

    If they have been adjusted for a covariate already, ``beside`` is its name.
    """
    wandering = rows.remembering("level")
    volatile = rows.remembering("spread")
    drifting = [name for name in rows.drifting if name not in wandering]
    # A level that moves changes the dependence too, so that would be no news.
    has_steady_levels = not (wandering or drifting or rows.cycles)
    changing = _change(rows) if has_steady_levels and not of_margins and beside is None else ""
    signs = [
        f"serial dependence in {_listed(wandering)}" if wandering else "",
        f"clustered volatility in {_listed(volatile)}" if volatile and not wandering else "",
        _cycle(rows) if rows.cycles else "",
        f"drift in {_listed(drifting)}" if drifting else "",
        changing,
    ]
    if not any(signs):
        return []
    parts: list[object] = [f"{ALONG_THE_ROWS} {'; and '.join(filter(None, signs))}"]
    if beside is not None:
        parts.append(f", even with {beside!r} allowed for")
    if rows.has_memory:
        parts += [". An interval needs blocks of rows, which ", _BOOTSTRAP, " then takes by itself"]
    if wandering:
        parts += [". A period then counts rows and not storms, of which ", _PEAKS, " keeps one row each"]
        parts.append(". If the series has no level to return to, as with prices, fit its changes or returns")
    if rows.cycles or drifting:
        cause = "season" if rows.cycles else "trend"
        harm = "makes one law wrong for most rows" if of_margins else "can make up a dependence or hide one"
        parts.append(f". A {cause} {harm}")
        if beside is None:
            parts += ["; ", _BY_SEASON if rows.cycles else _BY_TIME, " follows it as a covariate"]
    elif changing:
        parts += [". The fit pools the stretches, and ", _BY_TIME, " follows the change"]
    if not (rows.has_memory or rows.is_dated):
        parts.append(". If the rows are only grouped, or sorted by something else, ignore this")
    return [Message(*parts)]


def _cycle(rows: RowSequence) -> str:
    track, strongest = rows.cycles[0]
    names = [each.column for each, cycle in rows.cycles if abs(cycle.length / strongest.length - 1) < _ALIKE]
    length = f"about {strongest.length:.4g} {'days' if rows.is_dated else 'rows'}"
    for name, days in _NAMED_CYCLES.items():
        if rows.is_dated and abs(strongest.length / days - 1) < _ALIKE:
            length = name
    in_order = [name for name in rows.names if name in names]
    return f"a cycle of {length} in the {track.kind} of {_listed(in_order)}"


def _change(rows: RowSequence) -> str:
    change = rows.change
    if change:
        return (
            f"a change in the dependence of {rows.names[change.first]!r} and "
            f"{rows.names[change.second]!r}, from a tau of {change.before:.2f} to {change.after:.2f}"
        )
    return "a dependence that comes and goes" if rows.remembering("dependence") else ""


def _listed(names: Sequence[Label | None]) -> str:
    return ", ".join(map(repr, names))
