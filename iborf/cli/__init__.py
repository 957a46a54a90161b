"""The command line, and how it ends.

`arguments` declares the commands, and the modules in `COMMANDS` do their work. `inputs` reads for
them, `outputs` checks and opens ``--out``, and all printing goes through `terminal`.
"""

import atexit
import gc
import sys
from collections.abc import Sequence
from pkgutil import resolve_name

from iborf.cli import terminal
from iborf.cli.arguments import build_parser
from iborf.errors import InputError
from iborf.memory import OUT_OF_MEMORY

__all__ = ["build_parser", "main"]

COMMANDS = {
    "app": "iborf.cli.app:app",
    "inspect": "iborf.cli.data:inspect",
    "convert": "iborf.cli.data:convert",
    "fit": "iborf.cli.fit:fit",
    "predict": "iborf.cli.saved_model:predict",
    "explain": "iborf.cli.saved_model:explain",
    "report": "iborf.cli.saved_model:report",
}
"""A command's module is imported only when the command runs, so that ``--help`` is instant."""

GARBAGE_THRESHOLD = 1_000_000


def run() -> int:
    """`main`, as a process of its own."""
    if sys.argv[1:2] != ["app"]:
        # Libraries make a million lasting objects. Searching those for garbage, as they come and
        # again at the exit, would take longer than a small job does.
        gc.set_threshold(GARBAGE_THRESHOLD)
        atexit.register(gc.freeze)
    return main()


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with terminal.flushed_help():
            arguments = build_parser().parse_args(argv)
        words = sys.argv[1:] if argv is None else argv
        arguments.given_flags = [w.partition("=")[0] for w in words if w.startswith("--")]
        resolve_name(COMMANDS[arguments.command])(arguments)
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
