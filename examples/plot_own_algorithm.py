"""
Compare your own algorithm
==========================

Any function or scikit-learn estimator can be fitted and compared like the built-in
methods. It is given whitened data, so it has only to find the unmixing matrix.
"""

# %%
# This function separates sources whose power changes over time, as that of blinks and
# rhythms does. It diagonalises the mean square of the covariances of short windows.
import mne
import numpy as np
from sklearn.decomposition import FastICA

import mne_icaquality as icaq

mne.set_log_level("warning")


def changing_power(data, window=100):
    """Take components × samples, and return components × components."""
    n_windows = data.shape[1] // window
    windows = np.array(np.hsplit(data[:, : n_windows * window], n_windows))
    covariances = windows @ windows.transpose(0, 2, 1) / window
    return np.linalg.eigh(np.mean(covariances @ covariances, axis=0))[1].T


raw = icaq.simulate_recording(duration=60, n_brain=4, rng=0).raw
ica = icaq.fit_ica(raw, changing_power, n_components=10)
ica.plot_components()

# %%
# Compare it at two settings with an estimator, a built-in method and a baseline.
methods = {
    "mine": changing_power,
    "mine, long windows": {"method": changing_power, "fit_params": {"window": 400}},
    "FastICA, cubic": FastICA(fun="cube"),
    "Picard-O": "picard-o",
    "PCA": "pca",
}
comparison = icaq.compare_algorithms(raw, methods, n_components=10, rng=0)
comparison.plot()
