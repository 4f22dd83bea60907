"""Quality indices beside plain float64 runs on the same draws, from the same starts.

A plain run writes its draw out in full, does its PCA on that, and calls our solver or
the peer's. Its indices come from the correlations of the sources themselves.
"""

from collections.abc import Callable, Iterator

import mne
import numpy as np
from common import eeglab_raw
from picard import picard
from reliability_data import planted_epochs
from scipy.optimize import linear_sum_assignment
from sklearn.decomposition import FastICA

from mne_icaquality.bridge.decomposition import unpack_ica
from mne_icaquality.numerics.fixed_point import fixed_point
from mne_icaquality.numerics.likelihood import Model, maximize_likelihood
from mne_icaquality.numerics.resampling import Trials, random_rotation
from mne_icaquality.numerics.whitening import pca_whitening
from mne_icaquality.scores.reliability import score_reliability

N_RUNS = 50
Solver = Callable[[np.ndarray, np.ndarray], np.ndarray]


def ours(model: Model | None) -> Solver:
    def solve(white: np.ndarray, start: np.ndarray) -> np.ndarray:
        chunks = [(1 / white.shape[1], white)]
        if model is None:
            return fixed_point(chunks, start).unmixing
        return maximize_likelihood(chunks, start, model, tol=1e-7).unmixing

    return solve


def peer(method: str, params: dict) -> Solver:
    def solve(white: np.ndarray, start: np.ndarray) -> np.ndarray:
        if method == "fastica":
            fit = FastICA(whiten=False, w_init=start, max_iter=1000).fit(white.T)
            return fit.components_
        if method == "picard":
            return picard(white, whiten=False, w_init=start, **params)[1]
        data = np.ascontiguousarray(white.T)
        return mne.preprocessing.infomax(data, start, max_iter=500, rng=0, **params)

    return solve


def plain_runs(data: np.ndarray, size: int, solve: Solver) -> Iterator[np.ndarray]:
    """Yield each run's filters, using the random numbers of ``rng=0``."""
    count = len(data)
    drawer = Trials(data, np.arange(count + 1), data, np.zeros(count, dtype=int))
    axes = pca_whitening(np.cov(np.hstack(data)), data.shape[1] - 1)[1]
    axes /= np.linalg.norm(axes, axis=0)
    for seed in np.random.default_rng(0).integers(2**63, size=N_RUNS).tolist():
        counts = drawer.draw(np.random.default_rng(seed))
        drawn = axes.T @ np.hstack(np.repeat(data, counts, axis=0))
        drawn -= drawn.mean(axis=1, keepdims=True)
        whitener = pca_whitening(np.cov(drawn, bias=True), size)[0]
        start = random_rotation(size, np.random.default_rng([seed, size]))
        yield solve(whitener @ drawn, start) @ whitener @ axes.T


def plain_quality(data: np.ndarray, filters: np.ndarray, solve: Solver) -> np.ndarray:
    size, joined = len(filters), np.hstack(data)
    matched = [filters]
    for run in plain_runs(data, size, solve):
        similarity = np.abs(np.corrcoef(filters @ joined, run @ joined)[:size, size:])
        matched.append(run[linear_sum_assignment(-similarity)[1]])
    similarity = np.abs(np.corrcoef(np.vstack(matched) @ joined))
    np.fill_diagonal(similarity, np.nan)
    labels = np.tile(np.arange(size), N_RUNS)
    quality = []
    for index in range(size):
        inside = labels == index
        rows = similarity[size:, size:][inside], similarity[[index], size:]
        quality.append(
            min(np.nanmean(r[:, inside]) - r[:, ~inside].mean() for r in rows)
        )
    return np.clip(quality, 0, 1)


CASES = [
    ("fastica", {}, None),
    ("picard", {}, Model(True, "stability")),
    ("picard", {"ortho": False}, Model(False, None)),
    ("infomax", {"extended": False}, Model(False, None, gain=2, bias=True)),
    ("infomax", {"extended": True}, Model(False, "kurtosis", bias=True)),
]
RECORDINGS = [
    ("planted", planted_epochs(0)[0].set_eeg_reference(), 4),
    ("EEGLAB", mne.make_fixed_length_epochs(eeglab_raw(), 2.0, preload=True), 20),
]

print("Differences in quality: the largest, the mean absolute, and the mean")
for name, epochs, size in RECORDINGS:
    for method, params, model in CASES:
        ica = mne.preprocessing.ICA(size, method=method, fit_params=params, rng=0)
        fast = score_reliability(ica.fit(epochs), epochs, n_runs=N_RUNS, rng=0)
        data, filters = epochs.get_data(), unpack_ica(ica).filters
        others = {
            "float64": plain_quality(data, filters, ours(model)),
            "peer": plain_quality(data, filters, peer(method, params)),
            "other seed": score_reliability(ica, epochs, n_runs=N_RUNS, rng=1),
        }
        cells = [
            f"{key} {np.abs(gap).max():.4f} {np.abs(gap).mean():.4f} {gap.mean():+.4f}"
            for key, gap in ((key, fast - other) for key, other in others.items())
        ]
        print(f"{name:8}{method:8}{params!s:20}", " | ".join(cells), flush=True)
