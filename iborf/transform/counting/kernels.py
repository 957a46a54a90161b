"""From the word at each start to sparse counts, and from counts back to observations.

A *key* numbers a pattern: signal × keys per signal + the configuration's first key + word.
A *layout* has a row for each row of words, with the columns named below.
``columns_by_key`` counts columns from 1, and has 0 for a key that has no column.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import kernel
from iborf.transform.family import Floats, Integers

SIZE, DILATION, STRIDE, N_WORDS, FIRST_KEY = range(5)
LONG, RUN = 256, 16
"""In signals of `LONG` windows or more, `RUN` equal words in a row are counted in one step."""
FEW_WORDS, BITS = 9, 7
"""`FEW_WORDS` counters of `BITS` bits fit one integer, with a bit left over for "no word"."""
MASK = 2**BITS - 1


@kernel
def count_words(
    words: NDArray[Any],
    offsets: Integers,
    n_signals: int,
    layout: Integers,
    keys_per_signal: int,
    histogram: NDArray[np.int32],
    seen: NDArray[Any],
    keys: NDArray[Any],
    counts: NDArray[np.int32],
    row_ends: Integers,
) -> int:
    """Write each series' keys and counts, and return how many there are in all.

    ``histogram`` is all zero, before and after, and has a place for every word and "no word".
    """
    filled = np.uint64(0)
    for cell in range(len(offsets) - 1):
        begin, end = offsets[cell], offsets[cell + 1]
        signal_key = cell % n_signals * keys_per_signal
        for row in range(len(layout) if end > begin else 0):
            stop = end - (layout[row, SIZE] - 1) * layout[row, DILATION]
            if stop <= begin:
                continue
            first_key, n_words = signal_key + layout[row, FIRST_KEY], layout[row, N_WORDS]
            i, stride = np.uint64(begin), np.uint64(layout[row, STRIDE])
            distinct, last = np.uint64(0), np.uint64(stop)
            if stride == 1 and n_words <= FEW_WORDS and stop - begin >= RUN:
                while i < last:
                    until, packed = min(i + np.uint64(MASK), last), np.uint64(0)
                    for k in range(i, until):
                        packed += np.uint64(1) << (np.uint64(words[row, k]) * np.uint64(BITS))
                    for found in range(n_words):
                        histogram[found] += (packed >> np.uint64(BITS * found)) & np.uint64(MASK)
                    i = until
                for found in range(n_words):
                    keys[filled], counts[filled] = first_key + found, histogram[found]
                    filled += np.uint64(histogram[found] > 0)
                    histogram[found] = 0
            while i < last:
                until, times = last, 1
                if stride == 1 and stop - begin >= LONG:
                    # In a long signal, most runs repeat a single word.
                    until, differs = i + np.uint64(RUN), np.uint8(1)
                    if until <= last:
                        differs = np.uint8(0)
                        for k in range(RUN):
                            differs |= np.uint8(words[row, i + np.uint64(k)] != words[row, i])
                    until = min(until, last)
                    if not differs:
                        i, times = until - stride, RUN
                while i < until:
                    word = np.uint64(words[row, i])
                    before = histogram[word]
                    histogram[word] = before + times
                    # The word is kept only if it is new. A branch would often be mispredicted.
                    seen[distinct] = word
                    distinct += np.uint64(before == 0)
                    i += stride
            for k in range(np.int64(distinct)):
                word = np.uint64(seen[k])
                keys[filled], counts[filled] = first_key + np.int64(word), histogram[word]
                histogram[word] = 0
                filled += np.uint64(np.int64(word) < n_words)
        row_ends[cell // n_signals] = filled
    return np.int64(filled)  # type: ignore[return-value]


@kernel
def mark_keys(keys: NDArray[Any], marks: NDArray[np.bool_]) -> None:
    for i in range(len(keys)):
        # Skipping needless writes avoids false sharing between threads.
        if not marks[np.uint64(keys[i])]:
            marks[np.uint64(keys[i])] = True


@kernel
def look_up(keys: NDArray[Any], columns_by_key: NDArray[np.int32], out: NDArray[np.int32]) -> None:
    for i in range(len(keys)):
        out[i] = columns_by_key[np.uint64(keys[i])] - 1


@kernel
def keep_known(
    keys: NDArray[Any],
    counts: NDArray[np.int32],
    row_ends: Integers,
    columns_by_key: NDArray[np.int32],
) -> int:
    """Turn keys into columns in place, and drop the unknown ones. Returns how many stay."""
    kept = entry = np.uint64(0)
    for row in range(len(row_ends)):
        end = np.uint64(row_ends[row])
        while entry < end:
            column = columns_by_key[np.uint64(keys[entry])] - 1
            keys[kept], counts[kept] = column, counts[entry]
            kept += np.uint64(column >= 0)
            entry += np.uint64(1)
        row_ends[row] = kept
    return np.int64(kept)  # type: ignore[return-value]


@kernel
def spread_shares(
    words: NDArray[Any],
    offsets: Integers,
    n_signals: int,
    layout: Integers,
    keys_per_signal: int,
    keys: NDArray[Any],
    row_ends: Integers,
    shares: Floats,
    sizes: Integers,
    size_rows: Integers,
    share_by_word: Floats,
    steps: Floats,
    out: Floats,
) -> None:
    """Add each occurrence's share, split equally over its observations, to ``out``.

    ``shares`` goes with the keys of `count_words`. Windows have the layout's size, or the ones in
    ``sizes[size_rows[row]]`` if that is not -1. ``steps`` is a difference array: a window adds
    where it starts and subtracts where it ends. A cumulative sum for each dilation gives ``out``.
    """
    entry = 0
    for cell in range(len(offsets) - 1):
        begin, length = offsets[cell], offsets[cell + 1] - offsets[cell]
        signal_key = cell % n_signals * keys_per_signal
        last_entry = row_ends[cell // n_signals]
        pending = False
        for row in range(len(layout) if length else 0):
            size, dilation = layout[row, SIZE], layout[row, DILATION]
            first_key, n_words = signal_key + layout[row, FIRST_KEY], layout[row, N_WORDS]
            while entry < last_entry and keys[entry] < first_key + n_words:
                share_by_word[keys[entry] - first_key] = shares[entry]
                entry += 1
            share_by_word[n_words] = 0.0
            for i in range(0, length - (size - 1) * dilation, layout[row, STRIDE]):
                width = size if size_rows[row] < 0 else sizes[size_rows[row], begin + i]
                share = share_by_word[np.uint64(words[row, np.uint64(begin + i)])]
                if share != 0.0:
                    steps[np.uint64(i)] += share / width
                    end = i + width * dilation
                    steps[np.uint64(end if end < length else length)] -= share / width
                    pending = True
            if pending and (row + 1 == len(layout) or layout[row + 1, DILATION] != dilation):
                for i in range(length):
                    if i >= dilation:
                        steps[i] += steps[i - dilation]
                    out[begin + i] += steps[i]
                for i in range(length + 1):
                    steps[i] = 0.0
                pending = False
