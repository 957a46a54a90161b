"""Statistics of one signal in many series. ``out`` keeps its NaN where there is none."""

import numpy as np
from numpy.typing import NDArray

from iborf.compiled import helper, kernel
from iborf.transform.family import Floats, Integers

# The values of table.Statistic: numba's cache would miss a change in another file.
MEAN, LOWEST, HIGHEST, FIRST, LAST, MEDIAN, LOW_DECILE, HIGH_DECILE, RANGE, SD = range(10)
CHANGE, TREND, RISE, FALL, TYPICAL_CHANGE, SKEW = range(10, 16)
COUNT, UNMEASURED, LENGTH, LONGEST_GAP = range(16, 20)


@helper
def _between(values: Floats, times: Floats, before: int, time: float) -> float:
    share = (time - times[before]) / (times[before + 1] - times[before])
    return values[before] + share * (values[before + 1] - values[before])


@helper
def _largest_move(
    values: Floats, times: Floats, sign: float, duration: float, queue: Integers
) -> tuple[float, int, int]:
    """With the measurements that enclose it. One of its ends is always at a measurement."""
    best, first, last, n = 0.0, 0, len(values) - 1, len(values)
    head = tail = behind = ahead = 0
    for i in range(n):
        # The queue holds the measurements within reach that no later one undercuts.
        while tail > head and sign * values[queue[tail - 1]] >= sign * values[i]:
            tail -= 1
        queue[tail] = i
        tail += 1
        while times[behind] < times[i] - duration:
            behind += 1
        while queue[head] < behind:
            head += 1
        while ahead < n and (ahead <= i or times[ahead] < times[i] + duration):
            ahead += 1
        move = sign * (values[i] - values[queue[head]])
        if move > best:
            best, first, last = move, queue[head], i
        if behind > 0:
            move = sign * (values[i] - _between(values, times, behind - 1, times[i] - duration))
            if move > best * (1 + 1e-9):
                best, first, last = move, behind - 1, i
        if ahead < n:
            move = sign * (_between(values, times, ahead - 1, times[i] + duration) - values[i])
            if move > best * (1 + 1e-9):
                best, first, last = move, i, ahead
    return best, first, last


@helper
def _changes(values: Floats, times: Floats, duration: float, out: Floats) -> int:
    """Write the absolute change from each measurement to ``duration`` later, and count them."""
    count, ahead = 0, 1
    while count < len(times) - 1 and times[count] + duration <= times[-1]:
        while times[ahead] < times[count] + duration:
            ahead += 1
        out[count] = abs(
            _between(values, times, ahead - 1, times[count] + duration) - values[count]
        )
        count += 1
    return count


@helper
def _moments(values: Floats, times: Floats) -> tuple[float, float, float, float, float]:
    """The mean, lowest, highest, standard deviation and slope."""
    n, low, high, rise, run = len(values), values[0], values[0], 0.0, 0.0
    for i in range(n):
        low, high = min(low, values[i]), max(high, values[i])
        rise += (values[i] - values[0]) / n
        run += (times[i] - times[0]) / n
    squares = products = spread = 0.0
    for i in range(n):
        y, x = values[i] - values[0] - rise, times[i] - times[0] - run
        squares, products, spread = squares + y * y, products + x * y, spread + x * x
    if n == 1:
        return values[0], low, high, np.nan, np.nan
    return values[0] + rise, low, high, np.sqrt(squares / (n - 1)), products / spread


@helper
def _skew(values: Floats, mean: float, sd: float) -> float:
    """The adjusted Fisher–Pearson coefficient, as in spreadsheets."""
    n, cubes = len(values), 0.0
    if n < 3 or sd == 0:
        return np.nan
    for value in values:
        cubes += ((value - mean) / sd) ** 3
    return cubes / (n - 1) * n / (n - 2)


