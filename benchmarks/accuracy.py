"""Reproduce the paper's results table, with iborf's own presets beside it.

    python -m benchmarks.accuracy           # pyrregular's 15 datasets, downloaded if need be
    python -m benchmarks.accuracy FOLDER    # every dataset in a folder, and the built-in ABF

Markdown goes to standard output, and progress to standard error.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon
from sklearn.metrics import f1_score, roc_auc_score

import iborf
from iborf.data.cutoff import select_observations, series_starts
from iborf.errors import InputError
from iborf.evaluation.no_values import no_values_on_split
from iborf.explain.explainer import background_of
from iborf.explain.findings.significance import holm, rank_test_p
from iborf.reading.catalogue import PAPER_DATASETS
from iborf.reading.loading import list_sources

PRESETS = ["plain", "paper", "extended", "compact"]
VALUES_ONLY = "values only"
HELD_TOP, HELD_LEVEL = 5, 0.05
SIGNIFICANCE = 0.1
"""The paper's level."""
TIMING_SECONDS, MOST_TIMINGS = 5.0, 25

PUBLISHED = pd.DataFrame.from_dict(
    {
        "ABF": (0.90, 0.17, 0.33, 0.33, 0.17, 0.27, 0.17, 0.17),
        "AN": (0.84, 0.80, 0.84, 0.65, 0.80, 0.64, 0.88, 0.90),
        "DD": (0.55, 0.51, 0.52, 0.52, 0.52, 0.45, 0.49, 0.54),
        "DG": (0.81, 0.34, 0.82, 0.72, 0.34, 0.60, 0.34, 0.34),
        "DW": (0.97, 0.42, 0.96, 0.93, 0.42, 0.78, 0.42, 0.42),
        "GS": (0.40, 0.41, 0.37, np.nan, 0.13, np.nan, 0.07, 0.31),
        "LPA": (0.96, 0.73, 0.91, 0.28, 0.53, 0.33, 0.32, 0.02),
        "MI3": (0.35, 0.27, 0.35, 0.42, 0.41, 0.36, 0.56, 0.35),
        "P12": (0.57, 0.51, 0.56, 0.46, 0.55, 0.56, 0.63, 0.47),
        "P19": (0.66, 0.71, 0.66, 0.49, 0.75, 0.69, 0.66, 0.71),
        "PA2": (0.75, 0.53, 0.75, np.nan, 0.33, np.nan, 0.37, 0.66),
        "PGE": (0.78, 0.40, 0.78, 0.78, 0.40, 0.48, 0.40, 0.40),
        "SE": (0.63, 0.47, 0.56, 0.48, 0.42, 0.40, 0.82, 0.80),
        "TA": (0.44, 0.42, 0.44, 0.23, 0.77, 0.25, 0.38, 0.57),
        "VE": (0.96, 0.97, 0.92, 0.50, 0.94, 0.65, 0.90, 0.94),
    },
    orient="index",
    columns=["I-BORF", "BORF", "BORF+RC", "BRITS", "LGBM", "Raindrop", "RIFC", "Rocket"],
).rename(index=PAPER_DATASETS)
"""Test macro-F1 from Spinnato, arXiv:2609.39268. NaN: out of time or memory."""


def sources(folder: Path | None) -> dict[str, str | Path]:
    """What to load for each dataset. Those of the paper get pyrregular's spelling."""
    if folder is None:
        return {name: f"pyrregular:{name}" for name in PUBLISHED.index}
    spellings = {name.casefold(): name for name in PUBLISHED.index}
    found: dict[str, str | Path] = {}
    for path in list_sources(folder):
        name = path.name.split(".")[0]
        name = spellings.get(name.casefold(), name)
        found[path.name if name in found else name] = path
    return {PAPER_DATASETS["ABF"]: "abf", **found}


