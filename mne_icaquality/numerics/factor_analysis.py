"""Robust pre-whitening: whiten the sources and not the noise of the sensors.

The model is ``covariance = A Aᵀ + Ψ``, with a diagonal Ψ (Konno et al., section 2.2).
The paper's formulas for A and Ψ are one step from PCA, which leaves A in the span of
the principal components, noisy sensors and all. Here the two are fitted together, by
maximum likelihood. That needs no Gaussian noise to be consistent.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize

from .arrays import Array
from .linalg import numerical_rank

# No sensor is taken to be cleaner than this share of the typical noise. The fit
# could otherwise spend a factor on copying one sensor, with infinite weight.
_LEAST_NOISE = 1e-3
# The signal-to-noise ratio given to a factor that the data do not hold.
_LEAST_SIGNAL = 1e-2


def robust_whitening(
    covariance: Array, n_components: int, n_samples: int
) -> tuple[Array, Array]:
    """Return the filters that whiten the sources, and the maps that undo them.

    Parameters
    ----------
    covariance : array, shape (n_channels, n_channels)
        Of any rank, with the channel types brought to a common scale.
    n_components : int
        The number of sources, at most :func:`most_factors`.
    n_samples : int
        The number of samples behind the covariance.

    Returns
    -------
    whitener : array, shape (n_components, n_channels)
        ``(Aᵀ Ψ⁻¹ A)⁻¹ Aᵀ Ψ⁻¹``. Its outputs are uncorrelated, and the sources' part of
        each has unit variance. Noise adds to that, least in the first.
    loadings : array, shape (n_channels, n_components)
        A, the true maps up to a rotation. ``whitener @ loadings`` is the identity.
    """
    limit = most_factors(covariance, n_samples)
    if not 1 <= n_components <= limit:
        remedy = f"Set n_components to {limit} or fewer, or use" if limit else "Use"
        raise ValueError(
            f"Robust whitening can tell at most {limit} components from the noise of "
            f"these {len(covariance)} channels; got {n_components}. {remedy} "
            "whitening='pca'."
        )
    basis = _noise_space(covariance, n_samples)
    reduced = basis.T @ covariance @ basis
    live = _live(covariance)
    noise = _fit_noise(reduced, basis[live], n_components)
    ratios, filters = _against_noise(reduced, basis[live], noise, n_components)
    filters = basis @ filters
    signal = np.sqrt(np.maximum(ratios - 1, _LEAST_SIGNAL))
    return (filters / signal).T, covariance @ filters * (signal / ratios)


def most_factors(covariance: Array, n_samples: int) -> int:
    """Return the most sources that can be told from the noise of the sensors.

    The covariance of the dimensions that are left over must have an entry for each
    unknown noise variance (Ledermann's bound).
    """
    n_dimensions = _noise_space(covariance, n_samples).shape[1]
    spare = int(np.ceil((np.sqrt(8 * _live(covariance).sum() + 1) - 1) / 2))
    rank = numerical_rank(np.linalg.eigvalsh(covariance))
    return max(min(n_dimensions - spare, rank - 1), 0)


def _live(covariance: Array) -> Array:
    """Mark the channels that vary, unlike a reference electrode."""
    variances = np.diag(covariance)
    return variances > 1e-14 * variances.max()


def _noise_space(covariance: Array, n_samples: int) -> Array:
    """Return orthonormal columns for the directions in which there is noise.

    A reference or a projector empties some directions of noise as well as signal,
    and leaves a cliff in the spectrum. Directions that are empty for want of
    samples, or of bandwidth, say nothing about the noise and stay in.
    """
    variances, axes = np.linalg.eigh(covariance)
    rank = numerical_rank(variances)
    is_cliff = 0 < rank < len(axes) and variances[-rank] > 1e3 * variances[-rank - 1]
    if is_cliff and 2 * rank <= n_samples:
        return axes[:, -rank:]
    return np.eye(len(axes))[:, _live(covariance)]


def _against_noise(
    covariance: Array, basis: Array, noise: Array, count: int
) -> tuple[Array, Array]:
    """Return the largest ratios of variance to noise, and filters of unit noise."""
    size = len(covariance)
    ratios, filters = eigh(
        covariance, basis.T * noise @ basis, subset_by_index=(size - count, size - 1)
    )
    return ratios[::-1], filters[:, ::-1]


def _fit_noise(covariance: Array, basis: Array, n_factors: int) -> Array:
    """Find each sensor's noise variance, with the loadings solved for in closed form.

    ``covariance`` is in the coordinates of ``basis``, which has a row per sensor.
    """

    def deviance(log_noise: Array) -> tuple[float, Array]:
        noise = np.exp(log_noise)
        ratios, filters = _against_noise(covariance, basis, noise, n_factors)
        ratios = np.maximum(ratios, 1)
        projected = basis.T * noise @ basis
        precision = np.linalg.inv(projected)
        value = (
            np.linalg.slogdet(projected)[1]
            + np.sum(precision * covariance)
            + np.sum(np.log(ratios) + 1 - ratios)
        )
        weights = basis @ precision
        slope = np.sum(weights * (basis - weights @ covariance), axis=1)
        slope += (basis @ filters) ** 2 @ (ratios - 1)
        return value, slope * noise

    # Starting from equal shares of each sensor's variance keeps a noisy sensor from
    # passing for a source, as it does in PCA.
    variances = np.sum(basis @ covariance * basis, axis=1)
    ratios, _ = _against_noise(covariance, basis, variances, len(covariance))
    start = variances * ratios[n_factors:].mean()
    ceiling = variances / np.sum(basis**2, axis=1) ** 2
    bounds = np.log([_LEAST_NOISE * start, np.maximum(ceiling, start)]).T
    fit = minimize(
        deviance,
        np.log(start),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"ftol": 0, "gtol": 1e-5, "maxiter": 500},
    )
    return np.exp(fit.x)
