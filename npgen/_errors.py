"""What npgen says when something is wrong: its errors, its warning, and their messages.

A message that names an argument keeps its parts, so that the command line can word it with flags.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

NO_MASS = "the given values lie where this copula has no mass, so nothing follows from them"
NOT_AFTER_ENTRY = (
    "rows that entered late are no sample of the copula, so they cannot be counted or drawn as one"
)
MOST_NAMES = 5  # of columns in one message
_held_back: ContextVar[set[str] | None] = ContextVar("held_back", default=None)


@dataclass(frozen=True)
class Argument:
    """An argument that a message names, with any value. As text it is written as in Python."""

    name: str
    value: Any = None
    suffix: str = "="  # after a name that has no value

    def __str__(self) -> str:
        return f"{self.name}{self.suffix}" if self.value is None else f"{self.name}={self.value!r}"


@dataclass(frozen=True)
class Call:
    """A call that a message names, in Python and on the command line."""

    python: str
    command: str

    def __str__(self) -> str:
        return self.python


LAWS = Call("margins=", "--distribution")
NO_MODEL = Call("name no model, and npgen chooses one that suits the data", "leave out --model")
FIT_VINE = Call("npgen.fit_vine", "npgen fit --model vine")

Wording = Callable[[Argument | Call], str]


class Message(str):
    """Text in Python's words, which remembers its parts: text, arguments, calls, and messages or errors."""

    parts: tuple[Any, ...]
    remedy: "Message | None"

    def __new__(cls, *parts: Any, remedy: Sequence[Any] = ()) -> "Message":
        """Join the parts. Those of a remedy follow after a semicolon."""
        parts = tuple(message_of(part) if isinstance(part, Exception) else part for part in parts)
        if not remedy and parts and getattr(parts[-1], "remedy", None):  # as when an error is given its place
            last = parts[-1]
            parts = (*parts[:-1], *last.parts)
            remedy = last.remedy.parts
        joined = Message(*remedy) if remedy else None
        message = super().__new__(cls, "".join(map(str, parts)) + (f"; {joined}" if joined else ""))
        message.parts = parts
        message.remedy = joined
        return message


def listed(names: Iterable[Any], most: int = MOST_NAMES) -> str:
    """Return some names for a message, and the number of any others."""
    names = list(names)
    shown = ", ".join(map(repr, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def a_few(messages: Iterable[str]) -> list[str]:
    """Return the first of many warnings about single columns, and the number of the others."""
    messages = list(dict.fromkeys(messages))
    if len(messages) <= MOST_NAMES:
        return messages
    return [*messages[:3], f"there are {len(messages) - 3} more such warnings, on other columns"]


def message_of(error: BaseException) -> str:
    """Return what an error or a warning says, with its parts if it has any."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)


def worded(message: Any, wording: Wording) -> str:
    """Return a message with its arguments and calls in other words."""
    if isinstance(message, Argument | Call):
        return wording(message)
    if not isinstance(message, Message):
        return str(message)
    problem = "".join(worded(part, wording) for part in message.parts)
    return f"{problem}; {worded(message.remedy, wording)}" if message.remedy else problem


def without_remedy(message: str) -> str:
    """Return the problem alone, for a caller to whom the remedy is not open."""
    return Message(*message.parts) if isinstance(message, Message) else message


class _WithRemedy(Exception):
    @property
    def remedy(self) -> str:
        """The part of the message that says what to do, if that names an argument or a call."""
        return getattr(message_of(self), "remedy", None) or ""


class InputError(_WithRemedy, ValueError):
    """The data or an argument cannot be used; the message names the cause and the remedy."""


class MissingExtra(InputError, ImportError):
    """An optional dependency is not installed; the message gives the command."""


class InvalidMember(InputError):
    """Values within a family's ranges give no copula, or none that can be computed. Searches avoid them."""


class FitError(_WithRemedy, RuntimeError):
    """A numerical method failed on valid input, so there is no result."""


CANNOT_FIT = (ValueError, ArithmeticError, RuntimeError)  # those two, and what a user's family may raise


class FitWarning(UserWarning):
    """There is a result, but with something that the user should know about it."""


@contextmanager
def quietly() -> Iterator[set[str]]:
    """Hold back npgen's warnings, and yield them. A warnings filter would touch every thread."""
    messages: set[str] = set()
    token = _held_back.set(messages)
    try:
        yield messages
    finally:
        _held_back.reset(token)


def is_quiet() -> bool:
    """Return whether warnings are held back, so that the work of finding them can be saved."""
    return _held_back.get() is not None


def warn(messages: Iterable[str], depth: int = 0) -> None:
    """Issue warnings at the caller of a public function, which is ``depth`` more calls up."""
    held_back = _held_back.get()
    if held_back is not None:
        held_back.update(messages)
        return
    for message in dict.fromkeys(messages):
        warnings.warn(message, FitWarning, stacklevel=3 + depth)
