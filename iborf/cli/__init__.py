"""The command line, and how it ends.

`arguments` declares the commands, and `commands` and `fit` do their work. `inputs` reads for them,
`outputs` checks and opens ``--out``, and all printing goes through `terminal`.
"""

from collections.abc import Sequence

from iborf.cli import terminal
from iborf.cli.arguments import build_parser
from iborf.errors import InputError

__all__ = ["build_parser", "main"]


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with terminal.flushed_help():
            arguments = build_parser().parse_args(argv)
        arguments.run(arguments)
    except InputError as error:
        terminal.complain(str(error))
        return 2
    except MemoryError:
        terminal.complain("Out of memory. Use fewer series or signals.")
        return 1
    except KeyboardInterrupt:
        return 130
    except terminal.ReaderGone:
        pass
    return 0
