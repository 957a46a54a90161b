"""The commands and their flags. Those that say how to read data are in `iborf.reading.flags`."""

from argparse import ArgumentParser

from iborf import __version__
from iborf.reading.flags import add_data_flags

DATA_HELP = "a file, a folder, a built-in name (such as sleep or vitals), or pyrregular:NAME"
SCHEDULER_HELP = "count, scan, cross-validate and resample on this Dask cluster"


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="iborf",
        description="Classify irregular time series with I-BORF, and see why.",
        epilog="New here? Run `iborf app`.",
    )
    parser.add_argument("--version", action="version", version=f"iborf {__version__}")
    choice = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *inputs: str) -> ArgumentParser:
        # Abbreviated flags would stop working whenever a flag is added.
        sub = choice.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if "model" in inputs:
            sub.add_argument("model", metavar="MODEL", help="a file from `iborf fit --out`")
        if "data" in inputs:
            also = "; or a study, FILE.toml" * (name == "fit")
            sub.add_argument("data", metavar="DATA", help=DATA_HELP + also)
            add_data_flags(sub)
        return sub

    both = ("model", "data")
    _app_flags(command("app", "open the app in a browser"))
    _inspect_flags(command("inspect", "say how the data is understood", "data"))
    _convert_flags(command("convert", "write the data as a clean, long CSV", "data"))
    _fit_flags(command("fit", "fit a model, score it on held-out series, and audit it", "data"))
    _predict_flags(command("predict", "write each series' class and scores as CSV", *both))
    _explain_flags(command("explain", "draw one series' explanation, or the global one", *both))
    _report_flags(command("report", "write a self-contained HTML report", *both))
    return parser


def _app_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, metavar="N", help="default: 8501, or the next free one")
    add("--data", metavar="FOLDER", help="list this folder's files in the picker")
    add("--public-url", metavar="URL", help="the address of a proxy in front of the app")
    add("--scheduler", metavar="ADDRESS", help=SCHEDULER_HELP)


def _inspect_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _convert_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help="- is standard output")


def _fit_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="MODEL", help="save the model to this file")
    add("--report", metavar="FILE.html", help="write the report, with the tables for a paper")
    add("--save-study", metavar="FILE.toml", help="save every choice, for `iborf fit FILE.toml`")
    add("--json", action="store_true", help="print JSON")
    add("--scheduler", metavar="ADDRESS", help=SCHEDULER_HELP)

    add = parser.add_argument_group("the model").add_argument
    add(
        "--preset",
        default="paper",
        metavar="NAME",
        help="paper (default), compact, extended or plain",
    )
    add("--regression", action="store_true", help="predict the label as a number")
    add("--max-patterns", type=int, metavar="N", help="the most patterns that compact may keep")
    add(
        "--values-only",
        action="store_true",
        help="let compact use nothing about how long or how often a signal was measured",
    )
    add("--card", metavar="FILE", help="save compact's model card: .png, .svg, .pdf, .html or .csv")

    add = parser.add_argument_group("scoring it").add_argument
    add(
        "--test-share",
        type=float,
        metavar="SHARE",
        help="split anew; default: the data's own split, else 0.3",
    )
    add(
        "--cv",
        type=int,
        metavar="K",
        help="score by K-fold cross-validation, and fit the model on all series",
    )
    add("--seed", type=int, default=0, metavar="N", help="of the split or the folds; default 0")
    add("--subgroup", metavar="COLUMN", help="also score within each subgroup of this column")
    add(
        "--interest",
        metavar="CLASS",
        help="the class to detect; default: the event, or the rarer of two",
    )
    add(
        "--threshold",
        type=float,
        metavar="P",
        help="give sensitivity, specificity and predictive values at this probability",
    )

    add = parser.add_argument_group("your words, kept in the model (each repeatable)").add_argument
    add("--class-name", action="append", metavar="LABEL=TEXT", help="as in 1=died, or outcome=SOFA")
    add("--signal-name", action="append", metavar="SIGNAL=TEXT", help='as in "HR=heart rate"')
    add("--unit", action="append", metavar="SIGNAL=TEXT", help="as in HR=bpm")
    add("--series-name", metavar="TEXT", help="what one series is called, as in stay")
    add("--reverse", action="append", metavar="SIGNAL", help="draw it upside down, as a magnitude")


def _predict_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--probabilities", action="store_true", help="add each class's probability")
    parser.add_argument("--out", default="-", metavar="FILE", help="default: standard output")


def _explain_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--series", metavar="ID", help="without it, the global figure is drawn")
    add("--target", metavar="CLASS", help="default: the predicted class, or all")
    add("--out", required=True, metavar="FILE", help=".png, .svg, .pdf, .html or .csv")
    width = parser.add_mutually_exclusive_group().add_argument
    width("--width-cm", type=float, default=18.0, metavar="CM", help="default 18")
    width(
        "--for-paper",
        type=int,
        choices=(1, 2),
        help="draw for one column or two, and print the title and notes as a caption",
    )
    add("--dpi", type=int, default=300, metavar="N", help="default 300")


def _report_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--series", action="append", metavar="ID", help="a series to explain; repeatable")
    add("--out", required=True, metavar="FILE.html")
