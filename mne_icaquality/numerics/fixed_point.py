"""Symmetric FastICA (Hyvärinen 1999) on weighted samples."""

from typing import Literal

import numpy as np

from .arrays import Array
from .joint_diagonalisation import Separation
from .resampling import Chunks
from .whitening import nearest_rotation

Contrast = Literal["tanh", "skew"]


def fixed_point(
    chunks: Chunks,
    start: Array,
    *,
    contrast: Contrast = "tanh",
    stabilize: bool = True,
    tol: float = 1e-4,
    max_iter: int = 1000,
) -> Separation:
    """Rotate whitened data to a fixed point of the contrast.

    The search ends when a full step would turn no row by more than ``tol``, as one
    less the cosine. Stabilisation halves the steps when they go back and forth, or
    once half the iterations are spent. It does not move the fixed points.
    """
    current = earlier = nearest_rotation(start)
    step, swings = 1.0, 0
    for n_iter in range(1, max_iter + 1):
        target = nearest_rotation(_update(chunks, current, contrast))
        cosines = np.vecdot(target, current)
        turn = 1 - np.abs(cosines).min()
        if turn < tol:
            return Separation(target, n_iter, True)
        if stabilize:
            turn_in_two = 1 - np.abs(np.vecdot(target, earlier)).min()
            swings = swings + 1 if turn_in_two < turn / 4 else 0
            if swings == 3 or n_iter == max_iter // 2:
                step, swings = step / 2, 0
        if step < 1:
            target *= np.where(cosines < 0, -1, 1)[:, None]
            target = nearest_rotation(current + step * (target - current))
        earlier, current = current, target
    return Separation(current, max_iter, False)


def _update(chunks: Chunks, unmixing: Array, contrast: Contrast) -> Array:
    """Return E[g(Wx) xᵀ] − diag(E[g′(Wx)]) W."""
    rows = unmixing.astype(chunks[0][1].dtype)
    products, squares = np.zeros_like(unmixing), np.zeros(len(unmixing))
    for weight, data in chunks:
        scores = rows @ data
        if contrast == "tanh":
            np.tanh(scores, out=scores)
            squares += weight * np.vecdot(scores, scores)
        else:
            np.square(scores, out=scores)
        products += weight * (scores @ data.T)
    if contrast == "skew":
        return products  # g′ = 2u, whose mean is zero
    return products - (1 - squares)[:, None] * unmixing
