"""How much memory counting will take, estimated before it starts."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from iborf import memory
from iborf.data.dataset import Dataset
from iborf.parallel import threads_for
from iborf.progress import Progress
from iborf.transform.counting.scanner import Scanner
from iborf.transform.family import Batch

COUNT_BYTES = 16
"""A count and its key are stored twice while the matrix is built. Its feature takes less."""
SCRATCH_BYTES = 200
"""Working memory for each observation of the series that a thread is reading."""
SAMPLED_SHARE, MAX_SAMPLED = 0.05, 200


@contextmanager
def room_to_count(
    scanner: Scanner, data: Dataset, n_jobs: int | None, progress: Progress
) -> Iterator[None]:
    """Reserve the memory that counting needs, or raise `InputError` if it is not free."""
    batch, needed = Batch.of(data), 0.0
    remedy = "Use fewer series or signals, fewer windows or the compact preset"
    if COUNT_BYTES * scanner.n_slots(batch) >= 4 * memory.MIN_CHECKED_BYTES:
        longest = np.sort(np.diff(batch.offsets[:: batch.n_signals]))[-threads_for(n_jobs).count :]
        scratch = SCRATCH_BYTES * float(longest.sum())
        counts = COUNT_BYTES * scanner.max_counts(batch)
        if memory.fits(scratch) and not memory.fits(scratch + 2 * counts):
            counts = int(counts * _share_found(scanner, data))
        needed = scratch + counts
        if scratch > counts:
            remedy = "Cut the series into shorter ones (cut=, --cut), set n_jobs=1"
    doing = f"Counting the patterns of {len(data):,} series"
    with memory.claim(needed, doing, remedy, progress), memory.explained_shortage():
        yield


def _share_found(scanner: Scanner, data: Dataset) -> float:
    """The share of `Scanner.max_counts` that a sample reaches, as series repeat their words."""
    size = min(int(SAMPLED_SHARE * len(data)) + 1, MAX_SAMPLED)
    sample = Batch.of(data[np.sort(np.random.default_rng(0).choice(len(data), size, False))])
    bound = scanner.max_counts(sample)
    return sum(len(piece.keys) for piece in scanner.count(sample)) / bound if bound else 1.0
