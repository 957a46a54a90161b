"""Speed and memory, as ratios to fast-borf in the same run.

    pip install -e ".[benchmark]"
    python -m benchmarks.speed [FOLDER] [--only PART ...]

FOLDER holds Physionet2012.csv.gz and Physionet2019.parquet; without it, those parts are left out.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np
from sklearn.metrics import f1_score

import iborf
from benchmarks import speed_peer as peer
from iborf import IBORF, Dataset, Explainer, IBORFClassifier
from tests import naive

SHAPES = ((5000, 32), (930, 128), (500, 1024), (20, 32768))


def random_walks(n: int, length: int) -> Dataset:
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n, 1, length)).cumsum(axis=2)
    return Dataset.from_arrays(values, rng.uniform(0.1, 2, (n, length)).cumsum(axis=1))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def race(title: str, ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int) -> float:
    """Median times of warm runs, taken in turns so that both meet the same machine."""
    times = []
    for _ in range(rounds):
        # The peer's idle threads keep spinning for a moment, which would be charged to us.
        time.sleep(0.3)
        times.append((timed(ours)[0], timed(theirs)[0]))
    own, other = (median(column) for column in zip(*times, strict=True))
    print(f"{title}: {own:.3f} s, peer {other:.3f} s, {other / own:.1f}× faster", flush=True)
    return other / own


def check_words(data: Dataset, panel: Any) -> None:
    """Stop unless the words are the peer's, but for a rare few that the naive method settles."""
    ours, theirs = IBORF(n_jobs=peer.THREADS), peer.transformer()
    counts = ours.fit_transform(data)
    differing = peer.differences(ours, counts, theirs, theirs.fit_transform(panel))
    print(f"{differing.total()} of {counts.sum():,} words differ from the peer's.", flush=True)
    if differing.total() > counts.sum() / 1e6:
        sys.exit("That is more than rounding can explain.")
    for row, window, word_length, dilation in differing:
        configs = [{"window": window, "word_length": word_length, "dilation": dilation}]
        bag = naive.bags_of(ours, counts[row])[0]
        if any(bag[pattern] != n for pattern, n in naive.bags(data[row], configs)[0].items()):
            sys.exit(f"Series {row}, {configs}: our words are not the naive reference's.")
    if differing:
        print("In each of these, ours is the naive reference's word.")


def transform() -> None:
    cases = [(data, peer.padded(data)) for data in (random_walks(*shape) for shape in SHAPES)]
    for data, panel in cases:
        check_words(data, panel)
    ratios = [
        race(
            f"fit_transform {len(data):,} × {panel.shape[2]:,}",
            partial(IBORF(n_jobs=peer.THREADS).fit_transform, data),
            partial(peer.transformer().fit_transform, panel),
            rounds=9,
        )
        for data, panel in cases
    ]
    print(f"Geometric mean {geometric_mean(ratios):.1f}×, least {min(ratios):.1f}×")


def saliency() -> None:
    train, test = iborf.load("abf").split()
    numbers = [np.unique(np.asarray(part.labels), return_inverse=True)[1] for part in (train, test)]
    explainer = Explainer(IBORFClassifier(n_jobs=peer.THREADS).fit(train))
    pipeline = peer.classifier().fit(peer.padded(train), numbers[0])
    means = pipeline[:-1].transform(peer.padded(train)).toarray().mean(axis=0)
    ours = partial(explainer.explain_all, test)
    theirs = partial(peer.saliency, pipeline, means, peer.padded(test), numbers[1])
    for warm_up in (ours, theirs):
        warm_up()
    race("SHAP and saliency of 900 ABF series", ours, theirs, rounds=7)


def physionet2012(folder: Path) -> None:
    train, test = iborf.load(folder / "Physionet2012.csv.gz").split()
    panels, scores = [peer.padded(train), peer.padded(test)], {}

    def ours(rows: slice = slice(None)) -> None:
        predicted = IBORFClassifier(n_jobs=peer.THREADS).fit(train[rows]).predict(test)
        scores["iborf"] = f1_score(test.labels, predicted, average="macro")

    def theirs(rows: slice = slice(None)) -> None:
        pipeline = peer.classifier().fit(panels[0][rows], train[rows].labels)
        scores["peer"] = f1_score(test.labels, pipeline.predict(panels[1]), average="macro")

    for warm_up in (ours, theirs):
        warm_up(slice(50))
    race("Physionet2012, fit and predict", ours, theirs, rounds=1)
    print("Macro-F1: " + ", ".join(f"{name} {score:.4f}" for name, score in scores.items()))


# Run from a small go-between, as a child's peak memory starts at its parent's.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e9)
"""


def in_process(arguments: list[str], **variables: str) -> tuple[float, float, str]:
    """Seconds, peak gigabytes and output of a fresh Python."""
    command = [sys.executable, "-c", MEASURE, sys.executable, *arguments]
    printed = subprocess.check_output(command, env=os.environ | variables, text=True)
    *output, seconds, peak = printed.rsplit(maxsplit=2)
    return float(seconds), float(peak), "".join(output)


PEER_TRANSFORM = """
import sys, time, iborf
from benchmarks import speed_peer as peer
train, test = map(peer.padded, iborf.load(sys.argv[1]).split())
peer.transformer().fit_transform(train[:20])
start, borf = time.perf_counter(), peer.transformer()
counts = borf.fit_transform(train), borf.transform(test)
print(time.perf_counter() - start)
"""


def physionet2019(folder: Path) -> None:
    path = str(folder / "Physionet2019.parquet")
    in_process(["-m", "iborf", "fit", "abf"])
    seconds, peak, output = in_process(["-m", "iborf", "fit", path, "--json"])
    _, peer_peak, peer_seconds = in_process(["-c", PEER_TRANSFORM, path])
    print(
        f"Physionet2019: all of `iborf fit` {seconds:.1f} s, {peak:.2f} GB, macro-F1 "
        f"{json.loads(output)['macro_f1']:.3f}; the peer's transform alone "
        f"{float(peer_seconds):.1f} s, {peer_peak:.2f} GB; {float(peer_seconds) / seconds:.1f}× "
        f"faster in {peer_peak / peak:.1f}× less memory"
    )


FIRST_FIT = """
import sys, time, iborf
from benchmarks import speed_peer as peer
train, _ = iborf.load("abf").split()
ours = sys.argv[1] == "iborf"
model, data = (iborf.IBORFClassifier(), train) if ours else (peer.classifier(), peer.padded(train))
start = time.perf_counter()
model.fit(data, train.labels)
print(time.perf_counter() - start)
"""


def first_fit() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for title in ("First fit ever, compiling included", "First fit of a later start"):
            own, other = (
                float(in_process(["-c", FIRST_FIT, who], NUMBA_CACHE_DIR=cache)[2])
                for who in ("iborf", "peer")
            )
            print(f"{title}: {own:.2f} s, peer {other:.2f} s, {other / own:.1f}× faster")


def main() -> None:
    # The words are compared before anything is timed.
    plain = {part.__name__: part for part in (transform, saliency, first_fit)}
    with_data = {part.__name__: part for part in (physionet2019, physionet2012)}
    parts = [*plain, *with_data]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in arguments.only:
        if name in plain:
            plain[name]()
        elif arguments.folder:
            with_data[name](arguments.folder)
        else:
            print(f"{name}: not run, as no folder was given.")


if __name__ == "__main__":
    main()
