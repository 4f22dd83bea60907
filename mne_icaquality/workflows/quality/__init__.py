"""Gather every score of an ICA, and give each component a verdict."""

from .assessment import assess_quality
from .exclusion import find_bads_quality
from .result import ICAQuality

__all__ = ["ICAQuality", "assess_quality", "find_bads_quality"]
