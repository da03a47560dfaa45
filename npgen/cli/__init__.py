"""The command line. Results go to stdout; notices, progress and errors go to stderr."""

import os
import re
import sys
import warnings
from collections.abc import Sequence

from .._errors import FitError, FitWarning, InputError
from .arguments import parse
from .commands import COMMANDS, check_outputs

# Messages name Python's arguments; here the user needs the flags.
_FLAGS = (
    (r"missing='drop'", "--drop-missing"),
    (r"decimal='(.)'", r"--decimal '\1'"),
    (
        r"\b(flip|observed)=\[(.*?)\]",
        lambda found: f"--{found[1]} " + ",".join(map(_quoted, re.findall(r"'(.*?)'", found[2]))),
    ),
    (r"\bheader=False", "--header 0"),
    (r"\bheader=(\d+)", r"--header \1"),
    (r"\b(delimiter|encoding|header|sheet|observed|start|penalty)=(?!\S*\w)", r"--\1"),
    (r"\bmethod='(\w+)'", r"--method \1"),
    (r"\b(margins|ties)='(\w+)'", r"--\1 \2"),
    (r"\bsurvival=False", "--no-survival"),
    (r"\bn_resamples\b", "--resamples"),
    (r"\bn_jobs\b", "--jobs"),
    (r"\brng must\b", "--seed must"),
    (r"margins=(?!\S*\w)", "margins= (in Python)"),
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for bad input and 1 for a fit that failed."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("default", FitWarning)
        try:
            args = parse(argv)
            check_outputs(args)
            COMMANDS[args.command](args)
            sys.stdout.flush()
        except (InputError, FitError) as error:
            # One line in all; what was set aside may be the very cause.
            _say("error", str(error) + "".join(f" [{notice.message}]" for notice in notices))
            return 2 if isinstance(error, InputError) else 1
        except BrokenPipeError:  # the reader, such as head, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except KeyboardInterrupt:
            return 130
    for notice in notices:
        _say("notice", notice.message)
    return 0


def _say(kind: str, message: object) -> None:
    text = " ".join(str(message).splitlines())
    for pattern, flag in _FLAGS:
        text = re.sub(pattern, flag, text)
    print(f"npgen: {kind}: {text}", file=sys.stderr)


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[\w.-]+", name) else repr(name)
