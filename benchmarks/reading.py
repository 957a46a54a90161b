"""Measure the reader: against bare pandas, and at ten times the rows.

    python -m benchmarks.reading FOLDER

FOLDER holds Physionet2012.csv.gz, and optionally Physionet2019.parquet, as long tables.
"""

import argparse
import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import pandas as pd

import iborf
from iborf.data.writing import write_long_csv


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def against_pandas(path: Path, repeats: int) -> None:
    # Taking turns lets a busy spell of the machine slow both alike.
    runs = [
        (seconds(lambda: iborf.load(path)), seconds(lambda: pd.read_csv(path)))
        for _ in range(repeats)
    ]
    ours, theirs = (median(times) for times in zip(*runs, strict=True))
    print(
        f"{path.name}: iborf.load {ours:.2f} s, pandas.read_csv {theirs:.2f} s, "
        f"ratio {ours / theirs:.2f} (medians of {repeats})"
    )


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss starts at the parent's size.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def cost_here(path: Path, warm_up: Path) -> tuple[int, float, float, float]:
    iborf.load(warm_up)
    before, start = peak_megabytes(), time.perf_counter()
    n_values = len(iborf.load(path).values)
    return n_values, time.perf_counter() - start, peak_megabytes() - before, peak_megabytes()


def cost(path: Path, warm_up: Path) -> tuple[float, float]:
    """Seconds and added peak memory, in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        n_values, taken, added, peak = pool.submit(cost_here, path, warm_up).result()
    print(
        f"{path.name}: {n_values:,} rows, {taken:.2f} s, {added:,.0f} MB added, peak {peak:,.0f} MB"
    )
    return taken, added


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    source = arguments.folder / "Physionet2012.csv.gz"
    if not source.is_file():
        parser.error(f"there is no {source}")
    against_pandas(source, arguments.repeats)

    lines = gzip.decompress(source.read_bytes()).splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as scratch:
        tiny, tenth, whole = (Path(scratch) / f"{name}.csv" for name in ("tiny", "tenth", "whole"))
        for path, n_lines in ((tiny, 100), (tenth, len(lines) // 10), (whole, len(lines))):
            path.write_bytes(b"".join(lines[:n_lines]))
        small, large = cost(tenth, tiny), cost(whole, tiny)
        print(
            f"Ten times the rows: {large[0] / small[0]:.1f} times the time, "
            f"{large[1] / small[1]:.1f} times the added memory"
        )
        if (largest := arguments.folder / "Physionet2019.parquet").is_file():
            cost(largest, tiny)
            as_csv = Path(scratch) / "Physionet2019.csv"
            with as_csv.open("wb") as stream:
                dataset = iborf.load(largest)
                taken = seconds(lambda: write_long_csv(dataset, stream))
            print(f"Writing it as CSV: {taken:.2f} s, {as_csv.stat().st_size / 1e6:,.0f} MB")
            cost(as_csv, tiny)


if __name__ == "__main__":
    main()