def measure(data: iborf.Dataset) -> dict[str, float]:
    """Each preset's test scores and median fit time, and the scores of the no-values baseline."""
    train, test = data.split()
    if test.labels is None:
        raise InputError("It has no labels.")
    test = test[~pd.isna(test.labels)]
    row: dict[str, float] = {"train": len(train), "test": len(test)}
    blind = no_values_on_split(train, test).answers.values()
    row["no values"] = blind["macro_f1"]
    if len(set(np.asarray(test.labels))) == 2:
        row["no values AUROC"] = blind["auroc"]
    times: dict[str, list[float]] = {preset: [] for preset in PRESETS}
    # Taking turns lets a busy spell of the machine slow all alike.
    while not times["paper"] or (
        sum(map(sum, times.values())) < TIMING_SECONDS and len(times["paper"]) < MOST_TIMINGS
    ):
        for preset in PRESETS:
            start = time.perf_counter()
            model = iborf.IBORFClassifier(preset).fit(train)
            times[preset].append(time.perf_counter() - start)
            if preset not in row:
                row |= {f"{preset}{name}": x for name, x in judge(model, test).items()}
    model = iborf.IBORFClassifier("compact", values_only=True).fit(train)
    row |= {f"{VALUES_ONLY}{name}": x for name, x in judge(model, test).items()}
    return row | {f"{preset} seconds": median(times[preset]) for preset in PRESETS}


def thinned(data: iborf.Dataset) -> iborf.Dataset:
    """Each series keeps its first time, and each other time with a probability of one half."""
    rows = np.repeat(np.arange(len(data)), data.lengths.sum(axis=1))
    moments = pd.DataFrame({"row": rows, "time": data.times}).groupby(["row", "time"]).ngroup()
    is_drawn = np.random.default_rng(0).random(moments.max() + 1) < 0.5
    return select_observations(data, is_drawn[moments] | (data.times == series_starts(data)[rows]))


def judge(model: iborf.IBORFClassifier, test: iborf.Dataset) -> dict[str, float]:
    """A top pattern holds if its favoured class has more of it than the rest on the test split."""
    truth, scores = np.asarray(test.labels), model.decision_function(test)
    predicted = model.classes_[scores.argmax(axis=1) if scores.ndim > 1 else (scores > 0) * 1]
    explainer = iborf.Explainer(model)
    patterns = [item.pattern for item in explainer.top_patterns(HELD_TOP)]
    background = background_of(explainer)
    features = background.features_in(background.model.prepared(test), [p.column for p in patterns])
    held = [
        rank_test_p(feature, truth == explainer.favoured_class(pattern)) < HELD_LEVEL
        for pattern, feature in zip(patterns, features.toarray().T, strict=True)
    ]
    found = {"": f1_score(truth, predicted, average="macro"), " held": sum(held)}
    with warnings.catch_warnings(action="ignore"):  # The model rightly warns of the shift.
        found[" thinned"] = f1_score(truth, model.predict(thinned(test)), average="macro")
    found[" words"] = median([len(pattern.name.split()) for pattern in patterns] or [np.nan])
    found |= {" listed": len(held), " patterns": model.coef_.shape[1]}
    if scores.ndim == 1 and len(set(truth)) == 2:
        found[" AUROC"] = roc_auc_score(truth == model.classes_[1], scores)
    return found


def mean_ranks(scores: pd.DataFrame) -> pd.Series:
    """1 is best. Ties share their ranks, and a method without a score comes last."""
    return scores.rank(axis=1, ascending=False, na_option="bottom").mean()


