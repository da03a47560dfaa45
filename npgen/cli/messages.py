"""Lines on stderr, in the words of the command line."""

import os
import shlex
import sys
from typing import TextIO

from .._errors import Argument, Call, Message, worded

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