@helper
def _quantile(numbers: Floats, share: float) -> float:
    """As NumPy's, by quickselect. It reorders ``numbers``, and spares 10 s of compiling."""
    place = share * (len(numbers) - 1)
    rank, low, high = int(place), 0, len(numbers) - 1
    while low < high:
        pivot, i, j = numbers[rank], low, high
        while i <= j:
            while numbers[i] < pivot:
                i += 1
            while numbers[j] > pivot:
                j -= 1
            if i <= j:
                numbers[i], numbers[j] = numbers[j], numbers[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    following = numbers[-1]
    for i in range(rank + 1, len(numbers)):
        following = min(following, numbers[i])
    return numbers[rank] + (place - rank) * (following - numbers[rank])


@kernel
def summarise(
    all_values: Floats,
    all_times: Floats,
    elapsed: Floats,
    offsets: Integers,
    statistics: Integers,
    settings: Floats,
    out: Floats,
    stretches: Integers,
) -> None:
    """Fill ``out[quantity, series]``. ``settings`` has each quantity's start, end and duration.

    Unless it is empty, ``stretches[series]`` gets the first and last measurement that the last
    quantity is read from.
    """
    queue, scratch = np.empty(len(all_values), np.int64), np.empty(len(all_values))
    for series in range(len(offsets) - 1):
        begin, end = offsets[series], offsets[series + 1]
        low = high = first = last = 0
        mean = lowest = highest = sd = slope = np.nan
        values, times = all_values[:0], all_times[:0]
        for k in range(len(statistics)):
            statistic, duration = statistics[k], settings[k, 2]
            if (
                k == 0
                or settings[k, 0] != settings[k - 1, 0]
                or settings[k, 1] != settings[k - 1, 1]
            ):
                low = begin + np.searchsorted(elapsed[begin:end], settings[k, 0], "right")
                high = begin + np.searchsorted(elapsed[begin:end], settings[k, 1], "right")
                values, times = all_values[low:high], all_times[low:high]
                if high > low:
                    mean, lowest, highest, sd, slope = _moments(values, times)
            n, found = high - low, np.nan
            first, last = 0, n - 1
            if statistic == COUNT:
                found = float(n)
            elif statistic == UNMEASURED:
                found = 0.0 if n else 1.0
            elif n == 0:
                continue
            elif statistic == MEAN:
                found = mean
            elif statistic == LOWEST:
                found = lowest
            elif statistic == HIGHEST:
                found = highest
            elif statistic == FIRST:
                found, last = values[0], 0
            elif statistic == LAST:
                found, first = values[-1], n - 1
            elif statistic <= HIGH_DECILE:
                share = 0.5 if statistic == MEDIAN else 0.1 if statistic == LOW_DECILE else 0.9
                for i in range(n):
                    scratch[i] = values[i]
                found = _quantile(scratch[:n], share)
            elif statistic == LENGTH:
                found = (times[-1] - times[0]) / duration
            elif n == 1:
                continue
            elif statistic == RANGE:
                found = highest - lowest
            elif statistic == SD:
                found = sd
            elif statistic == SKEW:
                found = _skew(values, mean, sd)
            elif statistic == CHANGE:
                found = values[-1] - values[0]
            elif statistic == TREND:
                found = slope * duration
            elif statistic == TYPICAL_CHANGE:
                count = _changes(values, times, duration, scratch)
                if count:
                    found = _quantile(scratch[:count], 0.5)
            elif statistic == LONGEST_GAP:
                found = 0.0
                for i in range(1, n):
                    if (times[i] - times[i - 1]) / duration > found:
                        found, first, last = (times[i] - times[i - 1]) / duration, i - 1, i
            else:
                sign = 1.0 if statistic == RISE else -1.0
                found, first, last = _largest_move(values, times, sign, duration, queue)
            out[k, series] = found
        if len(stretches):
            stretches[series, 0], stretches[series, 1] = low + first, low + last


@kernel
def centred_ramps(
    quantities: Floats,
    rows: Integers,
    zero_at: Floats,
    one_at: Floats,
    out: NDArray[np.float32],
    support: Integers,
) -> None:
    """Each ramp less its mean, and 0 where its quantity is NaN.

    ``support`` gets the number of series on the side of the mean that has fewer.
    """
    for k in range(len(rows)):
        numbers, features = quantities[rows[k]], out[k]
        origin, slope = zero_at[k], 1 / (one_at[k] - zero_at[k])
        # Whole numbers add up in any order, which lets the compiler use vector instructions.
        total = count = above = 0
        for i in range(len(numbers)):
            is_known = numbers[i] == numbers[i]
            height = min(max((numbers[i] - origin) * slope, 0.0), 1.0) if is_known else 0.0
            features[i] = height
            total += int(np.int32(height * 2.0**30))
            count += is_known
        mean = np.float32(total / 2.0**30 / max(count, 1))
        for i in range(len(numbers)):
            features[i] = features[i] - mean if numbers[i] == numbers[i] else np.float32(0.0)
            above += features[i] > 0
        support[k] = min(above, count - above)
