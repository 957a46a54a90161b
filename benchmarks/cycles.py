"""Measure folding: the scores that it brings, and the period search against astropy's.

    python -m benchmarks.cycles FILE

FILE holds light curves with their own split, such as SdssRRLyrae. Markdown goes to standard output.
"""

import argparse
import time

import joblib
import numpy as np
from astropy.timeseries import LombScargle

import iborf
from iborf.data.cycles.period_search import find_periods, frequency_grid


def astropys_period(series: iborf.Dataset) -> float:
    """By the faster of its fast methods, on our grid. The signals' powers are added."""
    curves = [series.observations(0, k) for k in range(len(series.signals))]
    step, count = frequency_grid(curves)
    frequencies = step * np.arange(2, count)
    options = {
        "method": "fast",
        "method_kwds": {"algorithm": "fasper"},
        "assume_regular_frequency": True,
    }
    power = sum(LombScargle(*curve).power(frequencies, **options) for curve in curves)
    return float(1 / frequencies[np.nanargmax(power)])


def against_astropy(data: iborf.Dataset, title: str) -> None:
    with joblib.Parallel(n_jobs=-1) as parallel:
        parallel(joblib.delayed(astropys_period)(series) for series in data[:8])  # Starts them.
        start = time.perf_counter()
        parallel(joblib.delayed(astropys_period)(series) for series in data)
    middle = time.perf_counter()
    find_periods(data)
    own_time, their_time = time.perf_counter() - middle, middle - start
    print(f"| {title} | {own_time:.1f} s | {their_time:.1f} s | {own_time / their_time:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    path = parser.parse_args().file
    as_read, folded = iborf.load(path), iborf.load(path, cycle="auto")
    print("| Test macro-F1 | As read | Folded | First finding |\n|---|---|---|---|")
    for preset in ("paper", "extended", "compact"):
        cells = []
        for data in (as_read, folded):
            train, test = data.split()
            model = iborf.IBORFClassifier(preset).fit(train)
            cells.append(f"{iborf.assess(model, test).scores().loc['macro_f1', 'value']:.3f}")
        first = iborf.Explainer(model).findings(test).iloc[0]
        print(f"| `{preset}` | {' | '.join(cells)} | {first['name']} ({first['status']}) |")
    some = as_read[:100]
    print("\n| Search, 100 series | iborf | astropy | Ratio |\n|---|---|---|---|")
    against_astropy(some.select_signals(some.signals[:1]), "One band")
    against_astropy(some, "All bands")


if __name__ == "__main__":
    main()
