"""Lines on stderr, in the words of the command line."""

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TextIO

from .._errors import Argument, Call, Message, without_remedy, worded

_FLAGS = {"n_resamples": "--resamples", "n_jobs": "--jobs", "rng": "--seed", "fixed": "--fix"}
_SWITCHES = {("missing", "drop"): "--drop-missing", ("header", False): "--header 0"}


def say(kind: str, *parts: object) -> None:
    """Print one line. If nobody is listening, the work goes on."""
    text = " ".join(worded(Message(*parts), _as_flag).splitlines())
    try:
        if sys.stderr is not None:
            print(f"npgen: {kind}: {text}" if kind else f"npgen: {text}", file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def without_spent_advice(message: Message, args: Namespace, words: Sequence[str]) -> str:
    """Leave off a remedy that names only what this very command has."""
    used = {"npgen", "with", *(part for word in words for part in word.lower().split("="))}
    used |= {"--resamples"} if getattr(args, "resamples", 0) else set()
    calls = [part for part in message.remedy.parts if isinstance(part, Call)] if message.remedy else []
    is_spent = calls and all(set(call.command.split()) <= used for call in calls)
    return without_remedy(message) if is_spent else message


def discard(stream: TextIO) -> None:
    """Send the rest of a broken stream nowhere, so that Python does not fail on it again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _as_flag(named: Argument | Call) -> str:
    if isinstance(named, Call):
        return named.command
    name = named.name
    value = named.value
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None:
        return flag
    if isinstance(value, list):
        return f"{flag} {','.join(shlex.quote(str(item)) for item in value)}"
    if (name, value) in _SWITCHES:
        return _SWITCHES[name, value]
    if isinstance(value, bool):
        return flag if value else f"--no-{name}"
    return f"{flag} {shlex.quote(str(value))}"
