"""Where ``--out`` leads: checking it before the work, and opening it afterwards."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from iborf.cli.inputs import input_files
from iborf.cli.terminal import standard_output
from iborf.errors import InputError
from iborf.files import atomic_write, expanded, require_writable

STANDARD_OUTPUT = "-"


def check_out(
    arguments: Namespace,
    to_file_only: bool = False,
    formats: Sequence[str] = (),
    flag: str = "--out",
) -> None:
    """Refuse before the work what could not be written after it, or would destroy an input."""
    if arguments.out == STANDARD_OUTPUT and to_file_only:
        raise InputError(f"This cannot go to standard output. Give {flag} a file name.")
    if arguments.out in (None, STANDARD_OUTPUT):
        return
    out = expanded(arguments.out)
    if formats and out.suffix[1:].lower() not in formats:
        raise InputError(
            f"Cannot write this as {out.name!r}. "
            f"End the name after {flag} with one of .{', .'.join(formats)}."
        )
    require_writable(arguments.out)
    if not out.is_file():
        return
    for source in input_files(arguments):
        with suppress(OSError):  # Reading will report it.
            if out.samefile(source):
                raise InputError(
                    f"{flag} would overwrite the input {str(source)!r}. "
                    "Choose another name, outside any folder that is read."
                )


@contextmanager
def open_out(arguments: Namespace) -> Iterator[IO[bytes]]:
    if arguments.out == STANDARD_OUTPUT:
        with standard_output() as text:
            yield text.buffer
    else:
        with atomic_write(arguments.out) as stream:
            yield stream
