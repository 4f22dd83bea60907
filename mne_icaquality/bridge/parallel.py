"""Run independent jobs through joblib, on whichever backend the user has set."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from .messages import progress, quiet

_Output = TypeVar("_Output")


def run_jobs(
    function: Callable[..., _Output],
    jobs: Sequence[Any],
    *shared: Any,
    n_jobs: int | None,
    label: str,
) -> Iterator[_Output]:
    """Yield ``function(job, *shared)`` for each job, in order, under a progress bar.

    Each job runs on one BLAS thread. That keeps workers from competing for cores,
    and makes the rounding, and so the result, the same for any ``n_jobs``.
    """
    outputs = Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(_run_alone)(function, job, *shared) for job in jobs
    )
    yield from progress(outputs, len(jobs), label)


def _run_alone(function: Callable[..., _Output], *arguments: Any) -> _Output:
    with threadpool_limits(1), quiet():
        return function(*arguments)
