"""The command line: its arguments, and how it ends. The work is in `iborf.cli.commands`."""

import argparse
import os
import sys
from collections.abc import Sequence

from iborf import __version__
from iborf.errors import InputError
from iborf.reading.flags import add_data_flags

DATA_HELP = "a file, a folder, a built-in name (abf, vitals, bursts), or pyrregular:NAME"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="iborf",
        description="Classify irregular time series with I-BORF, and see why.",
        epilog="New here? Run `iborf app`.",
    )
    parser.add_argument("--version", action="version", version=f"iborf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *inputs: str) -> argparse.ArgumentParser:
        # Abbreviated flags would stop working whenever a flag is added.
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if "model" in inputs:
            sub.add_argument("model", metavar="MODEL", help="a file from `iborf fit --out`")
        if "data" in inputs:
            sub.add_argument("data", metavar="DATA", help=DATA_HELP)
            add_data_flags(sub)
        return sub

    app = command("app", "open the app in a browser")
    app.add_argument("--port", type=int, metavar="N", help="default: 8501, or the next free one")
    app.add_argument("--data", metavar="FOLDER", help="list this folder's files in the picker")

    inspect = command("inspect", "say how the data is understood", "data")
    inspect.add_argument("--json", action="store_true", help="print JSON")

    convert = command("convert", "write the data as a clean, long CSV", "data")
    convert.add_argument("--out", required=True, metavar="FILE", help="- is standard output")

    fit = command("fit", "fit a model, and score it on the test split", "data")
    fit.add_argument(
        "--preset", default="paper", metavar="NAME", help="paper (default), extended or plain"
    )
    fit.add_argument("--out", metavar="MODEL", help="save the model to this file")
    fit.add_argument("--json", action="store_true", help="print JSON")
    fit.add_argument(
        "--test-share",
        type=float,
        metavar="SHARE",
        help="split anew; default: the data's own split, else 0.3",
    )
    fit.add_argument("--seed", type=int, default=0, metavar="N", help="of the split; default 0")
    fit.add_argument("--scheduler", metavar="ADDRESS", help="count patterns on this Dask cluster")

    predict = command("predict", "write each series' class and scores as CSV", "model", "data")
    predict.add_argument("--out", default="-", metavar="FILE", help="default: standard output")

    explain = command("explain", "draw one series' explanation, or the global one", "model", "data")
    explain.add_argument("--series", metavar="ID", help="without it, the global figure is drawn")
    explain.add_argument("--target", metavar="CLASS", help="default: the predicted class, or all")
    explain.add_argument(
        "--out", required=True, metavar="FILE", help=".png, .svg, .pdf, .html or .csv"
    )
    explain.add_argument("--width-cm", type=float, default=18, metavar="CM", help="default 18")
    explain.add_argument("--dpi", type=int, default=300, metavar="N", help="default 300")

    report = command("report", "write a self-contained HTML report", "model", "data")
    report.add_argument(
        "--series", action="append", metavar="ID", help="a series to explain; repeatable"
    )
    report.add_argument("--out", required=True, metavar="FILE.html")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    try:
        from iborf.cli import commands

        getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"iborf: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("iborf: Out of memory. Use fewer series or signals.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
