"""MIR, its standard error and PMI against their closed forms."""

import mne
import numpy as np
from scipy.signal import lfilter

from mne_icaquality import (
    ica_from_unmixing,
    pairwise_mutual_information,
    score_mir,
    score_mir_error,
)

mne.set_log_level("error")

SFREQ = 250.0
N_DRAWS = 20


def as_raw(data: np.ndarray) -> mne.io.BaseRaw:
    return mne.io.RawArray(data, mne.create_info(len(data), SFREQ, "eeg"))


def mir_of_gaussians(rng: np.random.Generator) -> None:
    print("MIR of whitened Gaussian data: the largest of", N_DRAWS, "errors")
    for size, n_samples in [(8, 10_000), (32, 30_000), (71, 300_000)]:
        errors, changes = [], []
        for _ in range(N_DRAWS):
            data = rng.normal(size=(size, size)) @ rng.normal(size=(size, n_samples))
            raw = as_raw(data)
            whitener = np.linalg.inv(np.linalg.cholesky(np.cov(data)))
            gains = rng.choice([-1, 1], size) * 10 ** rng.uniform(-3, 3, size)
            mir, changed = (
                score_mir(ica_from_unmixing(unmixing, raw), raw)
                for unmixing in (whitener, rng.permutation(gains[:, None] * whitener))
            )
            nats = -np.linalg.slogdet(np.corrcoef(data))[1] / 2
            errors.append(mir / (nats * SFREQ / np.log(2) / 1000) - 1)
            changes.append(changed / mir - 1)
        print(
            f"  {size} x {n_samples}: {np.abs(errors).max():.3%}; after a change of "
            f"scale, sign and order {np.abs(changes).max():.0e}"
        )


def error_of_mir(rng: np.random.Generator) -> None:
    print("Standard error of MIR over the scatter of 200 recordings")
    mixing = rng.normal(size=(8, 8))
    ica = ica_from_unmixing(np.linalg.inv(mixing), as_raw(mixing).info)
    for pole in (0, 0.9):
        scores = []
        for _ in range(200):
            raw = as_raw(
                mixing @ lfilter([1], [1, -pole], rng.laplace(size=(8, 30_000)))
            )
            scores.append([score_mir(ica, raw), score_mir_error(ica, raw)])
        mir, error = np.transpose(scores)
        print(f"  autocorrelation {pole}: {error.mean() / mir.std(ddof=1):.2f}")


def pmi_of_gaussians(rng: np.random.Generator) -> None:
    print(f"PMI of a Gaussian pair: mean error (largest of {N_DRAWS}) in nats")
    for n_samples in (10_000, 30_000, 100_000, 300_000):
        cells = []
        for correlation in (0, 0.4, 0.8):
            covariance = [[1, correlation], [correlation, 1]]
            pairs = rng.multivariate_normal([0, 0], covariance, (N_DRAWS, n_samples))
            errors = np.array([pairwise_mutual_information(p.T)[0, 1] for p in pairs])
            errors += np.log(1 - correlation**2) / 2
            cells.append(
                f"r={correlation}: {errors.mean():+.4f} ({abs(errors).max():.4f})"
            )
        print(f"  {n_samples:7}  " + "  ".join(cells))


if __name__ == "__main__":
    for part in (mir_of_gaussians, error_of_mir, pmi_of_gaussians):
        part(np.random.default_rng(0))
