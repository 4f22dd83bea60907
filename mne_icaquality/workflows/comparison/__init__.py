"""Compare algorithms or pipelines on the user's recordings, as Frank et al. did."""

from .algorithms import compare_algorithms, compare_tolerances
from .pipelines import compare_pipelines
from .result import Comparison

__all__ = [
    "Comparison",
    "compare_algorithms",
    "compare_pipelines",
    "compare_tolerances",
]
