"""Finding each series' period, and judging whether to believe it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc

from iborf.blas import one_blas_thread
from iborf.data.cycles.cycle import ALIAS, CLEAR, UNCLEAR
from iborf.data.cycles.periodogram import Floats, harmonic_power, periodogram
from iborf.data.dataset import Dataset
from iborf.parallel import threads_for
from iborf.progress import Progress, silent

FEWEST_MEASUREMENTS, MOST_MEASUREMENTS = 6, 4000
"""Of one signal. Of more, the search takes a seeded sample."""
FEWEST_CYCLES, MOST_CYCLES = 2.5, 25_000
"""Within a series. A slower wave cannot be told from a drift."""
MOST_CYCLES_PER_INTERVAL = 100
SAMPLES_PER_PEAK = 5
REGULARITY = 0.993
"""Intervals lie on a grid if they stray from it by under 2% of its step."""
N_CANDIDATES, MOST_HARMONICS = 8, 3
FALSE_ALARM_RATE = 0.01
LEAST_LEAD = 3.0
"""The log-likelihood by which the best period must beat the next: odds of 20 to 1."""
MOST_WINDOW_POWER = 0.3
"""With more, the times themselves repeat with this period."""

Curve = tuple[Floats, Floats]


class Period(NamedTuple):
    length: float
    """The best guess, even if it is not clear. NaN if the series is too short for a search."""
    quality: str


@one_blas_thread()
def find_periods(data: Dataset, progress: Progress = silent, n_jobs: int = -1) -> list[Period]:
    def report(done: int) -> None:
        progress(done / len(data), "Searching for periods")

    calls = ((data, row) for row in range(len(data)))
    return threads_for(n_jobs).map(_period_of, calls, report)


def frequency_grid(curves: list[Curve]) -> tuple[float, int]:
    """The step and the count. Times on a regular grid are searched to its Nyquist frequency."""
    duration = max(times[-1] for times, _ in curves) - min(times[0] for times, _ in curves)
    intervals = np.concatenate([np.diff(times) for times, _ in curves])
    highest = min(MOST_CYCLES / duration, MOST_CYCLES_PER_INTERVAL / np.median(intervals))
    for tick in (intervals.min(), np.median(intervals), 1.0):
        ticks = intervals / tick
        if np.median(ticks) > 0.99 and np.abs(np.exp(2j * np.pi * ticks).mean()) > REGULARITY:
            highest = min(highest, 0.5 / tick)
    return 1 / (SAMPLES_PER_PEAK * duration), round(highest * duration * SAMPLES_PER_PEAK) + 1


def _period_of(data: Dataset, row: int) -> Period:
    signals = (data.observations(row, signal) for signal in range(len(data.signals)))
    curves = [own for own in signals if len(own[0]) >= FEWEST_MEASUREMENTS and own[1].std() > 0]
    if not curves:
        return Period(np.nan, UNCLEAR)
    step, count = frequency_grid(curves)
    curves = [_sampled(curve) for curve in curves]
    evidence = np.zeros(count)
    for times, values in curves:
        evidence += _log_likelihood(periodogram(times, values, step, count), len(times), 1)
    peaks = _candidates(evidence)
    if not len(peaks):
        return Period(np.nan, UNCLEAR)
    # A sawtooth tells its period from an alias by its harmonics.
    around = step * (peaks[:, None] + np.linspace(-0.5, 0.5, 5))
    fits = _harmonic_evidence(curves, around.ravel()).reshape(around.shape)
    scores = fits.max(axis=1) - np.log(peaks)
    best = int(scores.argmax())
    # None of these fits a whole number of cycles, which would fold the last time onto the first.
    closer = around[best, fits[best].argmax()] + step * np.linspace(-0.24, 0.24, 20)
    frequency = float(closer[_harmonic_evidence(curves, closer).argmax()])

    # Baluev's estimate of how many independent tries a search amounts to.
    height = float(evidence[peaks[best]])
    n_tries = count / SAMPLES_PER_PEAK * max(np.sqrt(height), 1)
    is_chance = n_tries * gammaincc(len(curves), height) > FALSE_ALARM_RATE
    if is_chance or peaks[best] < FEWEST_CYCLES * SAMPLES_PER_PEAK:
        return Period(1 / frequency, UNCLEAR)
    times = max((times for times, _ in curves), key=len)
    window_power = np.abs(np.exp(2j * np.pi * frequency * (times - times[0])).mean()) ** 2
    has_rival = np.sum(scores > scores[best] - LEAST_LEAD) > 1
    return Period(1 / frequency, ALIAS if has_rival or window_power > MOST_WINDOW_POWER else CLEAR)


def _candidates(evidence: Floats) -> NDArray[np.intp]:
    """The places of the highest peaks. The prior is even in log period, so favours the longer."""
    evidence[: SAMPLES_PER_PEAK // 2] = 0
    middle = evidence[1:-1]
    is_peak = (middle > evidence[:-2]) & (middle >= evidence[2:])
    # Harmonics would fit twice the period as well, so a candidate must be good as a sine too.
    peaks = 1 + np.flatnonzero(is_peak & (middle >= evidence.max() / 2))
    return peaks[np.argsort(np.log(peaks) - evidence[peaks])[:N_CANDIDATES]]


def _harmonic_evidence(curves: list[Curve], frequencies: Floats) -> Floats:
    total = np.zeros(len(frequencies))
    for times, values in curves:
        n_terms = int(np.clip(len(times) // 8, 1, MOST_HARMONICS))
        power = harmonic_power(times, values, frequencies, n_terms)
        total += _log_likelihood(power, len(times), n_terms)
    return total


def _log_likelihood(power: NDArray[np.floating], n: int, n_terms: int) -> Floats:
    """Against a constant. For one sine in white noise, it has the exponential distribution."""
    return (2 * n_terms + 1 - n) / 2 * np.log(1 - np.clip(power, 0, 1 - 1e-6))


def _sampled(curve: Curve) -> Curve:
    if (n := len(curve[0])) <= MOST_MEASUREMENTS:
        return curve
    kept = np.sort(np.random.default_rng(0).choice(n, MOST_MEASUREMENTS, replace=False))
    return curve[0][kept], curve[1][kept]
