"""The command line, and how it ends.

`arguments` declares the commands, and `commands` and `fit` do their work. `inputs` reads for them,
`outputs` checks and opens ``--out``, and all printing goes through `terminal`.
"""

import atexit
import gc
import sys
from collections.abc import Sequence

from iborf.cli import terminal
from iborf.cli.arguments import build_parser
from iborf.errors import InputError
from iborf.memory import OUT_OF_MEMORY

__all__ = ["build_parser", "main"]

GARBAGE_THRESHOLD = 1_000_000


def run() -> int:
    """`main`, as a process of its own."""
    if sys.argv[1:2] != ["app"]:
        # Libraries make a million lasting objects. Searching those for garbage, as they come and
        # again at the exit, would take longer than a small job does.
        gc.set_threshold(GARBAGE_THRESHOLD)
        atexit.register(gc.freeze)
    return _main(None, is_own_process=True)


def main(argv: Sequence[str] | None = None) -> int:
    return _main(argv, is_own_process=False)


def _main(argv: Sequence[str] | None, is_own_process: bool) -> int:
    try:
        with terminal.flushed_help():
            arguments = build_parser().parse_args(argv)
        arguments.is_own_process = is_own_process
        arguments.run(arguments)
    except InputError as error:
        terminal.complain(str(error))
        return 2
    except MemoryError:
        terminal.complain(OUT_OF_MEMORY)
        return 1
    except KeyboardInterrupt:
        return 130
    except terminal.ReaderGone:
        pass
    return 0
