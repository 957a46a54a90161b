"""fast-borf, used only through the interface that its README documents."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from iborf import IBORF, Dataset

THREADS = 2


def transformer() -> Any:
    from fast_borf import BORF

    return BORF(time_channel=True, min_window_to_signal_std_ratio=0.15, n_jobs=THREADS)


def padded(data: Dataset) -> NDArray[np.float64]:
    """Shape (n, signals + 1, m), with each series' distinct times last and NaN for the rest."""
    width = len(data.signals)
    bounds = data.offsets[::width]
    spans = [slice(start, stop) for start, stop in pairwise(bounds)]
    clocks = [np.unique(data.times[span]) for span in spans]
    panel = np.full((len(data), width + 1, max(map(len, clocks))), np.nan)
    for row, (span, clock, lengths) in enumerate(zip(spans, clocks, data.lengths, strict=True)):
        signals = np.repeat(np.arange(width), lengths)
        panel[row, signals, np.searchsorted(clock, data.times[span])] = data.values[span]
        panel[row, -1, : len(clock)] = clock
    return panel


def classifier() -> Any:
    from sklearn.linear_model import RidgeClassifierCV
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    return make_pipeline(transformer(), FunctionTransformer(np.arcsinh), RidgeClassifierCV())


def saliency(pipeline: Any, means: Any, panel: NDArray[np.float64], truth: Any) -> Any:
    """SHAP values by the linear formula, which is the peer's quickest way, and then its map."""
    from fast_borf.xai import BagOfReceptiveFields

    features, ridge = pipeline[:-1].transform(panel), pipeline[-1]
    values = ridge.coef_[:, None] * (features.toarray() - means)
    fields = BagOfReceptiveFields(pipeline[0]).build(
        panel, truth, ridge.predict(features), task="classification"
    )
    fields.add_feature_importance(values)
    fields.map_contained_feature_importance_to_saliency()
    return fields.S_


def differences(
    ours: IBORF, counts: csr_matrix, peer: Any, peer_counts: Any
) -> Counter[tuple[int, ...]]:
    """Windows to which the two give different words, by (series, window, word length, dilation)."""
    numbers: dict[tuple[int, ...], int] = {}

    def renumbered(matrix: Any, meanings: Sequence[tuple[int, ...]]) -> Any:
        columns = np.array([numbers.setdefault(meaning, len(numbers)) for meaning in meanings])
        matrix, most = csr_matrix(matrix), counts.shape[1] + peer_counts.shape[1]
        parts = matrix.data.astype(np.int64), columns[matrix.indices], matrix.indptr
        return csr_matrix(parts, shape=(matrix.shape[0], most), copy=True)

    own = [
        (p.window, len(p.word), p.dilation, int("".join(map(str, p.word)), 3))
        for p in map(ours.pattern, range(ours.n_patterns_))
    ]
    theirs = [
        (*(peer.configs_[config][k] for k in ("window_size", "word_length", "dilation")), word)
        for config, _, word in peer.feature_index_.tolist()
    ]
    excess = (renumbered(counts, own) - renumbered(peer_counts, theirs)).tocoo()
    meanings, found = list(numbers), Counter[tuple[int, ...]]()
    for row, column, surplus in zip(excess.row, excess.col, excess.data, strict=True):
        found[int(row), *meanings[column][:3]] += abs(int(surplus))
    return Counter({place: (n + 1) // 2 for place, n in found.items() if n})