def compare(scores: pd.DataFrame, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """One-sided Wilcoxon signed-rank tests that the first of each pair is better."""
    rows = []
    for first, second in pairs:
        # Rounded, so that equal differences tie.
        gains = (scores[first] - scores[second]).dropna().round(9)
        p = wilcoxon(gains[gains != 0], alternative="greater").pvalue if gains.any() else 1.0
        record = f"{(gains > 0).sum()}/{(gains == 0).sum()}/{(gains < 0).sum()}"
        rows.append({"Claim": f"{first} > {second}", "Wins/ties/losses": record, "p": p})
    table = pd.DataFrame(rows).set_index("Claim")
    table["Holm p"] = holm(table["p"].tolist())
    table[f"Holds at {SIGNIFICANCE}"] = np.where(table["Holm p"] <= SIGNIFICANCE, "yes", "no")
    return table


def markdown(table: pd.DataFrame, decimals: int = 3) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "–" if np.isnan(value) else f"{value:.{decimals}f}"
        return str(value)

    lines = [[table.index.name or "", *table.columns], ["---"] * (table.shape[1] + 1)]
    lines += [[cell(value) for value in row] for row in table.itertuples()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def columns_for(results: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Those of one kind, each under its model's name."""
    own = results.filter(regex=f" {kind}$").rename(columns=lambda c: c.removesuffix(f" {kind}"))
    return own.rename_axis("Dataset")


def _with_means(*tables: pd.DataFrame) -> list[pd.DataFrame]:
    return [pd.concat([x, x.mean().to_frame("Mean").T]).rename_axis("Dataset") for x in tables]


def report(results: pd.DataFrame, not_run: dict[str, str]) -> str:
    parts = []
    if len(results):
        scores = results[PRESETS]
        table = results[["no values", *PRESETS]].rename_axis("Dataset")
        sizes = [f"{a:,.0f}/{b:,.0f}" for a, b in results[["train", "test"]].to_numpy()]
        table.insert(0, "Train/test", sizes)
        table["Kept by compact"] = results["compact patterns"].astype(int)
        summary = pd.DataFrame({"Mean": scores.mean(), "Mean rank": mean_ranks(scores)}).T
        pairs = [
            ("extended", "paper"),
            ("compact", "paper"),
            ("extended", "compact"),
            ("paper", "plain"),
        ]
        parts += ["## Test macro-F1", markdown(table), markdown(summary)]
        parts += [markdown(compare(scores, pairs), 4)]
        whole = results[[*PRESETS, VALUES_ONLY]].rename_axis("Dataset")
        both = [x.map("{:.3f}".format) for x in _with_means(whole, columns_for(results, "thinned"))]
        parts += [
            "## Test macro-F1: whole, then thinned",
            markdown(both[0] + ", " + both[1][whole.columns]),
        ]
        aurocs, seconds = (columns_for(results, kind) for kind in ("AUROC", "seconds"))
        parts += ["## Test AUROC, with two classes", markdown(aurocs.dropna(how="all"))]
        held, listed = (
            columns_for(results, kind).astype(int).astype(str) for kind in ("held", "listed")
        )
        parts += [
            "## Top five patterns that hold on the test split",
            markdown(held + " of " + listed),
        ]
        parts += ["## Median words in their names", markdown(columns_for(results, "words"), 0)]
        parts += ["## Seconds to fit", markdown(seconds, 2)]
    if results.index.isin(PUBLISHED.index).any():
        # Published scores have two decimals, and a third must not break a tie.
        both = results[PRESETS].round(2).join(PUBLISHED, how="inner")
        pairs = [("extended", other) for other in PUBLISHED]
        ranked = pd.concat([both, mean_ranks(both).to_frame("Mean rank").T])
        parts += ["## Beside the published scores", markdown(ranked.rename_axis("Dataset"), 2)]
        parts += [markdown(compare(both, pairs), 4)]
    if not_run:
        parts += ["## Not run", "\n".join(f"- {name}: {why}" for name, why in not_run.items())]
    return "\n\n".join(parts)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--skip", action="append", default=[], metavar="NAME")
    options = parser.parse_args(arguments)
    try:
        found = sources(options.folder)
    except InputError as error:
        parser.error(str(error))
    not_run = {name: "not in the folder." for name in PUBLISHED.index if name not in found}
    # Compiling the kernels must not count as fitting.
    for preset in ("extended", "compact"):
        iborf.IBORFClassifier(preset).fit(iborf.load("vitals"))
    rows = {}
    for name, source in found.items():
        if name.casefold() in map(str.casefold, options.skip):
            not_run[name] = "skipped."
            continue
        print(f"{name}…", file=sys.stderr, flush=True)
        try:
            rows[name] = measure(iborf.load(source))
        except (InputError, MemoryError) as error:
            not_run[name] = str(error) or "out of memory."
    print(report(pd.DataFrame.from_dict(rows, orient="index"), not_run))
    return 0 if rows else 1


if __name__ == "__main__":
    sys.exit(main())
