"""The `rpframe` command.

Only `actions` and `outputs` load the verbs, so the help and a mistyped option are answered at once.
"""

import gc
from collections.abc import Sequence
from contextlib import nullcontext

from rpframe.command import console
from rpframe.command.options import parse
from rpframe.reporting.forms.vega import started_ahead

# A shell's codes for a program that SIGINT or SIGPIPE ended.
INTERRUPTED, PIPE_CLOSED = 130, 141
# So many are made between searches for garbage. Importing alone makes several times as many.
_NEW_OBJECTS = 100_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    traceback = False
    try:
        with console.plain():
            options = parse(argv)
            traceback = options.traceback
            with started_ahead() if options.action == "report" else nullcontext():
                from rpframe.command import actions

                status: int = getattr(actions, options.action)(options)
            return status
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        console.tell("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        console.tell("Stopped: the output was closed before all of it was printed.")
        return PIPE_CLOSED
    except BaseException as error:  # a panic in polars is no Exception
        if traceback:
            raise
        console.tell(f"Error: {console.explained(error)}")
        return 1


def run() -> int:
    """Be the whole process. Its objects last until it ends, so looking for garbage is wasted."""
    gc.set_threshold(_NEW_OBJECTS)
    status = main()
    gc.freeze()
    return status
