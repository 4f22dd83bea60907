"""Call other packages' algorithms on whitened data, as ``ICA.fit`` calls them."""

import logging
import threading
import warnings
from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from ..numerics.arrays import Array
from ..numerics.joint_diagonalisation import Separation
from .messages import import_extra, logger

_NOT_CONVERGED = "did not converge"


def run_infomax(data: Array, seed: int, **params: Any) -> Separation:
    """Run MNE's Infomax, extended or not."""
    passes = _InfomaxPasses()
    logger.addFilter(passes)
    try:
        unmixing, n_iter = mne.preprocessing.infomax(
            np.ascontiguousarray(data.T),
            rng=np.random.default_rng(seed),
            return_n_iter=True,
            **{**params, "verbose": "info"},
        )
    finally:
        logger.removeFilter(passes)
    n_iter = passes.count or n_iter
    return Separation(unmixing, n_iter, n_iter < params["max_iter"])


class _InfomaxPasses(logging.Filter):
    """Count Infomax's passes over the data from its log, and keep that log quiet.

    MNE returns ``max_iter`` both when the weights settle and when they never do.
    """

    def __init__(self) -> None:
        super().__init__()
        self.count = 0
        self._thread = threading.get_ident()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.thread != self._thread:
            return True
        if str(record.msg).startswith("step "):
            self.count = int(record.getMessage().split()[1])
        return record.levelno > logging.INFO


def run_fastica(data: Array, seed: int, **params: Any) -> Separation:
    """Run scikit-learn's FastICA."""
    from sklearn.decomposition import FastICA

    estimator = FastICA(whiten=False, random_state=seed, **params)
    _, converged = watch_convergence(estimator.fit, data.T)
    return Separation(estimator.components_, int(estimator.n_iter_), converged)


def run_picard(data: Array, seed: int, **params: Any) -> Separation:
    """Run Picard, with or without the orthogonal constraint."""
    from picard import picard

    (_, unmixing, _, last), converged = watch_convergence(
        picard, data, whiten=False, return_n_iter=True, random_state=seed, **params
    )
    return Separation(unmixing, int(last) + 1, converged)


def run_amica(data: Array, seed: int, **params: Any) -> Separation:
    """Run one model of AMICA."""
    (_, unmixing, _, n_iter), converged = watch_convergence(
        import_amica().amica,
        data,
        whiten=False,
        return_n_iter=True,
        random_state=seed,
        **params,
    )
    return Separation(unmixing, int(n_iter), converged)


def run_picard_amica(
    data: Array, seed: int, *, picard_tol: float, picard_max_iter: int, **params: Any
) -> Separation:
    """Run AMICA on the sources of a short Picard fit, as Frank et al. propose."""
    import_amica()
    start = run_picard(
        data,
        seed,
        ortho=False,
        extended=False,
        tol=picard_tol,
        max_iter=picard_max_iter,
    ).unmixing
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    # AMICA starts next to the identity, and so from Picard's answer.
    rest = run_amica(start @ data, seed, **params)
    return Separation(rest.unmixing @ start, rest.n_iter, rest.converged)


def import_amica() -> Any:
    """Import the optional package that has AMICA."""
    return import_extra("jamica", "AMICA", "jamica")


def watch_convergence(
    function: Callable[..., Any], *arguments: Any, **options: Any
) -> tuple[Any, bool]:
    """Return a call's output, and whether it ran without a warning of convergence."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        output = function(*arguments, **options)
    others = [note for note in caught if _NOT_CONVERGED not in str(note.message)]
    for note in {str(note.message): note for note in others}.values():
        warnings.warn_explicit(note.message, note.category, note.filename, note.lineno)
    return output, len(others) == len(caught)
