"""How a fit's time and memory grow with series, length, signals and classes.

    python -m benchmarks.growth [--presets NAME ...] [--only AXIS ...] [--cap GB] [--steps N]

With more steps, an axis goes on tenfold. Each step is a warm fit in a fresh process.
 One that takes over twice as long as its share of the
observations and classes would explain is marked as a cliff.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np

from iborf import Dataset, IBORFClassifier, InputError

CLIFF = 2.0
ENOUGH_SECONDS, REPEATS = 3.0, 3


class Shape(NamedTuple):
    series: int
    length: int
    signals: int = 1
    classes: int = 2

    def __str__(self) -> str:
        return "{:,} series, {:,} points, {:,} signals, {:,} classes".format(*self)

    @property
    def size(self) -> int:
        return self.series * self.length * self.signals * self.classes


AXES = {
    "signals": [Shape(200, 30, signals) for signals in (50, 500)],
    "length": [Shape(2, length) for length in (500_000, 5_000_000)],
    "series": [Shape(series, 12) for series in (100_000, 1_000_000)],
    "classes": [Shape(2000, 32, 1, classes) for classes in (2, 20)],
    # Up to 5,000 series, each is held out in turn; of more, a fifth are.
    "switch": [Shape(series, 32) for series in (5001, 4999)],
    "switch-classes": [Shape(series, 32, 1, 200) for series in (4999, 5001)],
}


def continued(shapes: list[Shape], n_steps: int) -> list[Shape]:
    factors = [after // before or 1 for before, after in zip(*shapes, strict=True)]
    steps = range(n_steps if max(factors) > 1 else 2)
    grown = [
        Shape(*(n * f**step for n, f in zip(shapes[0], factors, strict=True))) for step in steps
    ]
    return grown if max(factors) > 1 else shapes


def generated(shape: Shape) -> Dataset:
    """Random walks that drift by class. Each signal has its own times."""
    rng, classes = np.random.default_rng(0), np.arange(shape.series) % shape.classes
    values = rng.normal(size=(shape.series, shape.signals, shape.length))
    values += (classes / shape.classes - 0.5)[:, None, None] * 4 / shape.length**0.5
    times = rng.uniform(0.1, 2, values.shape)
    return Dataset(
        values=np.cumsum(values, axis=2, out=values).ravel(),
        times=np.cumsum(times, axis=2, out=times).ravel(),
        offsets=np.arange(shape.series * shape.signals + 1) * shape.length,
        ids=np.arange(shape.series).astype(str).astype(object),
        signals=[f"s{number}" for number in range(shape.signals)],
        labels=classes,
    )


def measure_here(preset: str, shape: Shape, cap: float) -> None:
    if cap:
        resource.setrlimit(resource.RLIMIT_AS, (int(cap * 1e9),) * 2)
    IBORFClassifier(preset).fit(generated(Shape(30, 40)))
    data, times = generated(shape), list[float]()
    while len(times) < REPEATS and sum(times) < ENOUGH_SECONDS:
        start = time.perf_counter()
        try:
            IBORFClassifier(preset).fit(data)
        except InputError as refusal:
            sys.exit(f"refused: {refusal}")
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([min(times), peak * (1 if sys.platform == "darwin" else 1024) / 1e9]))


def climb(preset: str, shapes: list[Shape], cap: float) -> None:
    before: tuple[Shape, float] | None = None
    for shape in shapes:
        command = ["-W", "ignore", "-m", "benchmarks.growth", "--presets", preset, f"--cap={cap}"]
        ran = subprocess.run(
            [sys.executable, *command, "--one", *map(str, shape)], capture_output=True, text=True
        )
        if ran.returncode:
            print(f"{preset:<9}{shape}: {ran.stderr.strip().rpartition(chr(10))[2]}", flush=True)
            return
        seconds, peak = json.loads(ran.stdout)
        line = f"{preset:<9}{shape}: {seconds:.2f} s, {peak:.2f} GB"
        if before:
            slower, larger = seconds / before[1], shape.size / before[0].size
            line += f"; {slower:.1f}× the time for {larger:.0f}× the job"
            line += ", a cliff" * (slower > CLIFF * larger)
        print(line, flush=True)
        before = shape, seconds


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--presets", nargs="+", default=["plain", "paper", "extended", "compact"])
    parser.add_argument("--only", nargs="+", choices=AXES, default=list(AXES))
    parser.add_argument("--cap", type=float, default=4, help="of address space, in GB; 0 is none")
    parser.add_argument("--steps", type=int, default=2, help="on each axis that can go on")
    parser.add_argument("--one", nargs=4, type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        measure_here(arguments.presets[0], Shape(*arguments.one), arguments.cap)
        return
    for axis in arguments.only:
        print(axis)
        for preset in arguments.presets:
            climb(preset, continued(AXES[axis], arguments.steps), arguments.cap)


if __name__ == "__main__":
    main()
