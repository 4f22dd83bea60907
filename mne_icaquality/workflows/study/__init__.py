"""Assess the recordings of a study from their files, and write the results."""

from .result import Study
from .run import assess_study

__all__ = ["Study", "assess_study"]
