"""The command line. Results go to stdout; warnings, progress and errors go to stderr."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from .._errors import FitError, FitWarning, InputError, Message
from .messages import discard, say, without_spent_advice


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for bad input and 1 for work that failed."""
    try:
        return _run(argv)
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        say("error", "there is not enough memory; use fewer rows or draws")
    except ImportError as error:  # also what an interrupt or a lack of memory can turn into
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            return 130
        say("error", f"a library could not be loaded: {error}")
    except OSError as error:
        say("error", f"cannot write the output: {error.strerror or error}")
        discard(sys.stdout)
    return 1


def _run(argv: Sequence[str] | None) -> int:
    from .arguments import parse  # it loads NumPy, which must be inside `main`'s guard

    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("default", FitWarning)
        try:
            try:
                args = parse(argv)
                _carry_out(args)
            finally:
                sys.stdout.flush()
        except (InputError, FitError) as error:
            # One line in all; what was set aside may be the very cause.
            aside = [each.message for each in issued if str(each.message).startswith("set aside")]
            say("error", error, *(f" [{message}]" for message in aside[:1]))
            return 2 if isinstance(error, InputError) else 1
        except BrokenPipeError:  # the reader, such as head, has had enough; files are written before stdout
            discard(sys.stdout)
    for message in dict.fromkeys(Message(each.message) for each in issued):
        say("notice", without_spent_advice(message, args, sys.argv[1:] if argv is None else argv))
    return 0


def _carry_out(args: Namespace) -> None:
    # These take a second to load, which --help and --version do not wait for.
    from .commands import COMMANDS
    from .outputs import check_outputs

    check_outputs(args)
    COMMANDS[args.command](args)
